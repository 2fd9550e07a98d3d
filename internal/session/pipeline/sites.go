package pipeline

import (
	"github.com/mgcpdump/mgcpdump/analyze"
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
