package view

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/mgcpdump/mgcpdump/analyze"
	"github.com/mgcpdump/mgcpdump/internal/model"
	"github.com/mgcpdump/mgcpdump/internal/session"
)

// Analysis is what "analyze --format json" prints.
type Analysis struct {
	Summary   Summary    `json:"summary"`
	Incidents []Incident `json:"incidents"`
	Findings  []Finding  `json:"findings"`
	Points    []Point    `json:"points"`
	Losses    []Loss     `json:"losses"`
	Verdict   Judgement  `json:"verdict"`
	Redacted  bool       `json:"redacted,omitempty"`
}

// Judgement is the first line of a verdict, and its reach, for programs.
type Judgement struct {
	Result     string   `json:"result"`
	Headline   string   `json:"headline"`
	Checked    []string `json:"checked"`
	NotChecked []string `json:"not_checked"`
	Limits     []string `json:"limits"`
	Next       *string  `json:"next"`
	// HiddenIncidents counts those above info that the filters leave out.
	HiddenIncidents int `json:"hidden_incidents"`
}

func judgementOf(judged *session.Verdict) Judgement {
	a := judged.Assess()
	headline, _ := VerdictHeadline(judged)
	list := func(items []string) []string { return append([]string{}, items...) }
	return Judgement{
		a.Outcome.String(), headline, list(a.Checked), list(a.NotChecked), list(a.Limits), textOrNull(a.Next), judged.HiddenFaults,
	}
}

// Summary is an Overview for programs.
type Summary struct {
	Frames          int64    `json:"frames"`
	Messages        int64    `json:"messages"`
	Duplicates      int64    `json:"duplicates"`
	Transactions    int64    `json:"transactions"`
	Retransmissions int64    `json:"retransmissions"`
	Unanswered      int64    `json:"unanswered"`
	Calls           int64    `json:"calls"`
	Endpoints       int64    `json:"endpoints"`
	Gateways        int64    `json:"gateways"`
	Cut             int64    `json:"cut"`
	Unmatched       int64    `json:"unmatched"`
	Dropped         int64    `json:"dropped"`
	Start           *string  `json:"start"`
	End             *string  `json:"end"`
	Notes           []string `json:"notes"`
}

// Finding is a finding for programs.
type Finding struct {
	ID          int64      `json:"id"`
	Rule        string     `json:"rule"`
	Severity    string     `json:"severity"`
	State       string     `json:"state"`
	Gateway     string     `json:"gateway"`
	Endpoints   []string   `json:"endpoints"`
	Start       *string    `json:"start"`
	End         *string    `json:"end"`
	Summary     string     `json:"summary"`
	Advice      string     `json:"advice"`
	Cause       string     `json:"cause"`
	Inferred    bool       `json:"inferred"`
	Occurrences int        `json:"occurrences"`
	Frames      []int64    `json:"frames"`
	Evidence    []Evidence `json:"evidence"`
	// GatewayAddress tells apart gateways that share a name. It is null if the input does not give it.
	GatewayAddress *string `json:"gateway_address"`
	IncidentID     *int64  `json:"incident_id"`
	Redacted       bool    `json:"redacted,omitempty"`
}

// Evidence is one frame that a finding or an incident rests on.
type Evidence struct {
	Input string `json:"input"`
	Frame int64  `json:"frame"`
	Note  string `json:"note"`
}

// stampOrNull gives no time to what comes from a log without a clock.
func stampOrNull(nanoseconds int64) *string {
	if nanoseconds == 0 {
		return nil
	}
	return new(Stamp(nanoseconds))
}

func textOrNull(text string) *string {
	if text == "" {
		return nil
	}
	return &text
}

// AnalysisOf converts the result of a run.
func AnalysisOf(judged *session.Verdict) Analysis {
	o, incidents, findings := judged.Overview, judged.Incidents, judged.Findings
	a := Analysis{Verdict: judgementOf(judged), Incidents: []Incident{}, Findings: []Finding{}, Summary: Summary{
		o.Frames, o.Messages, o.Duplicates, o.Transactions, o.Retransmissions, o.Unanswered, o.Calls, o.Endpoints, o.Gateways,
		o.Cut, o.Unmatched, o.Dropped, stampOrNull(int64(o.First)), stampOrNull(int64(o.Last)), session.Notes(o),
	}}
	a.Points, a.Losses, a.Redacted = pointsOf(o), lossesOf(o), o.Redacted
	for i := range incidents {
		a.Incidents = append(a.Incidents, IncidentOf(o, &incidents[i]))
	}
	for i := range findings {
		a.Findings = append(a.Findings, FindingOf(o, &findings[i]))
	}
	return a
}

// FindingOf converts one finding.
func FindingOf(o *model.Overview, f *analyze.Finding) Finding {
	out := Finding{
		ID: f.ID, Rule: f.Rule, Severity: f.Severity.String(), State: f.State.String(),
		Gateway: f.Gateway, GatewayAddress: textOrNull(model.AddrText(f.GatewayAddr)), Endpoints: append([]string{}, f.Endpoints...),
		Start: stampOrNull(f.Start.UnixNano()), End: stampOrNull(f.End.UnixNano()), Summary: f.Summary, Advice: f.Advice, Cause: f.Cause,
		Inferred: f.Inferred, Occurrences: f.Occurrences, Frames: []int64{}, Evidence: evidenceOf(o, f.Evidence), Redacted: o.Redacted,
	}
	if f.Incident != 0 {
		out.IncidentID = new(f.Incident)
	}
	for _, e := range f.Evidence {
		out.Frames = append(out.Frames, e.Frame)
	}
	slices.Sort(out.Frames)
	out.Frames = slices.Compact(out.Frames)
	return out
}

func evidenceOf(o *model.Overview, evidence []analyze.Evidence) []Evidence {
	out := make([]Evidence, len(evidence))
	for i, e := range evidence {
		out[i] = Evidence{o.Inputs[e.Input].Path, e.Frame, e.Note}
	}
	return out
}

// Inputs returns the inputs in the order of their numbers.
func Inputs(o *model.Overview) (inputs []model.Input) {
	for _, number := range slices.Sorted(maps.Keys(o.Inputs)) {
		inputs = append(inputs, o.Inputs[number])
	}
	return inputs
}

// FindingColumns are the columns of FindingRows.
var FindingColumns = TextColumns(
	"id", "rule", "severity", "gateway", "start", "end", "summary", "advice", "state", "cause", "endpoints", "frames", "gateway_address",
	"incident_id")

// FindingRows returns findings as rows, for CSV.
func FindingRows(o *model.Overview, findings []analyze.Finding) (rows []model.Row) {
	timeCell := func(t time.Time) model.Value {
		return model.Value{Kind: model.Time, Integer: t.UnixNano(), Null: t.UnixNano() == 0}
	}
	for i := range findings {
		f := &findings[i]
		frames := strings.Trim(fmt.Sprint(FindingOf(o, f).Frames), "[]")
		rows = append(rows, model.Row{ID: f.ID, Cells: []model.Value{
			{Kind: model.Integer, Integer: f.ID}, {Text: f.Rule}, {Text: f.Severity.String()}, {Text: f.Gateway}, timeCell(f.Start), timeCell(f.End),
			{Text: f.Summary}, {Text: f.Advice}, {Text: f.State.String()}, {Text: f.Cause}, {Text: strings.Join(f.Endpoints, "; ")},
			{Text: frames}, {Text: model.AddrText(f.GatewayAddr)}, {Kind: model.Integer, Integer: f.Incident, Null: f.Incident == 0},
		}})
	}
	return rows
}
