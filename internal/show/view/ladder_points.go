package view

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/decode"
	"github.com/mgcpdump/mgcpdump/internal/model"
	"github.com/mgcpdump/mgcpdump/internal/store"
	"github.com/mgcpdump/mgcpdump/internal/text/escape"
)

// What a ladder shows of several capture points: each message's frame at each, and the messages that never arrived.

// Trace is what the capture points saw of the copies of a command, or of its answers.
type Trace struct {
	Again        []model.Message // the further sightings of the first
	Copies, Lost int
	Vanished     model.Vanished // the first of the lost
}

// NeverArrived reports whether all copies were lost.
func (t *Trace) NeverArrived() bool { return t.Lost > 0 && t.Lost == t.Copies }

// Loss says where copies were lost, or is empty.
func (t *Trace) Loss() string {
	where := fmt.Sprintf("passed point %d, never reached point %d", t.Vanished.From, t.Vanished.To)
	switch {
	case t.Lost == 0:
		return ""
	case t.Copies == 1:
		return "lost: " + where
	case t.NeverArrived():
		return fmt.Sprintf("all %d copies lost: %s", t.Copies, where)
	}
	return fmt.Sprintf("%d of %d copies lost: %s", t.Lost, t.Copies, where)
}

// pointFacts is what a database knows of its capture points. It is empty unless several are aligned.
type pointFacts struct {
	overview *model.Overview
	vanished map[frameKey]model.Vanished
}

func readPointFacts(ctx context.Context, reader *store.Reader, o *model.Overview) (pointFacts, error) {
	if len(o.Points) < 2 || !o.HasAlignedPoints() {
		return pointFacts{}, nil
	}
	facts := pointFacts{o, map[frameKey]model.Vanished{}}
	frames, err := reader.Vanished(ctx)
	for _, v := range frames {
		facts.vanished[frameKey{v.Input, v.Frame, v.Transaction}] = v
	}
	return facts, err
}

// trace adds a message to the rung of its command, and to the one that it is drawn on if that is another.
func (b *builder) trace(m *model.Message, parsed *decode.Message, drawn *Rung) {
	if b.ladder.overview == nil || m.Media || m.Implied || parsed.IsProvisional() || parsed.IsAck() {
		return
	}
	rungs, peer := b.byTxn[m.Transaction], m.Dst
	if parsed.Kind == decode.Response {
		peer = m.Src
	}
	at := slices.IndexFunc(rungs, func(r *Rung) bool { return hostOf(r.Message.Dst) == hostOf(peer) })
	if len(rungs) == 0 {
		return
	} else if at < 0 { // behind a NAT
		at = len(rungs) - 1
	}
	t := &rungs[at].Sent
	if parsed.Kind == decode.Response {
		t = &rungs[at].Answered
	}
	if m.Role == correlate.Duplicate {
		if t.Copies == 1 {
			t.Again = append(t.Again, *m)
		}
		return
	}
	t.Copies++
	if v, lost := b.vanished[frameKey{m.Input, m.Frame, m.Transaction}]; lost {
		if t.Lost++; t.Lost == 1 {
			t.Vanished = v
		}
		if drawn.Aside {
			drawn.Sent = Trace{Copies: 1, Lost: 1, Vanished: v}
		}
	}
}

// Frames gives the number of a message's frame. With several points it has that of each sighting, as in "1:17 2:9".
func (l *Ladder) Frames(m *model.Message, again []model.Message) string {
	const mostShown = 3
	if l.overview == nil || m.Text == "" { // the point of a frame that is no stored message is not known
		return fmt.Sprint(m.Frame)
	}
	var numbers []string
	for _, each := range slices.Concat([]model.Message{*m}, again[:min(len(again), mostShown-1)]) {
		numbers = append(numbers, fmt.Sprintf("%d:%d", int(each.Point)+1, each.Frame))
	}
	return strings.Join(numbers, " ")
}

// Legend names the capture points. It is empty if there is only one.
func (l *Ladder) Legend() string {
	if l.overview == nil {
		return ""
	}
	var names []string
	for i := range l.overview.Points {
		if p := &l.overview.Points[i]; p.Basis != model.LeftAlone || i < mostAlone {
			names = append(names, fmt.Sprintf("%d is %s", p.ID, l.overview.PointName(p)))
		}
	}
	return escape.Text("Point " + strings.Join(names, ", ") + ". Each message is cited as point:" + l.CitedIn + ".")
}

func (l *Ladder) sightingsCell(again []model.Message) model.Value {
	var items []string
	for _, m := range again {
		items = append(items, fmt.Sprintf("%s frame %d", l.overview.Inputs[m.Input].Path, m.Frame))
	}
	return listCell(items)
}
