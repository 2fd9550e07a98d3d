package view

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/mgcpdump/mgcpdump/analyze"
	"github.com/mgcpdump/mgcpdump/internal/model"
	"github.com/mgcpdump/mgcpdump/internal/text/escape"
	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

const (
	indent     = 3
	mostFrames = 12
)

// incidents tells the first few in full, and the next few in brief.
func (s *screen) incidents(list []analyze.Incident, beneath map[int64][]*analyze.Finding) {
	const inFull, inBrief = 3, 8
	for i := range list {
		in := &list[i]
		if s.all || i <= inFull {
			fmt.Fprintln(s.out)
		}
		switch {
		case s.all || i < inFull:
			s.incident(in, beneath[in.ID])
		case i < inFull+inBrief:
			s.abridged = true
			s.heading(in)
			fmt.Fprintf(s.out, "%*s%s\n", indent, "", Shorten(escape.Text(in.Summary), s.width()-indent))
		default:
			fmt.Fprintf(s.out, "... and %s more.\n", words.Number(len(list)-i))
			return
		}
	}
}

// TitleOf tells apart the incidents of gateways that share a name.
func TitleOf(o *model.Overview, in *analyze.Incident) string {
	onOneGateway := in.CulpritKind == analyze.GatewayCulprit || in.CulpritKind == analyze.SpanCulprit
	if !onOneGateway || len(in.Victims) != 1 {
		return in.Title
	}
	v := in.Victims[0]
	return strings.Replace(in.Title, in.Culprit, in.Culprit+addressIfShared(o, v.Gateway, v.GatewayAddr), 1)
}

func (s *screen) heading(in *analyze.Incident) {
	id, severity := fmt.Sprintf("%2d ", in.ID), pad(strings.ToUpper(in.Severity.String()), len("warning "))
	lead, leadWidth := id+s.paint(severityColor(in.Severity), severity), len(id+severity)
	for _, line := range Wrap(escape.Text(TitleOf(s.overview, in)), s.width()-leadWidth) {
		fmt.Fprintln(s.out, lead+s.paint(bold, line))
		lead = pad("", leadWidth)
	}
}

func (s *screen) incident(in *analyze.Incident, findings []*analyze.Finding) {
	s.heading(in)
	s.paragraph(indent, "", in.Summary)
	s.stillDown(in)
	if when := s.periodOf(in); when != "" {
		s.paragraph(indent, "When:  ", when)
	}
	_, hasCause := analyze.LookupCause(in.Cause)
	if !hasCause && len(in.Findings) == 1 && len(findings) == 1 { // it says just what its finding says
		s.detail(indent, findings[0], fmt.Sprintf(" (finding %d, %s)", findings[0].ID, findings[0].Rule))
		return
	}
	s.paragraph(indent, "Why:   ", fmt.Sprintf("%s (%s). %s", in.Cause, in.Confidence, in.Reasoning))
	s.paragraph(indent, "Next:  ", in.Advice)
	if len(in.Evidence) > 0 {
		s.paragraph(indent, "Proof: ", citeFrames(s.overview, in.Evidence, in.Start, mostFrames))
	}
	switch hidden := len(in.Findings) - len(findings); {
	case hidden > 0:
		s.paragraph(indent, "Findings:", fmt.Sprintf(" %d of its %d; the filters hide the rest", len(findings), len(in.Findings)))
	case len(findings) > 0:
		s.paragraph(indent, "Findings:", "")
	}
	s.findings(findings)
}

// stillDown names those whom the summary, which keeps to a few, may only have counted.
func (s *screen) stillDown(in *analyze.Incident) {
	const inSummary, most = 3, 4
	if len(in.StillBroken) <= inSummary {
		return
	}
	names := make([]string, len(in.StillBroken))
	for i, b := range in.StillBroken {
		names[i] = strings.TrimPrefix(b.Name, "*@")
	}
	if !s.all {
		s.abridged = s.abridged || len(names) > most
		s.paragraph(indent, "Down:  ", Some(names, most))
		return
	}
	label := "Down:  "
	for i, b := range in.StillBroken {
		s.paragraph(indent, label, strings.TrimSpace(fmt.Sprintf("%s (%s)  %s", names[i], b.Reason, s.timeOfDay(b.Since))))
		label = pad("", len(label))
	}
}

// periodOf never gives the end of the input as the end of an incident.
func (s *screen) periodOf(in *analyze.Incident) string {
	const clock = "15:04:05 MST"
	switch {
	case !IsKnown(in.Start) && in.State == analyze.Open:
		return "not over when the input ends"
	case !IsKnown(in.Start):
		return ""
	}
	start := s.Local(in.Start.UnixNano())
	switch lasted := in.End.Sub(in.Start); {
	case in.State == analyze.Open:
		soFar := time.Unix(0, max(s.overview.Clock, int64(s.overview.Last))).Sub(in.Start)
		return fmt.Sprintf("since %s, and not over when the input ends %s later", start.Format(clock), words.Duration(max(soFar, 0)))
	case !IsKnown(in.End):
		return "since " + start.Format(clock) + "; its end was not seen"
	case lasted < time.Second:
		return start.Format(clock)
	default:
		return fmt.Sprintf("%s to %s (%s)", s.timeOfDay(in.Start), s.Local(in.End.UnixNano()).Format(clock), words.Duration(lasted))
	}
}

// timeOfDay has the date too if the input runs over several days. It is empty for a log without a clock.
func (s *screen) timeOfDay(t time.Time) string {
	switch {
	case !IsKnown(t):
		return ""
	case s.overview.Last.Sub(s.overview.First) >= 24*time.Hour:
		return s.Local(t.UnixNano()).Format(time.DateTime)
	}
	return s.Local(t.UnixNano()).Format(time.TimeOnly)
}

// findings tells the worst of each rule, and names the others like it.
func (s *screen) findings(list []*analyze.Finding) {
	const mostRules, mostAlike, inner = 4, 3, 2 * indent
	if s.all {
		for _, f := range list {
			s.finding(f)
			s.detail(inner, f, "")
		}
		return
	}
	s.abridged = s.abridged || len(list) > 0
	for rules := 0; len(list) > 0; rules++ {
		if rules == mostRules {
			s.paragraph(inner, "", "... and "+words.Count(len(list), "more finding")+".")
			return
		}
		worst := list[0]
		var alike []string
		list = slices.DeleteFunc(slices.Clone(list[1:]), func(f *analyze.Finding) bool {
			if f.Rule == worst.Rule {
				alike = append(alike, strings.TrimSpace(fmt.Sprintf("#%d %s", f.ID, GatewayOf(s.overview, f))))
			}
			return f.Rule == worst.Rule
		})
		if s.finding(worst); len(alike) > 0 {
			s.paragraph(inner, "Also:  ", Some(alike, mostAlike))
		}
	}
}

func (s *screen) finding(f *analyze.Finding) {
	head := fmt.Sprintf("%*s#%d %s %s", indent, "", f.ID, s.paint(severityColor(f.Severity), f.Severity.String()), s.paint(bold, f.Rule))
	for _, part := range []string{escape.Text(GatewayOf(s.overview, f)), s.timeOfDay(f.Start)} {
		if part != "" {
			head += "  " + part
		}
	}
	fmt.Fprintln(s.out, head)
	s.paragraph(2*indent, "", f.Summary)
}

// detail gives what a finding has beside its summary.
func (s *screen) detail(indent int, f *analyze.Finding, afterProof string) {
	if len(f.Endpoints) > 1 {
		s.paragraph(indent, "Where: ", Some(ShortNames(f), 8))
	}
	s.paragraph(indent, "Next:  ", f.Advice)
	proof := Basis(f) + afterProof
	if len(f.Evidence) > 0 {
		proof = Proof(s.overview, f, mostFrames) + "; " + proof
	}
	s.paragraph(indent, "Proof: ", proof)
}

// citeFrame names one frame, with its file if there are several.
func citeFrame(o *model.Overview, input int, frame int64) string {
	text := fmt.Sprint(citedAs(o.Inputs[input]), " ", frame)
	if len(o.Inputs) > 1 {
		return filepath.Base(o.Inputs[input].Path) + " " + text
	}
	return text
}
