package main

import (
	"github.com/spf13/cobra"

	"github.com/mgcpdump/mgcpdump/internal/session"
	"github.com/mgcpdump/mgcpdump/internal/show/view"
	"github.com/mgcpdump/mgcpdump/internal/text/escape"
)

func (a *app) analyzeCommand() *cobra.Command {
	var all bool
	cmd := a.inputCommand("analyze INPUT...", "Say what broke: the incidents, open ones first, with their findings", examples(
		"mgcpdump analyze outage.pcap", "the verdict",
		"mgcpdump analyze --number 5550142 outage.pcap", "what happened to one subscriber's call",
		"mgcpdump analyze --db outage.db outage.pcap", "also keep everything in SQLite",
		"mgcpdump analyze --fail-on-incident error --format json outage.pcap", "for a script",
	), func(inputs []string) error { return a.analyze(inputs, all) })
	cmd.Flags().StringVar(&a.keptAt, "db", "", "also keep everything in this SQLite `FILE`")
	cmd.Flags().BoolVar(&a.force, "force", false, "replace the file of --db if it exists")
	cmd.Flags().BoolVar(&all, "all", false, "show every incident and finding in full")
	a.addFailFlag(cmd)
	a.addFormatFlag(cmd)
	return a.addCommonFlags(cmd)
}

func (a *app) analyze(inputs []string, all bool) error {
	verdict, err := a.newSession(a.sessionOptions()).Judge(a.reading, inputs)
	if err != nil {
		return err
	}
	if err := a.printAnalysis(verdict, all); !isHarmless(err) {
		return err
	}
	var findings, incidents severityCounts
	for i := range verdict.Findings {
		findings[verdict.Findings[i].Severity]++
	}
	for i := range verdict.Incidents {
		incidents[verdict.Incidents[i].Severity]++
	}
	return a.checkSeverities(findings, incidents)
}

func (a *app) printAnalysis(verdict *session.Verdict, all bool) error {
	overview, findings := verdict.Overview, verdict.Findings
	a.style.Redacted = overview.Redacted
	switch a.style.Format {
	case view.JSON:
		return printJSON(a, view.AnalysisOf(verdict), " ")
	case view.CSV:
		return a.printRows(view.AllColumns, view.FindingColumns, view.FindingRows(overview, findings))
	}
	view.Verdict(a.out, a.style, verdict, all)
	return nil
}

func printJSON[T any](a *app, value T, indent string) error {
	text, err := escape.JSON(value, indent)
	if err == nil {
		_, err = a.out.Write(text)
	}
	return err
}
