package view

import (
	"bufio"
	"fmt"
	"strings"

	"github.com/mgcpdump/mgcpdump/analyze"
	"github.com/mgcpdump/mgcpdump/internal/text/glossary"
)

// ThresholdsOf returns the settings that belong to a rule or a cause, or with "" to none.
func ThresholdsOf(config *analyze.Config, rule string) (own []analyze.Threshold) {
	for _, t := range config.Thresholds() {
		owner, _, _ := strings.Cut(t.Name, ".")
		_, isRule := analyze.LookupRule(owner)
		if _, isCause := analyze.LookupCause(owner); !isRule && !isCause {
			owner = ""
		}
		if owner == rule {
			own = append(own, t)
		}
	}
	return own
}

// Rule explains one rule.
func Rule(out *bufio.Writer, style Style, rule analyze.Rule, config *analyze.Config) {
	v := &verdict{Style: style, out: out}
	severity := style.paint(severityColor(rule.Severity), rule.Severity.String())
	fmt.Fprintf(out, "%s (%s): %s\n\n", style.paint(bold, rule.Name), severity, rule.Title)
	v.paragraph(0, "Meaning:  ", rule.Meaning)
	v.paragraph(0, "Caution:  ", rule.Innocent)
	v.paragraph(0, "Next:     ", rule.Next)
	v.paragraph(0, "See:      ", rule.RFC)
	if len(rule.Absorbs) > 0 {
		v.paragraph(0, "Includes: ", strings.Join(rule.Absorbs, ", "))
	}
	v.settings(config, rule.Name)
}

// Cause explains one cause of incidents.
func Cause(out *bufio.Writer, style Style, cause analyze.Cause, config *analyze.Config) {
	v := &verdict{Style: style, out: out}
	fmt.Fprintf(out, "%s (a cause of incidents): %s\n\n", style.paint(bold, cause.Name), cause.Title)
	v.paragraph(0, "Culprit:  ", cause.Culprit)
	v.paragraph(0, "Sign:     ", cause.Sign)
	v.paragraph(0, "Clues:    ", cause.ToldBy)
	v.paragraph(0, "Next:     ", cause.Next)
	v.paragraph(0, "Rules:    ", strings.Join(cause.Rules, ", "))
	v.settings(config, cause.Name)
}

func (v *verdict) settings(config *analyze.Config, owner string) {
	for _, t := range ThresholdsOf(config, owner) {
		v.paragraph(0, "Setting:  ", fmt.Sprintf("--set %s=%s: %s", t.Name, t.Value, t.Doc))
	}
}

// Rules lists all causes and rules, a line each, and the settings that they share.
func Rules(out *bufio.Writer, style Style, config *analyze.Config) {
	v, family := &verdict{Style: style, out: out}, ""
	fmt.Fprintln(out, style.paint(bold, "Causes of incidents"))
	for _, cause := range analyze.Causes() {
		v.paragraph(2, fmt.Sprintf("%-33s", cause.Name), cause.Title)
	}
	for _, rule := range analyze.Rules() {
		if rule.Family != family {
			fmt.Fprintf(out, "\n%s\n", style.paint(bold, rule.Family))
			family = rule.Family
		}
		v.paragraph(2, fmt.Sprintf("%-24s %-8s", rule.Name, rule.Severity), rule.Title)
	}
	fmt.Fprintf(out, "\n%s\n", style.paint(bold, "Shared settings, for --set; a rule's or cause's own are in its explanation"))
	for _, t := range ThresholdsOf(config, "") {
		v.paragraph(2, fmt.Sprintf("%-24s %-8s", t.Name, t.Value), t.Doc)
	}
}

// Definition explains one sense of a word.
func Definition(out *bufio.Writer, style Style, entry glossary.Entry) {
	v := &verdict{Style: style, out: out}
	v.paragraph(0, "", entry.Word+", "+entry.Kind)
	v.paragraph(indent, "", entry.Meaning)
	if entry.Causes != "" {
		v.paragraph(indent, "Causes: ", entry.Causes)
		v.paragraph(indent, "Check:  ", entry.Check)
	}
}
