package pipeline

import (
	"maps"
	"net/netip"
	"slices"

	"github.com/mgcpdump/mgcpdump/analyze"
	"github.com/mgcpdump/mgcpdump/internal/model"
	"github.com/mgcpdump/mgcpdump/internal/text/redact"
)

// withRedactedSites returns the configuration for an analysis that sees only stand-ins.
// No step of it can fail, since each value comes from a valid configuration.
func withRedactedSites(original *analyze.Config, redactor *redact.Redactor) (config analyze.Config) {
	for _, threshold := range original.Thresholds() {
		_ = config.Set(threshold.Name, threshold.Value)
	}
	for _, rule := range original.Disabled() {
		_ = config.Disable(rule)
	}
	for _, site := range original.Sites() {
		if prefix := redactor.Site(site.Prefix); prefix.IsValid() {
			_ = config.AddSite(redactor.Apply(redact.SiteName, redact.Value{Text: site.Name}), prefix)
		}
	}
	return config
}

// redacted returns the options for an analysis that sees only stand-ins, if it is one.
func (o Options) redacted() Options {
	if o.Redactor == nil {
		return o
	}
	hosts := map[string][]netip.Addr{}
	for _, name := range slices.Sorted(maps.Keys(o.Hosts)) {
		standIn := o.Redactor.Apply(redact.AgentName, redact.Value{Text: name})
		for _, addr := range o.Hosts[name] {
			hosts[standIn] = append(hosts[standIn], o.Redactor.Addr(addr))
		}
	}
	o.Rules, o.Hosts = withRedactedSites(&o.Rules, o.Redactor), hosts
	return o
}

// shownInput hides where an input is, in a redacted run.
func (o *Options) shownInput(number int32, in model.Input) model.Input {
	if o.Redactor != nil {
		in.Path, in.FullPath = o.Redactor.Apply(redact.FileName, redact.Value{Text: in.Path, Input: int64(number)}), ""
	}
	return in
}

// shownNotes is for when the reading is over, and no longer uses the redactor.
func (o *Options) shownNotes(notes []string) []string {
	for i := 0; o.Redactor != nil && i < len(notes); i++ {
		notes[i] = o.Redactor.Apply(redact.Prose, redact.Value{Text: notes[i]})
	}
	return notes
}
