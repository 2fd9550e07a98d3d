package main

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/mgcpdump/mgcpdump/analyze"
	"github.com/mgcpdump/mgcpdump/internal/model"
	"github.com/mgcpdump/mgcpdump/internal/show/view"
	"github.com/mgcpdump/mgcpdump/internal/text/explain"
)

func (a *app) explainCommand() *cobra.Command {
	cmd := a.inputCommand("explain [WORD]", "Explain a cause, rule, return code, parameter or reason code", examples(
		"mgcpdump explain", "all causes and rules, and the shared thresholds",
		"mgcpdump explain site-down", "a cause of incidents, and how it is told from others",
		"mgcpdump explain lockstep-stall", "a rule, with its innocent causes and thresholds",
		"mgcpdump explain 521", "a return code; also RED/NL, NTFY, /ANSam, SETUP or the ISDN cause 34",
	), func(args []string) error {
		if len(args) == 0 {
			return a.explainRules(analyze.Rules())
		}
		if rule, ok := analyze.LookupRule(strings.ToLower(args[0])); ok {
			return a.explainRules([]analyze.Rule{rule})
		}
		if cause, ok := analyze.LookupCause(strings.ToLower(args[0])); ok {
			return a.explainCause(cause)
		}
		return a.explainWord(args[0])
	})
	cmd.Long, cmd.Args, cmd.ValidArgs = "", cobra.MaximumNArgs(1), ruleAndCauseNames()
	a.addFormatFlag(cmd)
	return cmd
}

func textRow(texts ...string) (row model.Row) {
	for _, text := range texts {
		row.Cells = append(row.Cells, model.Value{Text: text})
	}
	return row
}

func (a *app) explainRules(rules []analyze.Rule) error {
	switch {
	case a.style.Format != view.Table:
		var rows []model.Row
		for _, r := range rules {
			rows = append(rows, textRow(r.Name, r.Severity.String(), r.Family, r.Title, r.Meaning, r.Innocent, r.Next, r.RFC))
		}
		return a.printRows(view.AllColumns, view.TextColumns("rule", "severity", "family", "title", "meaning", "innocent", "next", "rfc"), rows)
	case len(rules) == 1:
		view.Rule(a.out, a.style, rules[0], &a.rules)
	default:
		view.Rules(a.out, a.style, &a.rules)
	}
	return nil
}

func (a *app) explainCause(c analyze.Cause) error {
	if a.style.Format == view.Table {
		view.Cause(a.out, a.style, c, &a.rules)
		return nil
	}
	row := textRow(c.Name, c.Title, c.Culprit, c.Sign, c.ToldBy, c.Next)
	return a.printRows(view.AllColumns, view.TextColumns("cause", "title", "culprit", "sign", "told_by", "next"), []model.Row{row})
}

func (a *app) explainWord(word string) error {
	definitions := explain.Lookup(word)
	for _, t := range a.rules.Thresholds() {
		if strings.EqualFold(t.Name, word) {
			definitions = append(definitions, explain.Definition{Word: t.Name, Kind: "threshold, " + t.Default + " unless set", Meaning: t.Doc})
		}
	}
	if len(definitions) == 0 {
		return fmt.Errorf("%q is no cause, rule, code or parameter that is known here; %s", word, nearest(word, ruleAndCauseNames()))
	}
	if a.style.Format == view.Table {
		view.Definitions(a.out, a.style, definitions)
		return nil
	}
	var rows []model.Row
	for _, d := range definitions {
		rows = append(rows, textRow(d.Word, d.Kind, d.Meaning))
	}
	return a.printRows(view.AllColumns, view.TextColumns("word", "kind", "meaning"), rows)
}
