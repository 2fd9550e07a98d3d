package main

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/mgcpdump/mgcpdump/analyze"
	"github.com/mgcpdump/mgcpdump/internal/model"
	"github.com/mgcpdump/mgcpdump/internal/show/view"
	"github.com/mgcpdump/mgcpdump/internal/text/glossary"
)

func (a *app) explainCommand() *cobra.Command {
	cmd := a.inputCommand("explain [WORD...]", "Explain any word that mgcpdump prints: a code, event, state, column, rule or cause", examples(
		"mgcpdump explain", "all causes and rules, and the shared thresholds",
		"mgcpdump explain site-down", "a cause of incidents, and how it differs from others",
		"mgcpdump explain lockstep-stall", "a rule, with its harmless causes and thresholds",
		"mgcpdump explain 403 E:901 cause 34", "codes, each with its usual causes and what to check",
		"mgcpdump explain 'L/hd(N)' 'RM: forced' FTT", "words as they were printed; quote brackets for the shell",
	), a.explain)
	cmd.Long, cmd.Args, cmd.ValidArgs = "", cobra.ArbitraryArgs, ruleAndCauseNames()
	a.addFormatFlag(cmd)
	return cmd
}

// topic is one thing that a word means. A rule or a cause has more to say than its entry holds.
type topic struct {
	glossary.Entry
	rule  *analyze.Rule
	cause *analyze.Cause
}

// topicsOf returns what some words mean, in their order and each once.
func topicsOf(words []string, config *analyze.Config) (topics []topic, unknown []string) {
	for len(words) > 0 {
		entries, used := glossary.Read(words)
		found := judgementNamed(strings.ToLower(strings.Trim(strings.Join(words[:used], " "), `"():.`)), config)
		for _, entry := range entries {
			found = append(found, topic{Entry: entry})
		}
		if len(found) == 0 {
			unknown = append(unknown, words[0])
		}
		for _, t := range found {
			if !slices.ContainsFunc(topics, func(told topic) bool { return told.Entry == t.Entry }) {
				topics = append(topics, t)
			}
		}
		words = words[used:]
	}
	return topics, unknown
}

// judgementNamed finds a rule, a cause or a threshold.
func judgementNamed(name string, config *analyze.Config) []topic {
	if r, ok := analyze.LookupRule(name); ok {
		return []topic{{Entry: glossary.Entry{Word: r.Name, Kind: "rule", Meaning: r.Meaning, Check: r.Next}, rule: &r}}
	}
	if c, ok := analyze.LookupCause(name); ok {
		return []topic{{Entry: glossary.Entry{Word: c.Name, Kind: "cause of incidents", Meaning: c.Sign, Check: c.Next}, cause: &c}}
	}
	for _, t := range config.Thresholds() {
		if strings.EqualFold(t.Name, name) {
			return []topic{{Entry: glossary.Entry{Word: t.Name, Kind: "threshold, " + t.Default + " unless set", Meaning: t.Doc}}}
		}
	}
	return nil
}

func (a *app) explain(args []string) error {
	var words []string
	for _, arg := range args {
		words = append(words, glossary.Split(arg)...)
	}
	topics, unknown := topicsOf(words, &a.rules)
	var err error
	switch {
	case len(words) == 0 && a.style.Format == view.Table:
		view.Rules(a.out, a.style, &a.rules)
	case len(words) == 0:
		err = a.printRuleRows(analyze.Rules())
	case a.style.Format == view.Table:
		a.printTopics(topics)
	case len(topics) > 0:
		err = a.printTopicRows(topics, len(words))
	}
	return errors.Join(err, notKnown(unknown))
}

func notKnown(words []string) error {
	switch len(words) {
	case 0:
		return nil
	case 1:
		return fmt.Errorf("%q is not a known word; %s", words[0], nearest(words[0], append(ruleAndCauseNames(), glossary.Words()...)))
	}
	return fmt.Errorf("these words are not known here: %s", strings.Join(words, ", "))
}

func (a *app) printTopics(topics []topic) {
	for i, t := range topics {
		if i > 0 {
			fmt.Fprintln(a.out)
		}
		switch {
		case t.rule != nil:
			view.Rule(a.out, a.style, *t.rule, &a.rules)
		case t.cause != nil:
			view.Cause(a.out, a.style, *t.cause, &a.rules)
		default:
			view.Definition(a.out, a.style, t.Entry)
		}
	}
}

// printTopicRows gives rules or causes their own columns only if all that was asked for is such, since a list has one set.
func (a *app) printTopicRows(topics []topic, asked int) error {
	var rules []analyze.Rule
	var causes, entries []model.Row
	for _, t := range topics {
		if t.rule != nil {
			rules = append(rules, *t.rule)
		} else if c := t.cause; c != nil {
			causes = append(causes, textRow(c.Name, c.Title, c.Culprit, c.Sign, c.ToldBy, c.Next))
		}
		entries = append(entries, textRow(t.Word, t.Kind, t.Meaning, t.Causes, t.Check))
	}
	switch asked {
	case len(rules):
		return a.printRuleRows(rules)
	case len(causes):
		return a.printRows(view.AllColumns, view.TextColumns("cause", "title", "culprit", "sign", "told_by", "next"), causes)
	}
	return a.printRows(view.AllColumns, view.TextColumns("word", "kind", "meaning", "causes", "check"), entries)
}

func textRow(texts ...string) (row model.Row) {
	for _, text := range texts {
		row.Cells = append(row.Cells, model.Value{Text: text})
	}
	return row
}

func (a *app) printRuleRows(rules []analyze.Rule) error {
	var rows []model.Row
	for _, r := range rules {
		rows = append(rows, textRow(r.Name, r.Severity.String(), r.Family, r.Title, r.Meaning, r.Innocent, r.Next, r.RFC))
	}
	return a.printRows(view.AllColumns, view.TextColumns("rule", "severity", "family", "title", "meaning", "innocent", "next", "rfc"), rows)
}
