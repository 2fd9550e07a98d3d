package view

import (
	"bufio"
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/mgcpdump/mgcpdump/analyze"
	"github.com/mgcpdump/mgcpdump/internal/model"
	"github.com/mgcpdump/mgcpdump/internal/text/escape"
)

// turn is what has happened to an incident since it was last printed.
type turn string

const (
	opened    turn = "opened"
	reopened  turn = "reopened"
	renamed   turn = "renamed" // it has another cause or culprit
	updated   turn = "updated"
	closed    turn = "closed"
	merged    turn = "merged"
	withdrawn turn = "withdrawn"
)

// formerTitle is what an incident was called, if it has got another cause or culprit since.
func formerTitle(told, in *analyze.Incident) string {
	if told == nil || (told.Cause == in.Cause && told.Culprit == in.Culprit) {
		return ""
	}
	return told.Title
}

func turnOf(told, in *analyze.Incident) turn {
	switch {
	case in.MergedInto != 0:
		return merged
	case in.State == analyze.Withdrawn:
		return withdrawn
	case in.State == analyze.Closed && (told == nil || told.State != analyze.Closed):
		return closed
	case told == nil:
		return opened
	case told.State != in.State:
		return reopened
	case formerTitle(told, in) != "":
		return renamed
	}
	return updated
}

// LivePrinter prints the news of a live run.
type LivePrinter interface {
	Finding(*model.Overview, *analyze.Finding) error
	// Incident takes one as it was last printed, or nil, and as it is.
	Incident(o *model.Overview, told, in *analyze.Incident) error
}

// NewLivePrinter prints in the style's format, and does not flush. JSON and CSV have findings alone, unless withIncidents is set.
func NewLivePrinter(out *bufio.Writer, style Style, withIncidents bool) LivePrinter {
	switch style.Format {
	case JSON:
		return &liveJSON{out, withIncidents}
	case CSV:
		return &liveCSV{out: out, style: style, withIncidents: withIncidents}
	}
	SayRedacted(out, style)
	return &liveText{verdict: verdict{Style: style, out: out}}
}

type liveText struct {
	verdict
	// retold has the findings that incidents have just told in full, at the packet time retoldAt.
	retold   []int64
	retoldAt int64
}

func (p *liveText) heading(o *model.Overview, what, id string, severity analyze.Severity, name, subject string) {
	line := fmt.Sprintf("%s %-9s %s %s %s  %s", p.Local(o.Clock).Format("2006-01-02 15:04:05"), strings.ToUpper(what), id,
		p.paint(severityColor(severity), severity.String()), p.paint(bold, name), escape.Text(subject))
	fmt.Fprintln(p.out, strings.TrimRight(line, " "))
}

const liveIndent = 3

func (p *liveText) Finding(o *model.Overview, f *analyze.Finding) error {
	subject := GatewayOf(o, f)
	if f.Incident != 0 && f.State != analyze.Withdrawn {
		subject = strings.TrimLeft(fmt.Sprintf("%s  in incident %d", subject, f.Incident), " ")
	}
	p.heading(o, f.State.String(), fmt.Sprint("#", f.ID), f.Severity, f.Rule, subject)
	if f.State == analyze.Withdrawn || (p.retoldAt == o.Clock && slices.Contains(p.retold, f.ID)) {
		return nil
	}
	p.paragraph(liveIndent, "", f.Summary)
	if f.State == analyze.Open && f.Incident == 0 { // else its incident says what to do first
		p.paragraph(liveIndent, "Next:  ", f.Advice)
	}
	return nil
}

func (p *liveText) Incident(o *model.Overview, told, in *analyze.Incident) error {
	what, was := turnOf(told, in), formerTitle(told, in)
	if what == updated && told.Summary == in.Summary && told.Severity == in.Severity { // only what is not printed has changed
		return nil
	}
	culprit := in.Culprit
	if in.CulpritKind == analyze.GatewayCulprit && len(in.Victims) == 1 && in.Victims[0].Gateway == culprit {
		culprit = GatewayLabel(o, culprit, in.Victims[0].GatewayAddr)
	}
	p.heading(o, string(what), p.paint(bold, fmt.Sprint("incident ", in.ID)), in.Severity, in.Cause, culprit)
	switch what {
	case merged:
		p.paragraph(liveIndent, "", fmt.Sprintf("It is part of incident %d.", in.MergedInto))
		return nil
	case withdrawn:
		p.paragraph(liveIndent, "", "Later packets show that it was wrong.")
		return nil
	}
	if was != "" {
		p.paragraph(liveIndent, "Was:   ", was+".")
	}
	p.paragraph(liveIndent, "", in.Summary)
	_, ofRule := analyze.LookupRule(in.Cause)
	if isNew := told == nil || was != ""; isNew || what == reopened {
		if !ofRule {
			p.paragraph(liveIndent, "Why:   ", fmt.Sprintf("%s (%s)", in.Reasoning, in.Confidence))
		}
		p.paragraph(liveIndent, "Next:  ", in.Advice)
	}
	if p.retoldAt != o.Clock {
		p.retold, p.retoldAt = nil, o.Clock
	}
	if ofRule && len(in.Findings) == 1 {
		p.retold = append(p.retold, in.Findings[0])
	}
	return nil
}

// The kinds of line in an output that has both.
const findingKind, incidentKind = "finding", "incident"

type liveJSON struct {
	out           *bufio.Writer
	withIncidents bool
}

func writeLine[T any](out *bufio.Writer, value T) error {
	line, err := escape.JSON(value, "")
	if err == nil {
		_, err = out.Write(line)
	}
	return err
}

func (p *liveJSON) Finding(o *model.Overview, f *analyze.Finding) error {
	if !p.withIncidents {
		return writeLine(p.out, FindingOf(o, f))
	}
	return writeLine(p.out, struct {
		Kind string  `json:"kind"`
		Time *string `json:"time"`
		Finding
	}{findingKind, stampOrNull(o.Clock), FindingOf(o, f)})
}

func (p *liveJSON) Incident(o *model.Overview, told, in *analyze.Incident) error {
	if !p.withIncidents {
		return nil
	}
	return writeLine(p.out, struct {
		Kind        string  `json:"kind"`
		Time        *string `json:"time"`
		Change      turn    `json:"change"`
		FormerTitle *string `json:"former_title"`
		Incident
	}{incidentKind, stampOrNull(o.Clock), turnOf(told, in), textOrNull(formerTitle(told, in)), IncidentOf(o, in)})
}

// mixedColumns are those of a CSV with findings and incidents. A row leaves empty what its kind lacks.
var mixedColumns = TextColumns(
	"id", "rule", "severity", "gateway", "start", "end", "summary", "advice", "state", "cause", "endpoints", "frames", "gateway_address",
	"incident_id", "kind", "time", "change", "culprit", "confidence", "title", "former_title", "reasoning", "gateways", "still_broken",
	"calls_failed", "calls_dropped", "merged_into")

type liveCSV struct {
	out           *bufio.Writer
	style         Style
	withIncidents bool
	rows          RowWriter // nil until there is one, so that a quiet run prints nothing
}

func (p *liveCSV) write(columns []model.Column, row model.Row) error {
	if p.rows == nil {
		p.rows = NewRowWriter(p.out, p.style, AllColumns, columns)
	}
	return cmp.Or(p.rows.Write(row), p.rows.Close())
}

type namedCell struct{ column, text string }

func (p *liveCSV) writeMixed(o *model.Overview, kind string, cells []namedCell) error {
	row := model.Row{Cells: make([]model.Value, len(mixedColumns))}
	for _, cell := range append(cells, namedCell{"kind", kind}, namedCell{"time", orEmpty(stampOrNull(o.Clock))}) {
		if at := model.ColumnIndex(mixedColumns, cell.column); at >= 0 {
			row.Cells[at].Text = cell.text
		}
	}
	return p.write(mixedColumns, row)
}

func orEmpty[T any](value *T) string {
	if value == nil {
		return ""
	}
	return fmt.Sprint(*value)
}

func (p *liveCSV) Finding(o *model.Overview, f *analyze.Finding) error {
	row := FindingRows(o, []analyze.Finding{*f})[0]
	if !p.withIncidents {
		return p.write(FindingColumns, row)
	}
	var cells []namedCell
	for i, c := range FindingColumns {
		cells = append(cells, namedCell{c.Name, plain(row.Cells[i])})
	}
	return p.writeMixed(o, findingKind, cells)
}

func (p *liveCSV) Incident(o *model.Overview, told, in *analyze.Incident) error {
	if !p.withIncidents {
		return nil
	}
	shown := IncidentOf(o, in)
	return p.writeMixed(o, incidentKind, []namedCell{
		{"id", fmt.Sprint(in.ID)}, {"incident_id", fmt.Sprint(in.ID)}, {"severity", shown.Severity}, {"state", shown.State},
		{"start", orEmpty(shown.Start)}, {"end", orEmpty(shown.End)}, {"summary", in.Summary}, {"advice", in.Advice}, {"cause", in.Cause},
		{"change", string(turnOf(told, in))}, {"culprit", in.Culprit}, {"confidence", shown.Confidence},
		{"title", in.Title}, {"former_title", formerTitle(told, in)}, {"reasoning", in.Reasoning},
		{"gateways", strings.Join(in.Gateways, "; ")}, {"still_broken", strings.Join(shown.StillBroken, "; ")},
		{"calls_failed", fmt.Sprint(in.CallsFailed)}, {"calls_dropped", fmt.Sprint(in.CallsDropped)}, {"merged_into", orEmpty(shown.MergedInto)},
	})
}

// OpenAtEnd words, a line each, the incidents that are open when a live run ends.
func OpenAtEnd(incidents []analyze.Incident) (lines []string) {
	const mostIncidents, mostNames = 10, 5
	for i := range min(len(incidents), mostIncidents) {
		in := &incidents[i]
		line := fmt.Sprintf("incident %d: %s", in.ID, in.Title)
		var names []string
		for _, b := range in.StillBroken {
			names = append(names, b.Name)
		}
		if len(names) > 0 {
			line += "; still down: " + Some(names, mostNames)
		}
		lines = append(lines, escape.Text(line))
	}
	if more := len(incidents) - mostIncidents; more > 0 {
		lines = append(lines, fmt.Sprintf("and %d more", more))
	}
	return lines
}
