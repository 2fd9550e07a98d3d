package main

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/mgcpdump/mgcpdump/analyze"
	"github.com/mgcpdump/mgcpdump/internal/filter"
	"github.com/mgcpdump/mgcpdump/internal/model"
	"github.com/mgcpdump/mgcpdump/internal/session"
	"github.com/mgcpdump/mgcpdump/internal/show/view"
	"github.com/mgcpdump/mgcpdump/internal/store"
	"github.com/mgcpdump/mgcpdump/internal/text/when"
)

// options holds the flags that commands share, and what they resolve to.
type options struct {
	format, zone       string
	redact             bool
	redactMap          string
	terms              filter.Terms
	configFile, hosts  string
	settings, disabled []string
	sites              []string
	offsetFlags        []string
	noMedia            bool
	failOn             string
	failOnIncident     string
	keptAt             string // --db
	force              bool

	style     view.Style
	filter    model.Filter // without its period
	rules     analyze.Config
	hostTable map[string][]netip.Addr
	offsets   []session.Offset
	// threshold and incidentThreshold are the severities of --fail-on and --fail-on-incident, or 0.
	threshold, incidentThreshold analyze.Severity
	// rejudge says that the settings differ from a plain run's, so that a
	// database's stored findings will not do.
	rejudge bool
}

// rfcTimers can be set by flags of their own, as well as by --set.
var rfcTimers = []string{"max1", "max2", "t-max", "t-hist"}

func complete(cmd *cobra.Command, flag string, values ...string) {
	// This fails only for a flag that does not exist, which the help test would show.
	_ = cmd.RegisterFlagCompletionFunc(flag, cobra.FixedCompletions(values, cobra.ShellCompDirectiveNoFileComp))
}

// ruleAndCauseNames lists what can be explained, or switched off.
func ruleAndCauseNames() []string {
	names := filter.RuleNames()
	for _, cause := range analyze.Causes() {
		names = append(names, cause.Name)
	}
	return names
}

func (o *options) addFormatFlag(cmd *cobra.Command) {
	cmd.Flags().StringVar(&o.format, "format", "table", "print in this `FORMAT`: table, json or csv")
	complete(cmd, "format", "table", "json", "csv")
}

func (o *options) addOutputFlags(cmd *cobra.Command) {
	cmd.Flags().StringVar(&o.zone, "tz", "UTC", "read and show times in this `ZONE`, such as local, Europe/Oslo, UTC+2 or +05:30")
	o.addRedactFlags(cmd)
}

func (o *options) addRuleFlags(cmd *cobra.Command) {
	tuningFlags.add(cmd, o.defineRuleFlags)
	complete(cmd, "disable", ruleAndCauseNames()...)
}

func (o *options) defineRuleFlags(flags *pflag.FlagSet) {
	flags.StringArrayVar(&o.settings, "set", nil, "set a threshold, as `NAME=VALUE`; \"mgcpdump explain\" lists them")
	flags.StringSliceVar(&o.disabled, "disable", nil, "switch this `RULE` or cause off")
	flags.StringArrayVar(&o.sites, "site", nil, "name a site, as `NAME=PREFIX`; other gateways are in the site of their /24 or /64")
	flags.StringVar(&o.configFile, "config", "", "read thresholds, sites and rules to disable from this TOML `FILE`")
	flags.StringVar(&o.hosts, "hosts", "", "resolve agents' names by this `FILE`, in the form of /etc/hosts")
	flags.BoolVar(&o.noMedia, "no-media", false, "do not follow RTP and T.38")
	for _, t := range view.ThresholdsOf(new(analyze.Config), "") {
		if slices.Contains(rfcTimers, t.Name) {
			flags.String(t.Name, t.Default, timerUsage(t.Name, t.Doc))
		}
	}
}

func timerUsage(name, doc string) string {
	if name == "max1" || name == "max2" {
		return "the `NUMBER` of " + doc
	}
	return doc + ", as a `DURATION`"
}

func (o *options) addFailFlag(cmd *cobra.Command) {
	cmd.Flags().StringVar(&o.failOn, "fail-on", "", "exit with 1 if a finding has this `SEVERITY` or worse: info, warning or error")
	complete(cmd, "fail-on", "info", "warning", "error")
	cmd.Flags().StringVar(&o.failOnIncident, "fail-on-incident", "", "exit with 1 if an incident has this `SEVERITY` or worse")
	complete(cmd, "fail-on-incident", "info", "warning", "error")
}

// addCommonFlags adds the flags of every command that shows part of an analysis.
func (o *options) addCommonFlags(cmd *cobra.Command) *cobra.Command {
	o.addOutputFlags(cmd)
	o.addFilterFlags(cmd)
	o.addRuleFlags(cmd)
	o.addOffsetFlag(cmd)
	return cmd
}

// resolve checks the flags, before any input is read.
func (o *options) resolve(flags *pflag.FlagSet) (err error) {
	o.style.Format = view.Format(strings.ToLower(cmp.Or(o.format, "table")))
	if f := o.style.Format; f != view.Table && f != view.JSON && f != view.CSV {
		return fmt.Errorf("--format: %q is not a format; use table, json or csv", o.format)
	}
	o.redact = o.redact || o.redactMap != ""
	o.style.Redacted = o.redact
	if o.style.Zone, err = when.Zone(o.zone); err != nil {
		return fmt.Errorf("--tz: %w", err)
	}
	if o.threshold, err = parseThreshold("--fail-on", o.failOn); err != nil {
		return err
	}
	if o.incidentThreshold, err = parseThreshold("--fail-on-incident", o.failOnIncident); err != nil {
		return err
	}
	return errors.Join(o.resolveFilter(), o.resolveRules(flags), o.resolveOffsets())
}

func parseThreshold(flag, text string) (analyze.Severity, error) {
	if text == "" {
		return 0, nil
	}
	severity, err := analyze.ParseSeverity(text)
	if err != nil {
		return 0, fmt.Errorf("%s: %w", flag, err)
	}
	return severity, nil
}

// severityCounts counts findings or incidents by their severity.
type severityCounts = [analyze.Error + 1]int64

// checkSeverities gives the outcome of --fail-on and --fail-on-incident.
func (o *options) checkSeverities(findings, incidents severityCounts) error {
	reach := func(counts severityCounts, threshold analyze.Severity) bool {
		return threshold != 0 && slices.Max(counts[threshold:]) > 0
	}
	if reach(findings, o.threshold) || reach(incidents, o.incidentThreshold) {
		return errSeverityReached
	}
	return nil
}

func nearest(given string, names []string) string {
	return "the most similar are " + strings.Join(store.Nearest(given, names), ", ")
}
