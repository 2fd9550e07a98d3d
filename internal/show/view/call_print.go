package view

import (
	"bufio"
	"encoding/json"
	"fmt"
	"slices"
	"time"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/internal/model"
	"github.com/mgcpdump/mgcpdump/internal/store"
)

// Print writes a story for a person.
func (s *CallStory) Print(out *bufio.Writer, style Style) error {
	const margin = "  "
	color := bold
	if s.WentWrong {
		color = red
	}
	_, err := fmt.Fprintln(out, style.paint(color, s.Title))
	for _, line := range s.Lines(max(style.Width-len(margin), 0)) {
		color = faint
		if line.IsFault {
			color = red
		}
		_, err = fmt.Fprintln(out, margin+style.paint(color, line.Label)+line.Text)
	}
	return err
}

// CallStoryColumns are those of the list of calls, and then what a story adds. A time that was not seen whole is null.
var CallStoryColumns = append(store.Calls.Columns(), []model.Column{
	{Name: "caller_endpoint"}, {Name: "called_endpoint"}, {Name: "dial_tone_s", Kind: model.Decimal},
	{Name: "post_dial_s", Kind: model.Decimal}, {Name: "ringing_s", Kind: model.Decimal}, {Name: "talk_s", Kind: model.Decimal},
	{Name: "cleared_frame", Kind: model.Integer}, {Name: "failure_code", Kind: model.Integer}, {Name: "story", Kind: model.TextList},
}...)

// Row returns a story for a program, in CallStoryColumns.
func (s *CallStory) Row() model.Row {
	c := s.course
	name := func(leg *store.CallLeg) model.Value {
		if leg == nil {
			return model.Value{Null: true}
		}
		return model.Value{Text: leg.Endpoint}
	}
	seconds := func(length time.Duration, known bool) model.Value {
		return model.Value{Null: !known, Kind: model.Decimal, Decimal: float64(length.Round(time.Millisecond).Milliseconds()) / 1000}
	}
	sentences := []string{s.Title}
	for _, fact := range s.Facts {
		sentences = append(sentences, fact.Label+": "+fact.Text)
	}
	story, _ := json.Marshal(sentences) // strings cannot fail
	wasRefused := c.Failure.Kind == correlate.CommandRefused || c.Failure.Kind == correlate.NotifyRefused
	return model.Row{ID: c.Row.ID, Cells: slices.Concat(c.Row.Cells, []model.Value{
		name(c.caller), name(c.called),
		seconds(c.dialToneWait()), seconds(c.postDialDelay()), seconds(c.ringingTime()), seconds(c.talkTime()),
		{Null: c.cleared.Frame == 0, Kind: model.Integer, Integer: c.cleared.Frame},
		{Null: !wasRefused, Kind: model.Integer, Integer: int64(c.Failure.Code)}, {Kind: model.TextList, Text: string(story)},
	})}
}
