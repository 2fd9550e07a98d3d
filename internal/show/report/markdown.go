package report

import (
	"bufio"
	"fmt"
	"slices"
	"strings"

	"github.com/mgcpdump/mgcpdump/internal/show/view"
	"github.com/mgcpdump/mgcpdump/internal/text/escape"
	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

func writeMarkdown(out *bufio.Writer, r *report) error {
	markdownFirstPage(out, r)
	for _, in := range r.Incidents {
		fmt.Fprintf(out, "\n## Incident %d: %s (%s, `%s`)\n", in.ID, escape.Markdown(in.Title), in.Severity, in.Cause)
		if !in.OnFirstPage && in.IsMoreThanItsFinding() {
			markdownAnswers(out, in)
		}
		in.Down.markdown(out)
		if in.Proof != nil {
			markdownProof(out, r.style, in.Proof)
		}
		markdownFindings(out, r.style, in.Findings)
	}
	if !r.Loose.IsEmpty() {
		fmt.Fprint(out, "\n## Other findings\n")
		markdownFindings(out, r.style, r.Loose)
	}
	if r.Selected != nil {
		fmt.Fprint(out, "\n## The selected messages\n")
		markdownProof(out, r.style, r.Selected)
	}
	if r.history != nil {
		fmt.Fprintf(out, "\n## Commands over time\n\n%s", escape.Fenced(r.history.commandsAsText(r.style)))
	}
	for _, t := range r.Tables() {
		if t.Title != "" {
			fmt.Fprintf(out, "\n## %s\n", t.Title)
		}
		if t.Remark != "" {
			fmt.Fprintf(out, "\n%s\n", t.Remark)
		}
		t.markdown(out)
	}
	fmt.Fprintf(out, "\n## The %s\n", r.Source())
	markdownFacts(out, append(r.Facts, fact{"Thresholds", strings.ReplaceAll(r.overview.Settings.Thresholds, "\n", ", ")}))
	return nil
}

func markdownFirstPage(out *bufio.Writer, r *report) {
	md := escape.Markdown
	fmt.Fprintf(out, "# MGCP %s report: %s\n\nPeriod: %s\n\n## Summary\n\n%s\n", r.Subject(), md(r.Headline), r.Period, md(r.Lead))
	if r.Redaction != "" {
		fmt.Fprintf(out, "\n*%s*\n", md(r.Redaction))
	}
	for _, in := range r.Leading {
		if len(r.Leading) > 1 {
			fmt.Fprintf(out, "\n### %d. %s\n", in.ID, md(in.Title))
		}
		markdownAnswers(out, in)
	}
	var rows [][]string
	for _, in := range r.Further {
		title := fmt.Sprintf("%d. %s", in.ID, in.Title)
		rows = append(rows, []string{title, in.Severity, in.When, fmt.Sprint(in.CallsFailed), fmt.Sprint(in.CallsDropped), in.StillDown()})
	}
	markdownTable(out, []string{"Further incident", "Severity", "When", "Failed calls", "Dropped calls", "Still down"}, rows)
	markdownCalls(out, r)
	if r.history != nil {
		fmt.Fprintf(out, "\n## Calls over time\n\n%s", escape.Fenced(r.history.callsAsText(r.style)))
	}
	rows = nil
	for _, v := range r.Victims {
		rows = append(rows, []string{v.Gateway, fmt.Sprint(v.Incident), v.Trouble, v.From, v.Until, v.HowLong, v.How})
	}
	if len(rows) > 0 {
		fmt.Fprint(out, "\n## Affected gateways\n")
	}
	markdownTable(out, []string{"Gateway", "Incident", "What happened", "Began", "Ended", "How long", "Outcome"}, rows)
	for _, text := range r.LeftOut {
		fmt.Fprintf(out, "\n> Left out: %s\n", md(text))
	}
}

func markdownAnswers(out *bufio.Writer, in *incident) {
	fmt.Fprintf(out, "\n%s\n", escape.Markdown(in.Summary))
	var facts []fact
	for _, f := range in.Figures {
		facts = append(facts, fact{f.Name, f.Value})
	}
	var cited []string
	for _, l := range in.Cited() {
		cited = append(cited, l.Text)
	}
	why := fact{"Why (" + in.Confidence() + ")", in.Why}
	markdownFacts(out, append(facts, why, fact{"First step", in.Advice}, fact{"Proof", strings.Join(cited, ", ")}))
}

func markdownFindings(out *bufio.Writer, style view.Style, list findingList) {
	md := escape.Markdown
	for _, f := range list.InFull {
		fmt.Fprintf(out, "\n### Finding %d: %s (%s, `%s`)\n\n%s\n", f.ID, md(f.Title), f.Severity, f.Rule, md(f.Summary))
		markdownFacts(out, []fact{
			{"When", f.When}, {"Gateway", f.Gateway}, {"Endpoints", f.Endpoints}, {"Proof", strings.TrimPrefix(f.Frames+"; "+f.Basis, "; ")},
			{"Standard", f.RFC}, {"Next step", f.Advice}, {"The ladder shows", f.Examples},
		})
		markdownProof(out, style, f.proof)
	}
	var rows [][]string
	for _, f := range list.InBrief {
		rows = append(rows, []string{fmt.Sprint(f.ID), f.Severity, f.Rule, f.When, f.Summary})
	}
	markdownTable(out, []string{"Further finding", "Severity", "Rule", "When", "What happened"}, rows)
}

func (t table) markdown(out *bufio.Writer) {
	var titles []string
	for _, f := range t.Fields {
		titles = append(titles, f.Title)
	}
	markdownTable(out, titles, t.Rows)
}

func markdownFacts(out *bufio.Writer, facts []fact) {
	fmt.Fprintln(out)
	for _, f := range facts {
		if f.Value != "" {
			fmt.Fprintf(out, "- **%s:** %s\n", f.Name, escape.Markdown(f.Value))
		}
	}
}

func markdownTable(out *bufio.Writer, titles []string, rows [][]string) {
	if len(rows) == 0 {
		return
	}
	fmt.Fprintf(out, "\n| %s |\n%s|\n", strings.Join(titles, " | "), strings.Repeat("|---", len(titles)))
	for _, row := range rows {
		for _, cell := range row {
			fmt.Fprintf(out, "| %s ", escape.Markdown(cell))
		}
		fmt.Fprintln(out, "|")
	}
}

func markdownProof(out *bufio.Writer, style view.Style, p *proof) {
	var lines []string
	for _, line := range p.ladder.Text(style, 110) {
		lines = append(lines, line.Text)
	}
	for _, remark := range []string{p.Key(), p.More} {
		if remark != "" {
			lines = append(lines, remark)
		}
	}
	if len(lines) > 0 {
		fmt.Fprint(out, "\n", escape.Fenced(lines))
	}
	lines = nil
	for _, m := range p.Messages {
		lines = slices.Concat(lines, []string{"--- " + m.Heading}, m.Lines)
	}
	if len(lines) > 0 {
		title := words.Count(len(p.Messages), "raw message")
		fmt.Fprintf(out, "\n<details><summary>%s</summary>\n\n%s\n</details>\n", title, escape.Fenced(lines))
	}
}
