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
	"github.com/mgcpdump/mgcpdump/internal/session"
	"github.com/mgcpdump/mgcpdump/internal/text/escape"
	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

// HeadlineOf is the verdict in a few words, from the number of findings of each severity.
func HeadlineOf(o *model.Overview, counts [analyze.Error + 1]int64) (text string, worst analyze.Severity) {
	var parts []string
	for severity := analyze.Error; severity >= analyze.Info; severity-- {
		if counts[severity] > 0 {
			worst = max(worst, severity)
			parts = append(parts, words.Count(counts[severity], [...]string{"", "info finding", "warning", "error"}[severity]))
		}
	}
	if worst <= analyze.Info {
		return allClear(&session.Verdict{Overview: o}, counts[analyze.Info]), worst
	}
	return "Found " + strings.Join(parts, ", ") + ".", worst
}

// allClear is the first line of a verdict without a fault. Only one on all of an input says "Nothing wrong found".
func allClear(judged *session.Verdict, infoFindings int64) string {
	o, a := judged.Overview, judged.Assess()
	var text string
	switch {
	case o.Messages == 0:
		return "No MGCP found."
	case a.Outcome == session.Inconclusive:
		text = "Too little to judge: " + a.Reason
	case judged.Filtered:
		text = "No fault in what matches the filters"
	case len(a.Limits) > 0:
		text = "No fault in what was judged"
	case o.Untimed > 0:
		text = "Nothing wrong found in " + words.Count(o.Transactions, "transaction") + ", but without timestamps no delay could be judged"
	case a.TooShort:
		text = "Nothing wrong found in " + words.Span(session.Span(o)) + " of traffic, which is too short to show a stall or an outage"
	default:
		text = fmt.Sprintf("Nothing wrong found on %s, watched for %s", words.Count(o.Gateways, "gateway"), words.Duration(session.Span(o)))
	}
	if len(a.Limits) > 0 {
		joint := ", but "
		if a.Outcome == session.Inconclusive {
			joint = "; also, "
		}
		text += joint + strings.Join(a.Limits, ", and ")
	}
	if infoFindings > 0 {
		text += "; " + words.Count(infoFindings, "info finding")
	} else if len(judged.Incidents) > 0 {
		text += "; " + words.Count(len(judged.Incidents), "info incident")
	}
	return text + "."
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
	return cmp.Or(strings.Join(flaws, ", "), "every command has its answer, and no message is truncated or duplicated")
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

func (v *verdict) describeInput(findings []analyze.Finding, all bool) {
	o, inputs := v.overview, Inputs(v.overview)
	source := words.Count(len(inputs), "file")
	if len(inputs) == 1 {
		source = inputs[0].Path + " (" + inputs[0].Format + ")"
	}
	v.paragraph(0, "Input:   ", strings.TrimSuffix(source+", "+Extent(o), ", "))
	if o.First != 0 {
		period := fmt.Sprintf("%s (%s)", v.Period(int64(o.First), int64(o.Last)), words.Duration(o.Last.Sub(o.First)))
		v.paragraph(0, "Period:  ", period+QuietEnd(o))
	}
	if o.Messages > 0 {
		v.paragraph(0, "Holds:   ", Contents(o))
		v.paragraph(0, "Quality: ", Quality(o, findings))
	}
	facts := PointFacts(o)
	if !all {
		facts = pointFactsInBrief(o)
	}
	for _, fact := range facts {
		v.paragraph(0, pad(fact.Label+": ", len("Quality: ")), fact.Text)
	}
	if o.Redacted {
		v.paragraph(0, "Privacy: ", "redacted: "+Redaction)
	}
}

// QuietEnd follows the period of the messages, if the input goes on well beyond it.
func QuietEnd(o *model.Overview) string {
	const worthTelling = 5 * time.Second
	if quiet := time.Duration(o.Clock - int64(o.Last)); o.First != 0 && quiet >= worthTelling {
		return ", and then " + words.Duration(quiet) + " without MGCP"
	}
	return ""
}

// Basis says where a finding comes from.
func Basis(f *analyze.Finding) string {
	if f.Inferred {
		return "inferred from silence"
	}
	return "seen in the traffic"
}

// ShortNames returns a finding's endpoints, without the domain of its own gateway.
func ShortNames(f *analyze.Finding) []string {
	names := make([]string, len(f.Endpoints))
	for i, name := range f.Endpoints {
		names[i] = strings.TrimSuffix(name, "@"+f.Gateway)
		if names[i] == "*" {
			names[i] = "the whole gateway (*)"
		}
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
	frames := distinctFrames(evidence)
	scene := slices.IndexFunc(frames, func(e analyze.Evidence) bool { return !e.Time.Before(start) })
	shown := frames[max(min(scene, len(frames)-most), 0):]
	shown = shown[:min(len(shown), most)]
	var parts []string
	for _, c := range citations(o, shown) {
		parts = append(parts, c.Text)
	}
	return andMore(parts, len(frames)-len(shown))
}

func distinctFrames(evidence []analyze.Evidence) []analyze.Evidence {
	return slices.CompactFunc(slices.Clone(evidence), func(a, b analyze.Evidence) bool { return a.Input == b.Input && a.Frame == b.Frame })
}

// Citation is a frame in a list of proof. The first of each file says what the numbers count.
type Citation struct {
	Input int
	Frame int64
	Text  string
}

// Citations lists all the frames of some evidence.
func Citations(o *model.Overview, evidence []analyze.Evidence) []Citation {
	return citations(o, distinctFrames(evidence))
}

func citations(o *model.Overview, shown []analyze.Evidence) (list []Citation) {
	// Each file is named once, in the order in which the evidence first comes to it.
	firstAt := map[int]int{}
	for i, e := range slices.Backward(shown) {
		firstAt[e.Input] = i
	}
	shown = slices.SortedStableFunc(slices.Values(shown), func(a, b analyze.Evidence) int { return firstAt[a.Input] - firstAt[b.Input] })
	input := -1
	for i, e := range shown {
		text := fmt.Sprint(e.Frame)
		if in := o.Inputs[e.Input]; e.Input != input {
			inARow := 1
			if i+1 < len(shown) && shown[i+1].Input == e.Input {
				inARow++
			}
			text = words.Noun(inARow, citedAs(in)) + " " + text
			if len(o.Inputs) > 1 {
				text = filepath.Base(in.Path) + " " + text
			}
		}
		list, input = append(list, Citation{e.Input, e.Frame, text}), e.Input
	}
	return list
}
