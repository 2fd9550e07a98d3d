package report

import (
	"bufio"
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/mgcpdump/mgcpdump/internal/model"
	"github.com/mgcpdump/mgcpdump/internal/show/view"
	"github.com/mgcpdump/mgcpdump/internal/text/escape"
)

func writeMarkdown(out *bufio.Writer, r *report) error {
	md := escape.Markdown
	fmt.Fprintf(out, "# MGCP incident report: %s\n\n## Summary\n\n%s\n", r.Headline, md(r.Lead))
	var rows [][]string
	for _, in := range r.Incidents {
		id, calls := fmt.Sprint(in.ID), fmt.Sprint(in.Calls)
		rows = append(rows, []string{id, in.Severity, sentence(in.What), in.Where, in.When, in.HowLong, in.Lines(), calls})
	}
	markdownTable(out, []string{"Finding", "Severity", "What happened", "Where", "When", "How long", "Lines", "Calls"}, rows)
	for _, text := range r.LeftOut {
		fmt.Fprintf(out, "\n> Left out: %s\n", md(text))
	}
	if r.history != nil {
		fmt.Fprintf(out, "\n## Over time\n\n%s", escape.Fenced(r.textChart()))
	}
	if len(r.Findings) > 0 {
		fmt.Fprint(out, "\n## Findings\n")
	}
	for _, f := range r.Findings {
		fmt.Fprintf(out, "\n### %d. %s (%s, `%s`)\n\n%s\n", f.ID, md(sentence(f.Title)), f.Severity, f.Rule, md(f.Summary))
		markdownFacts(out, []fact{
			{"When", f.When}, {"Gateway", f.Gateway}, {"Endpoints", f.Endpoints}, {"Proof", strings.TrimPrefix(f.Frames+"; "+f.Basis, "; ")},
			{"Standard", f.RFC}, {"Next step", f.Advice}, {"Drawn here", f.Examples},
		})
		markdownProof(out, r.style, f.proof)
	}
	rows = nil
	for _, f := range r.Brief {
		rows = append(rows, []string{fmt.Sprint(f.ID), f.Severity, f.Rule, f.When, f.Summary})
	}
	markdownTable(out, []string{"Further finding", "Severity", "Rule", "When", "What happened"}, rows)
	if r.Selected != nil {
		fmt.Fprint(out, "\n## The selected messages\n")
		markdownProof(out, r.style, r.Selected)
	}
	for _, t := range r.Tables() {
		var titles []string
		for _, f := range t.Fields {
			titles = append(titles, f.Title)
		}
		fmt.Fprintf(out, "\n## %s\n", t.Title)
		markdownTable(out, titles, t.Rows)
	}
	fmt.Fprint(out, "\n## The capture\n")
	markdownFacts(out, append(r.Facts, fact{"Thresholds", strings.ReplaceAll(r.overview.Settings.Thresholds, "\n", ", ")}))
	return nil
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
	if p.More {
		lines = append(lines, `The flow goes on. "mgcpdump flow" draws all of it.`)
	}
	if len(lines) > 0 {
		fmt.Fprint(out, "\n", escape.Fenced(lines))
	}
	lines = nil
	for _, m := range p.Messages {
		lines = slices.Concat(lines, []string{"--- " + m.Heading}, m.Lines)
	}
	if len(lines) > 0 {
		fmt.Fprintf(out, "\n<details><summary>The %d raw messages</summary>\n\n%s\n</details>\n", len(p.Messages), escape.Fenced(lines))
	}
}

// textChart draws the history with a character for each slice of time.
func (r *report) textChart() []string {
	h := r.history
	row := func(name string, value func(model.Bucket) float64) string {
		most, bars := 0.0, []rune(" ▁▂▃▄▅▆▇█")
		for _, b := range h.buckets {
			most = max(most, value(b))
		}
		var text []rune
		for _, b := range h.buckets {
			text = append(text, bars[int(math.Ceil(value(b)/cmp.Or(most, 1)*8))])
		}
		return fmt.Sprintf("%-12s|%s| most: %g", name, string(text), most)
	}
	lines := []string{
		fmt.Sprintf("%s, %s to a column", r.style.Period(h.start, h.start+h.span()), h.sliceText()),
		row("commands", func(b model.Bucket) float64 { return float64(b.Transactions) }),
		row("refused", func(b model.Bucket) float64 { return float64(b.Errors) }),
		row("unanswered", func(b model.Bucket) float64 { return float64(b.Unanswered) }),
		row("p95 in ms", func(b model.Bucket) float64 { return b.LatencyMs }),
	}
	for _, story := range h.stories {
		from, to := h.extent(story)
		first, last := h.bucketAt(from), h.bucketAt(to)
		bar := strings.Repeat(" ", first) + strings.Repeat("=", last-first+1)
		lines = append(lines, fmt.Sprintf("%-12s|%-*s| %s", story.Lead().Severity, len(h.buckets), bar, caption(story)))
	}
	return lines
}
