package analyze

import (
	"fmt"
	"net/netip"
	"regexp"
	"slices"
)

// Site is a prefix that the configuration names.
type Site struct {
	Name   string
	Prefix netip.Prefix
}

var siteName = regexp.MustCompile(`^[\w-]+(\.[\w-]+)*$`)

// AddSite says that the gateways in a prefix share a site. A site may have several prefixes, and the
// longest that holds an address wins. Any other address is in the site of its /24 or /64.
func (c *Config) AddSite(name string, prefix netip.Prefix) error {
	if !siteName.MatchString(name) {
		return fmt.Errorf("%q cannot name a site; use letters, digits, dots and dashes", name)
	}
	if !prefix.IsValid() {
		return fmt.Errorf("site %s has no valid prefix; write it as in 10.1.0.0/16", name)
	}
	prefix = prefix.Masked()
	if at := slices.IndexFunc(c.sites, func(s Site) bool { return s.Prefix == prefix }); at >= 0 && c.sites[at].Name != name {
		return fmt.Errorf("%s is given to two sites, %s and %s", prefix, c.sites[at].Name, name)
	}
	c.sites = append(slices.Clip(c.sites), Site{name, prefix})
	return nil
}

// Sites lists what AddSite was given.
func (c *Config) Sites() []Site { return slices.Clone(c.sites) }

// culprit is whom an incident names. It can be compared.
type culprit struct {
	kind CulpritKind
	name string
	// gateway is the ID of the gateway, for the kinds that name one: two may share a name.
	gateway int64
}

func (c *Config) siteOf(addr netip.Addr) culprit {
	const usualIPv4, usualIPv6 = 24, 64
	var named Site
	for _, s := range c.sites {
		if s.Prefix.Contains(addr) && s.Prefix.Bits() > named.Prefix.Bits() {
			named = s
		}
	}
	if named.Name != "" {
		return culprit{kind: SiteCulprit, name: named.Name}
	}
	bits := usualIPv6
	if addr.Is4() {
		bits = usualIPv4
	}
	return culprit{kind: PrefixCulprit, name: netip.PrefixFrom(addr, bits).Masked().String()}
}
