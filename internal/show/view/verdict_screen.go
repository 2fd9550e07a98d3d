package view

import (
	"bufio"
	"fmt"
	"strings"

	"github.com/mgcpdump/mgcpdump/analyze"
	"github.com/mgcpdump/mgcpdump/internal/model"
	"github.com/mgcpdump/mgcpdump/internal/session"
	"github.com/mgcpdump/mgcpdump/internal/text/escape"
	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

// screen is the verdict on an input. What matters most in an outage comes first, and the facts of the input last.
type screen struct {
	verdict
	all      bool
	abridged bool // something was left out that --all would show
}

// Verdict prints what broke, for a person. Unless all is set, it abridges all but the first few incidents.
func Verdict(out *bufio.Writer, style Style, judged *session.Verdict, all bool) {
	s := &screen{verdict: verdict{style, out, judged.Overview}, all: all}
	s.headline(judged)
	if faults := judged.Faults(); len(faults) > 1 {
		s.index(faults)
	}
	if judged.Calls != nil {
		s.calls(judged.Calls)
	}
	beneath, loose := sortUnderIncidents(judged)
	s.incidents(judged.Incidents, beneath)
	if len(loose) > 0 {
		fmt.Fprintln(out, "\nOther findings:")
		s.findings(loose)
	}
	hasBody := len(judged.Incidents)+len(judged.Findings) > 0
	if hasBody || judged.Calls != nil {
		fmt.Fprintln(out)
	}
	s.describeInput(judged.Findings, all)
	s.scope(judged.Assess())
	if hasBody {
		fmt.Fprintln(out)
		s.hint(judged)
	}
}

// sortUnderIncidents returns the findings by their incidents' ids, and those whose incident a filter has left out.
func sortUnderIncidents(judged *session.Verdict) (beneath map[int64][]*analyze.Finding, loose []*analyze.Finding) {
	beneath = map[int64][]*analyze.Finding{}
	for i := range judged.Incidents {
		beneath[judged.Incidents[i].ID] = nil
	}
	for i := range judged.Findings {
		f := &judged.Findings[i]
		if others, shown := beneath[f.Incident]; shown {
			beneath[f.Incident] = append(others, f)
		} else {
			loose = append(loose, f)
		}
	}
	return beneath, loose
}

// VerdictHeadline is the first sentence of a verdict, with what its filters hide.
func VerdictHeadline(judged *session.Verdict) (text string, worst analyze.Severity) {
	text, worst = headlineOfIncidents(judged)
	if judged.HiddenFaults > 0 {
		text += " The filters hide " + words.Count(judged.HiddenFaults, "incident") + "."
	}
	return text, worst
}

// IncidentsHeadline is the first sentence of a verdict that no filter has narrowed.
func IncidentsHeadline(o *model.Overview, incidents []analyze.Incident, findings []analyze.Finding) (string, analyze.Severity) {
	return headlineOfIncidents(&session.Verdict{Overview: o, Incidents: incidents, Findings: findings})
}

// IsAllClear reports whether a verdict may be shown in green: it is clear, on all of its input, and waits could be judged.
func IsAllClear(judged *session.Verdict) bool {
	a := judged.Assess()
	return a.Outcome == session.Clear && len(a.Limits) == 0 && judged.HiddenFaults == 0 && !a.TooShort && judged.Overview.Untimed == 0
}

func (s *screen) headline(judged *session.Verdict) {
	text, worst := VerdictHeadline(judged)
	color := green
	switch {
	case worst > analyze.Info:
		color = severityColor(worst)
	case !IsAllClear(judged):
		color = bold
	}
	for _, line := range Wrap(text, s.width()) {
		fmt.Fprintln(s.out, s.paint(color, line))
	}
}

func headlineOfIncidents(judged *session.Verdict) (text string, worst analyze.Severity) {
	faults, open := judged.Faults(), 0
	for i := range faults {
		if worst = max(worst, faults[i].Severity); faults[i].State == analyze.Open {
			open++
		}
	}
	if len(faults) == 0 {
		return headlineWithoutFaults(judged)
	}
	return FoundIncidents(len(faults), open), worst
}

// FoundIncidents is the first sentence of a verdict with faults.
func FoundIncidents(faults, open int) string {
	text := "Found " + words.Count(faults, "incident")
	switch {
	case open == 0:
	case faults == 1:
		text += ", which is not over when the input ends"
	case open == 1:
		text += "; 1 is not over when the input ends"
	default:
		text += "; " + words.Number(open) + " are not over when the input ends"
	}
	return text + "."
}

func headlineWithoutFaults(judged *session.Verdict) (text string, worst analyze.Severity) {
	var counts [analyze.Error + 1]int64
	for i := range judged.Findings {
		counts[judged.Findings[i].Severity]++
	}
	text, worst = HeadlineOf(judged.Overview, counts)
	switch {
	case worst > analyze.Info:
		return text, worst
	case judged.Calls != nil && len(judged.Calls.Spoiled) > 0:
		return "No incident explains the calls that went wrong.", analyze.Warning
	}
	return allClear(judged, counts[analyze.Info]), worst
}

// scope says what a verdict without a fault rests on.
func (s *screen) scope(a session.Assessment) {
	if a.Outcome == session.Fault {
		return
	}
	for _, line := range []struct{ label, text string }{
		{"Checked: ", strings.Join(a.Checked, "; ")}, {"Skipped: ", strings.Join(a.NotChecked, "; ")}, {"Next:    ", a.Next},
	} {
		if line.text != "" {
			s.paragraph(0, line.label, line.text)
		}
	}
}

// index gives each of several incidents a line, so that none hides below the first screen.
func (s *screen) index(faults []analyze.Incident) {
	const most = 4
	for i := range faults[:min(len(faults), most)] {
		in := &faults[i]
		state := "over"
		if in.State == analyze.Open {
			state = "open"
		}
		lead := strings.TrimRight(fmt.Sprintf("%2d %s  %s", in.ID, state, s.timeOfDay(in.Start)), " ") + "  "
		fmt.Fprintln(s.out, lead+Shorten(escape.Text(TitleOf(s.overview, in)), s.width()-len(lead)))
	}
	if len(faults) > most {
		fmt.Fprintf(s.out, "   ... and %s more\n", words.Number(len(faults)-most))
	}
}

// calls answers the question of a filter on calls: which of them went wrong, and why.
func (s *screen) calls(sum *model.CallSummary) {
	var spoiled []string
	if sum.Failed > 0 {
		spoiled = append(spoiled, words.Number(sum.Failed)+" failed")
	}
	if sum.Dropped > 0 {
		spoiled = append(spoiled, words.Number(sum.Dropped)+" dropped")
	}
	if sum.DataOnly > 0 {
		spoiled = append(spoiled, words.Number(sum.DataOnly)+" with a fax or modem session that failed")
	}
	text := "The filters chose " + words.Count(sum.All, "call")
	switch {
	case sum.All == 0:
		text = "No call matches the filters. One that never reached the capture point would not be seen."
	case len(spoiled) == 0:
		text += "; no failure is seen."
	case sum.Failed+sum.Dropped+sum.DataOnly > int64(len(sum.Spoiled)):
		text += ": " + strings.Join(spoiled, ", ") + `. "mgcpdump calls" lists them all.`
	default:
		text += ": " + strings.Join(spoiled, ", ") + "."
	}
	s.paragraph(0, "", text)
	for _, call := range sum.Spoiled {
		s.paragraph(indent, fmt.Sprintf("Call %d: ", call.ID), s.tellCall(call))
	}
}

func (s *screen) tellCall(call model.SpoiledCall) string {
	var parts []string
	if call.Start != 0 {
		parts = append(parts, "at "+s.Local(call.Start).Format("15:04:05"))
	}
	if len(call.Legs) > 0 {
		parts = append(parts, "on "+Some(call.Legs, 2))
	}
	if call.Digits != "" {
		parts = append(parts, "to "+call.Digits)
	}
	text := strings.Join(append(parts, call.Outcome.String()), ", ")
	if call.Reason != "" {
		text += ": " + call.Reason
	}
	if call.Frame != 0 {
		text += " (" + citeFrame(s.overview, call.Input, call.Frame) + ")"
	}
	if call.Incident == 0 {
		return text + "."
	}
	return fmt.Sprintf("%s. See incident %d.", text, call.Incident)
}

func (s *screen) hint(judged *session.Verdict) {
	var subject string
	switch {
	case judged.Calls != nil && len(judged.Calls.Spoiled) > 0:
		subject = fmt.Sprint("--call ", judged.Calls.Spoiled[0].ID)
	case len(judged.Incidents) > 0:
		subject = fmt.Sprint("--incident ", judged.Incidents[0].ID)
	default:
		subject = fmt.Sprint("--finding ", judged.Findings[0].ID)
	}
	s.paragraph(0, "", fmt.Sprintf(`"mgcpdump flow %s" shows the proof; "mgcpdump report" writes a report.`, subject))
	if s.abridged {
		s.paragraph(0, "", "--all shows every incident and finding in full.")
	}
}
