package pipeline

import (
	"maps"
	"net/netip"
	"slices"

	"github.com/mgcpdump/mgcpdump/analyze"
	"github.com/mgcpdump/mgcpdump/internal/input/capture"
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

// shownInput hides where an input is, in a redacted run. The redactor itself belongs to the goroutine that reads.
func (o *Options) shownInput(number int32, in model.Input) model.Input {
	if o.Redactor != nil {
		in.Path, in.FullPath = redact.InputName(int64(number), in.Path), ""
	}
	return in
}

// shownNotes is for when the reading is over, and no longer uses the redactor.
func (e *engine) shownNotes(read capture.Result) []string {
	if e.Redactor == nil {
		return Notes(read)
	}
	paths := map[int64]string{}
	for number, in := range read.Inputs {
		paths[int64(e.firstInput)+int64(number)] = in.Path
	}
	notes, shown := Notes(read), e.Redactor.Notes(paths)
	for i := range notes {
		notes[i] = shown(notes[i])
	}
	return notes
}

// redact rewrites the datagrams before they are decoded, for a live run, which has no finished database to redact.
func (b *Batch[M]) redact(r *redact.Redactor) {
	for i := range b.Datagrams {
		d, record := &b.Datagrams[i], "datagram"
		switch d.Kind {
		case capture.Name:
			name, addr := r.Answer(d.Payload, d.Src.Addr())
			d.Payload, d.Src, d.Dst, d.Note = name, netip.AddrPortFrom(addr, 0), netip.AddrPort{}, ""
			continue
		case capture.Unreachable:
			record = "refusal"
		case capture.Backhaul:
			record = "backhaul datagram"
		}
		if d.Src, d.Dst = r.AddrPort(d.Src), r.AddrPort(d.Dst); d.Kind != capture.Media {
			d.Note = r.Apply(redact.ClassOf(record, "Note"), redact.Value{Text: d.Note})
			d.Payload = r.Apply(redact.ClassOf(record, "Payload"), redact.Value{Text: d.Payload})
		}
	}
}
