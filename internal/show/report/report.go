package report

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/mgcpdump/mgcpdump/analyze"
	"github.com/mgcpdump/mgcpdump/internal/model"
	"github.com/mgcpdump/mgcpdump/internal/session"
	"github.com/mgcpdump/mgcpdump/internal/show/view"
	"github.com/mgcpdump/mgcpdump/internal/text/escape"
	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

// Bounds that keep a report readable, and small enough to mail.
const (
	mostInFull      = 100 // findings with a ladder
	mostPerRule     = 5   // of those, by one rule in one incident
	mostInBrief     = 5000
	mostRungs       = 40            // transactions in a ladder
	mostSelected    = 5 * mostRungs // in that of a filter
	mostRows        = 500
	mostIncidents   = 100     // with a section
	mostOnFirstPage = 12      // of those, on the chart and with a ladder
	mostLeading     = 3       // of those, answered in full on the first page
	messageBudget   = 1 << 20 // bytes of raw messages in all
	longestMessage  = 4 << 10
	longestSentence = 2000
)

// report is what every format says. Its text has been through escape.Text.
type report struct {
	Headline  string
	Severity  string // the worst, or "none"
	judged    *session.Verdict
	Lead      string
	Period    string // of the capture
	Redaction string // what was done, if it is redacted
	// Leading and Further are those of Incidents that the first page has, in full and in a row.
	Incidents, Leading, Further []*incident
	Victims                     []victim
	Loose                       findingList // those beneath none of Incidents
	Selected                    *proof      // of a filter that is not about findings
	Calls                       []toldCall  // those that a filter names
	OnlyCalls                   bool        // the report is about nothing else
	Facts                       []fact
	Settings                    table
	LeftOut                     []string
	Program                     string

	inFull []finding // wherever they stand

	gateways, agents, faxes table
	unknownFaxes            table // sums up those that faxes leaves out

	history   *history // nil if the input has no timestamps
	overview  *model.Overview
	all       []analyze.Finding
	diagnosed []analyze.Incident
	style     view.Style
	format    Format
	budget    int
}

// findingList has some findings with their ladders, and the others in a row each.
type findingList struct{ InFull, InBrief []finding }

// IsEmpty reports whether there is no finding to show.
func (l findingList) IsEmpty() bool { return len(l.InFull)+len(l.InBrief) == 0 }

type finding struct {
	ID                                            int64
	Rule, Title, Severity, Gateway, When, Summary string
	Endpoints, Frames, Basis, Advice, RFC         string
	Examples                                      string // says so, if the ladder keeps to a few occurrences
	*proof
}

type proof struct {
	ladder   *view.Ladder
	Messages []rawMessage
	More     string // says where the rest is, if the ladder stops early
	Cited    []link
	anchors  map[*model.Message]string // of the rows that they lead to
}

type rawMessage struct {
	Heading string
	Lines   []string
}

type fact struct{ Name, Value string }

func build(ctx context.Context, s *session.Analysis, format Format, style view.Style) (*report, error) {
	judged, err := s.Verdict(ctx)
	if err != nil {
		return nil, err
	}
	r := &report{format: format, style: style, budget: messageBudget, overview: s.Overview, all: judged.Findings, diagnosed: judged.Incidents}
	if err := r.tellCalls(ctx, s); err != nil {
		return nil, err
	}
	if len(s.Filter.Calls) > 0 && len(r.Calls) > 0 {
		return r, r.reportOnCalls(ctx, s, judged)
	}
	// The background to a finding or an incident is all the traffic, not only its evidence.
	wider := s.Filter
	wider.Findings, wider.Rules, wider.Incidents, wider.Open = nil, nil, nil, false
	background, err := s.Choose(ctx, wider)
	if err != nil {
		return nil, err
	}
	if judged.HiddenFaults > 0 {
		r.leaveOut("A filter chose what this report shows, and hides %s.", words.Count(judged.HiddenFaults, "incident"))
	} else if judged.Filtered {
		r.leaveOut("A filter chose what this report shows. The %s may hold other findings.", r.Source())
	}
	r.describeCapture()
	r.summarise(judged)
	history := make(chan error, 1) // half the work on a long input, and it shares nothing with the rest
	go func() { history <- r.addHistory(ctx, s, background) }()
	return r, errors.Join(r.addProofs(ctx, s), r.addTables(ctx, s, background), <-history)
}

func (r *report) leaveOut(format string, values ...any) {
	r.LeftOut = append(r.LeftOut, fmt.Sprintf(format, values...))
}

// Source is what the report calls its input.
func (r *report) Source() string {
	if view.IsAllLogs(r.overview) {
		return "log"
	}
	return "capture"
}

func (r *report) describeCapture() {
	o := r.overview
	add := func(name, value string) { r.Facts = append(r.Facts, fact{name, escape.Text(value)}) }
	if o.Redacted {
		r.Redaction = "Redacted: " + view.Redaction + "."
	}
	r.Period = r.period(o.First.UTC(), r.captureEnd())
	add("Period", r.period(o.First.UTC(), o.Last.UTC())+view.QuietEnd(o))
	add("Contents", strings.TrimPrefix(view.Extent(o)+", with "+view.Contents(o), ", with "))
	add("Quality", view.Quality(o, r.all))
	for _, point := range view.PointFacts(o) {
		add(point.Label, point.Text)
	}
	for _, note := range session.Notes(o) {
		add("Note", note)
	}
	inputs := view.Inputs(o)
	for _, in := range inputs[:min(len(inputs), mostRows)] {
		hash := cmp.Or(in.SHA256, "not recorded")
		add("Input", fmt.Sprintf("%s (%s, %s), SHA-256 %s", in.Path, in.Format, words.Count(in.Size, "byte"), hash))
	}
	if len(inputs) > mostRows {
		r.leaveOut("Of %d inputs, the first %d are listed.", len(inputs), mostRows)
	}
	if o.Settings.Disabled != "" {
		add("Rules off", o.Settings.Disabled)
	}
	r.Program = escape.Text("mgcpdump " + o.Settings.Program)
	add("Analysed by", r.Program)
	r.Settings = textTable("name", "value")
	for line := range strings.Lines(o.Settings.Thresholds) {
		name, value, _ := strings.Cut(escape.Text(strings.TrimSpace(line)), "=")
		r.Settings.Rows = append(r.Settings.Rows, []string{name, value})
	}
}
