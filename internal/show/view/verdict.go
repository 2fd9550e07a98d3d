package view

import (
	"bufio"
	"cmp"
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

// Headline is the verdict in a few words.
func Headline(o *model.Overview, findings []analyze.Finding) (text string, worst analyze.Severity) {
	var counts [analyze.Error + 1]int64
	for i := range findings {
		counts[findings[i].Severity]++
	}
	return HeadlineOf(o, counts)
}

// HeadlineOf is Headline, from the number of findings of each severity.
func HeadlineOf(o *model.Overview, counts [analyze.Error + 1]int64) (text string, worst analyze.Severity) {
	var parts []string
	for severity := analyze.Error; severity >= analyze.Info; severity-- {
		if counts[severity] > 0 {
			worst = max(worst, severity)
			parts = append(parts, words.Count(counts[severity], [...]string{"", "note", "warning", "error"}[severity]))
		}
	}
	switch {
	case o.Messages == 0:
		return "No MGCP found.", 0
	case worst == 0:
		return "Nothing wrong found.", 0
	case worst == analyze.Info:
		return "Nothing wrong found; " + parts[0] + ".", worst
	}
	return "Found " + strings.Join(parts, ", ") + ".", worst
}

// Contents says what the input holds.
func Contents(o *model.Overview) string {
	return fmt.Sprintf("%s in %s; %s on %s of %s", words.Count(o.Messages, "message"), words.Count(o.Transactions, "transaction"),
		words.Count(o.Calls, "call"), words.Count(o.Endpoints, "endpoint"), words.Count(o.Gateways, "gateway"))
}

// Quality says how far the input can be trusted.
func Quality(o *model.Overview, findings []analyze.Finding) string {
	var flaws []string
	for _, flaw := range []struct {
		count      int64
		noun, rest string
	}{
		{o.Dropped, "packet", " dropped by the kernel"}, {o.Cut, "message", " cut short"}, {o.Unmatched, "answer", " without a command"},
		{o.Duplicates, "duplicate", " removed"}, {o.Unanswered, "command", " without an answer"}, {o.Retransmissions, "retransmission", ""},
	} {
		if flaw.count > 0 {
			flaws = append(flaws, words.Count(flaw.count, flaw.noun)+flaw.rest)
		}
	}
	if slices.ContainsFunc(findings, func(f analyze.Finding) bool { return f.Rule == "capture-one-way" }) {
		flaws = append([]string{"only one direction between some hosts"}, flaws...)
	}
	return cmp.Or(strings.Join(flaws, ", "), "every command has its answer, and nothing is cut or doubled")
}

// verdict writes wrapped paragraphs.
type verdict struct {
	Style
	out      *bufio.Writer
	overview *model.Overview
}

func (v *verdict) width() int { return min(cmp.Or(v.Width, 100), 120) }

func (v *verdict) paragraph(indent int, label, text string) {
	width := v.width() - indent - len(label)
	for _, line := range Wrap(escape.Text(text), width) {
		fmt.Fprintf(v.out, "%*s%s%s\n", indent, "", v.paint(faint, label), line)
		label = pad("", len(label))
	}
}

func (v *verdict) describeInput(findings []analyze.Finding) {
	o, inputs := v.overview, Inputs(v.overview)
	source := words.Count(len(inputs), "file")
	if len(inputs) == 1 {
		source = inputs[0].Path + " (" + inputs[0].Format + ")"
	}
	v.paragraph(0, "Input:   ", source+", "+words.Count(o.Frames, "frame"))
	if o.First != 0 {
		v.paragraph(0, "Period:  ", fmt.Sprintf("%s (%s)", v.Period(int64(o.First), int64(o.Last)), words.Duration(o.Last.Sub(o.First))))
	}
	if o.Messages > 0 {
		v.paragraph(0, "Holds:   ", Contents(o))
		v.paragraph(0, "Quality: ", Quality(o, findings))
	}
}

// Basis says where a finding comes from.
func Basis(f *analyze.Finding) string {
	if f.Inferred {
		return "inferred from silence"
	}
	return "reported on the wire"
}

// ShortNames returns a finding's endpoints, without the domain of its own gateway.
func ShortNames(f *analyze.Finding) []string {
	names := make([]string, len(f.Endpoints))
	for i, name := range f.Endpoints {
		names[i] = strings.TrimSuffix(name, "@"+f.Gateway)
	}
	return names
}

// Some lists the first few names, and counts the rest.
func Some(names []string, most int) string {
	return andMore(names[:min(len(names), most)], len(names)-most)
}

func andMore(shown []string, more int) string {
	if more <= 0 {
		return strings.Join(shown, ", ")
	}
	return fmt.Sprintf("%s and %d more", strings.Join(shown, ", "), more)
}

// Proof lists the frames of a finding, with their files if there are several. If
// they are too many, those that only set the scene give way first.
func Proof(o *model.Overview, f *analyze.Finding, most int) string {
	return citeFrames(o, f.Evidence, f.Start, most)
}

func citeFrames(o *model.Overview, evidence []analyze.Evidence, start time.Time, most int) string {
	sameFrame := func(a, b analyze.Evidence) bool { return a.Input == b.Input && a.Frame == b.Frame }
	frames := slices.CompactFunc(slices.Clone(evidence), sameFrame)
	scene := slices.IndexFunc(frames, func(e analyze.Evidence) bool { return !e.Time.Before(start) })
	shown := frames[max(min(scene, len(frames)-most), 0):]
	shown = shown[:min(len(shown), most)]
	var parts []string
	input := -1
	for _, e := range shown {
		part := fmt.Sprint(e.Frame)
		if in := o.Inputs[e.Input]; e.Input != input {
			part = words.Noun(len(frames), citedAs(in)) + " " + part
			if len(o.Inputs) > 1 {
				part = filepath.Base(in.Path) + " " + part
			}
		}
		parts, input = append(parts, part), e.Input
	}
	return andMore(parts, len(frames)-len(shown))
}
