package view

import (
	"time"

	"github.com/mgcpdump/mgcpdump/analyze"
	"github.com/mgcpdump/mgcpdump/decode"
	"github.com/mgcpdump/mgcpdump/internal/model"
	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

// Incident is an incident for programs. It has the columns of the view incidents, and then the detail.
type Incident struct {
	ID           int64    `json:"id"`
	Cause        string   `json:"cause"`
	Culprit      *string  `json:"culprit"`
	Confidence   string   `json:"confidence"`
	Severity     string   `json:"severity"`
	Start        *string  `json:"start"`
	End          *string  `json:"end"`
	Summary      string   `json:"summary"`
	Reasoning    string   `json:"reasoning"`
	Advice       string   `json:"advice"`
	Findings     []int64  `json:"findings"`
	Gateways     []string `json:"gateways"`
	StillBroken  []string `json:"still_broken"`
	CallsFailed  int      `json:"calls_failed"`
	CallsDropped int      `json:"calls_dropped"`
	Title        string   `json:"title"`
	State        string   `json:"state"`
	MergedInto   *int64   `json:"merged_into"`

	// Down is StillBroken with the reasons.
	Down     []Down     `json:"down"`
	Victims  []Victim   `json:"victims"`
	Evidence []Evidence `json:"evidence"`
	Redacted bool       `json:"redacted,omitempty"`
}

// Down is a gateway, span or line that has no service.
type Down struct {
	Name   string  `json:"name"`
	Since  *string `json:"since"`
	Reason string  `json:"reason"`
}

// Victim is a gateway that an incident touched. End is null while its trouble lasts.
type Victim struct {
	Gateway        string  `json:"gateway"`
	GatewayAddress *string `json:"gateway_address"`
	Start          *string `json:"start"`
	End            *string `json:"end"`
	Trouble        string  `json:"trouble"`
	Outcome        string  `json:"outcome"`
}

// IsWholeGateway is false for a span or a line.
func IsWholeGateway(b analyze.Broken) bool { return decode.ParseEndpointName(b.Name).Local == "*" }

// CountDown words who is still down, as in "2 gateways and 1 line". It is empty if nobody is.
func CountDown(broken []analyze.Broken) string {
	var gateways, spans, lines int
	for _, b := range broken {
		switch {
		case IsWholeGateway(b):
			gateways++
		case decode.ParseEndpointName(b.Name).IsWildcard():
			spans++
		default:
			lines++
		}
	}
	var parts []string
	for i, count := range []int{gateways, spans, lines} {
		if count > 0 {
			parts = append(parts, words.Count(count, [...]string{"gateway", "span", "line"}[i]))
		}
	}
	return words.Series(parts)
}

// IsKnown is false for the end of what goes on, and for a time from a log without a clock.
func IsKnown(t time.Time) bool { return !t.IsZero() && t.UnixNano() != 0 }

func timeOrNull(t time.Time) *string {
	if !IsKnown(t) {
		return nil
	}
	return new(Stamp(t.UnixNano()))
}

// IncidentOf converts one incident.
func IncidentOf(o *model.Overview, in *analyze.Incident) Incident {
	out := Incident{
		ID: in.ID, Cause: in.Cause, Culprit: textOrNull(in.Culprit), Confidence: in.Confidence.String(), Severity: in.Severity.String(),
		Start: timeOrNull(in.Start), End: timeOrNull(in.End), Summary: in.Summary, Reasoning: in.Reasoning, Advice: in.Advice,
		Findings: append([]int64{}, in.Findings...), Gateways: append([]string{}, in.Gateways...), StillBroken: []string{},
		CallsFailed: in.CallsFailed, CallsDropped: in.CallsDropped, Title: in.Title, State: in.State.String(),
		Down: []Down{}, Victims: []Victim{}, Evidence: evidenceOf(o, in.Evidence), Redacted: o.Redacted,
	}
	if in.MergedInto != 0 {
		out.State, out.MergedInto = "merged", new(in.MergedInto)
	}
	for _, b := range in.StillBroken {
		out.StillBroken = append(out.StillBroken, b.Name)
		out.Down = append(out.Down, Down{b.Name, timeOrNull(b.Since), b.Reason})
	}
	for _, v := range in.Victims {
		address := textOrNull(model.AddrText(v.GatewayAddr))
		out.Victims = append(out.Victims, Victim{v.Gateway, address, timeOrNull(v.From), timeOrNull(v.Until), v.Trouble, v.Outcome})
	}
	return out
}
