package main

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"time"
	_ "time/tzdata" // a static binary cannot count on the system's

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/mgcpdump/mgcpdump/analyze"
	"github.com/mgcpdump/mgcpdump/internal/model"
	"github.com/mgcpdump/mgcpdump/internal/session"
	"github.com/mgcpdump/mgcpdump/internal/show/view"
	"github.com/mgcpdump/mgcpdump/internal/store"
)

// options holds the flags that commands share, and what they resolve to.
type options struct {
	format, zone       string
	redact             bool
	redactMap          string
	filter             model.Filter
	hostFilter         []string
	since, until       string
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

func ruleNames() (names []string) {
	for _, rule := range analyze.Rules() {
		names = append(names, rule.Name)
	}
	return names
}

// ruleAndCauseNames lists what can be explained, or switched off.
func ruleAndCauseNames() []string {
	names := ruleNames()
	for _, cause := range analyze.Causes() {
		names = append(names, cause.Name)
	}
	return names
}

func (o *options) addFormatFlag(cmd *cobra.Command) {
	cmd.Flags().StringVar(&o.format, "format", "table", "print a `FORMAT`: table, json or csv")
	complete(cmd, "format", "table", "json", "csv")
}

func (o *options) addOutputFlags(cmd *cobra.Command) {
	cmd.Flags().StringVar(&o.zone, "tz", "UTC", "show times in this `ZONE`, such as Local, Europe/Oslo or +05:30")
	o.addRedactFlags(cmd)
}

func (o *options) addFilterFlags(cmd *cobra.Command) {
	flags, f := cmd.Flags(), &o.filter
	flags.StringArrayVar(&f.Endpoints, "endpoint", nil, "only this endpoint; the `NAME` may hold * and [1-4], and may lack its domain")
	flags.StringSliceVar(&f.Gateways, "gateway", nil, "only the gateway of this `NAME`")
	flags.StringSliceVar(&o.hostFilter, "host", nil, "only what went to or from this `ADDRESS`")
	flags.StringSliceVar(&f.Numbers, "number", nil, "only calls whose dialled or calling number holds these `DIGITS`")
	flags.StringSliceVar(&f.Calls, "call", nil, "only this call, by our `ID` or any leg's C:")
	flags.Int64SliceVar(&f.Incidents, "incident", nil, "only the incident with this `ID`, and what belongs to it")
	flags.Lookup("incident").DefValue = ""
	flags.BoolVar(&f.Open, "open", false, "only incidents and findings that are not over, and what belongs to them")
	flags.Int64SliceVar(&f.Findings, "finding", nil, "only the finding with this `ID`")
	flags.Lookup("finding").DefValue = ""
	flags.StringSliceVar(&f.Rules, "rule", nil, "only findings of this `RULE`")
	flags.StringVar(&o.since, "since", "", "only from this `TIME` on: RFC 3339, 10:15:00, +30s after the start, or 5m before the end")
	flags.StringVar(&o.until, "until", "", "only up to this `TIME`")
	complete(cmd, "rule", ruleNames()...)
}

func (o *options) addRuleFlags(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.StringArrayVar(&o.settings, "set", nil, "set a threshold, as `NAME=VALUE`; \"mgcpdump explain\" lists them")
	flags.StringSliceVar(&o.disabled, "disable", nil, "switch this `RULE` or cause off")
	flags.StringArrayVar(&o.sites, "site", nil, "name a site, as `NAME=PREFIX`; other gateways are in the site of their /24 or /64")
	flags.StringVar(&o.configFile, "config", "", "read thresholds, sites and rules to disable from this TOML `FILE`")
	flags.StringVar(&o.hosts, "hosts", "", "resolve agents' names by this `FILE`, in the form of /etc/hosts")
	flags.BoolVar(&o.noMedia, "no-media", false, "do not follow RTP and T.38")
	for _, t := range view.ThresholdsOf(new(analyze.Config), "") {
		if slices.Contains(rfcTimers, t.Name) {
			flags.String(t.Name, t.Default, "a `LIMIT`: "+t.Doc)
		}
	}
	complete(cmd, "disable", ruleAndCauseNames()...)
}

func (o *options) addFailFlag(cmd *cobra.Command) {
	cmd.Flags().StringVar(&o.failOn, "fail-on", "", "exit with 1 if a finding is at least of this `SEVERITY`: info, warning or error")
	complete(cmd, "fail-on", "info", "warning", "error")
	cmd.Flags().StringVar(&o.failOnIncident, "fail-on-incident", "", "exit with 1 if an incident is at least of this `SEVERITY`")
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
		return fmt.Errorf("--format: %q is no format; use table, json or csv", o.format)
	}
	o.redact = o.redact || o.redactMap != ""
	o.style.Redacted = o.redact
	if o.style.Zone, err = parseZone(o.zone); err != nil {
		return err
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

func parseZone(name string) (*time.Location, error) {
	if offset, err := time.Parse("-07:00", name); err == nil {
		_, seconds := offset.Zone()
		return time.FixedZone(name, seconds), nil
	}
	if strings.EqualFold(name, "local") {
		return time.Local, nil
	}
	zone, err := time.LoadLocation(name)
	if err != nil {
		return nil, fmt.Errorf("--tz: there is no time zone %q; use a name such as Europe/Oslo, or an offset such as +05:30", name)
	}
	return zone, nil
}

func (o *options) resolveFilter() error {
	for _, host := range o.hostFilter {
		addr, err := netip.ParseAddr(strings.Trim(host, "[]"))
		if err != nil {
			return fmt.Errorf("--host: %q is no IP address; for a name, use --gateway", host)
		}
		o.filter.Hosts = append(o.filter.Hosts, addr.Unmap())
	}
	for _, rule := range o.filter.Rules {
		if _, isCause := analyze.LookupCause(rule); isCause {
			return fmt.Errorf(`--rule: %s is a cause of incidents; find its id with "mgcpdump incidents", and use --incident`, rule)
		}
		if _, ok := analyze.LookupRule(rule); !ok {
			return fmt.Errorf("--rule: there is no rule %q; %s", rule, nearest(rule, ruleNames()))
		}
	}
	_, _, err := o.period(new(model.Overview))
	return err
}

func nearest(given string, names []string) string {
	return "the nearest are " + strings.Join(store.Nearest(given, names), ", ")
}

func (o *options) filtered() bool { return !o.filter.IsEmpty() || o.since != "" || o.until != "" }

// period reads --since and --until, which may be relative to the input.
func (o *options) period(input *model.Overview) (since, until int64, err error) {
	if since, err = o.parseTime(o.since, input, false); err != nil {
		return 0, 0, fmt.Errorf("--since: %w", err)
	}
	if until, err = o.parseTime(o.until, input, true); err != nil {
		return 0, 0, fmt.Errorf("--until: %w", err)
	}
	return since, until, nil
}

var dateLayouts = []string{time.RFC3339, "2006-01-02T15:04:05", time.DateTime, "2006-01-02 15:04", "2006-01-02T15:04", time.DateOnly}

// parseTime takes a time of day, at the end of a period, to include all of its
// last second or minute.
func (o *options) parseTime(text string, input *model.Overview, isEnd bool) (int64, error) {
	if text == "" {
		return 0, nil
	}
	if offset, err := parseDuration(text); err == nil && strings.HasPrefix(text, "+") {
		return int64(input.First.Add(offset)), nil
	} else if err == nil {
		return int64(input.Last.Add(-offset.Abs())), nil
	}
	for _, layout := range dateLayouts {
		if t, err := time.ParseInLocation(layout, text, o.style.Zone); err == nil {
			return t.UnixNano(), nil
		}
	}
	for layout, unit := range map[string]time.Duration{time.TimeOnly: time.Second, "15:04": time.Minute} {
		clock, err := time.Parse(layout, text)
		if err != nil {
			continue
		}
		start := o.style.Local(int64(input.First))
		t := time.Date(start.Year(), start.Month(), start.Day(), clock.Hour(), clock.Minute(), clock.Second(), clock.Nanosecond(), o.style.Zone)
		if next := t.AddDate(0, 0, 1); t.Add(unit).Before(start) && next.UnixNano() <= int64(input.Last) {
			t = next // the capture passes midnight
		}
		if isEnd && !strings.Contains(text, ".") {
			t = t.Add(unit - 1)
		}
		return t.UnixNano(), nil
	}
	return 0, fmt.Errorf("%q is no time; write 2025-03-14T10:15:00Z, 10:15:00, +30s after the start, or 5m before the end", text)
}
