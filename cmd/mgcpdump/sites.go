package main

import (
	"cmp"
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"strings"
)

// addSite takes a prefix, or one address.
func (o *options) addSite(name, text string) error {
	prefix, err := netip.ParsePrefix(text)
	if addr, errAddr := netip.ParseAddr(text); errAddr == nil {
		prefix, err = addr.Prefix(addr.BitLen())
	}
	if err != nil {
		return fmt.Errorf("site %s: %q is not an address prefix; write it as in 10.1.0.0/16", name, text)
	}
	return o.rules.AddSite(name, prefix)
}

func (o *options) addSitesOfFlags() error {
	for _, site := range o.sites {
		name, prefixes, ok := strings.Cut(site, "=")
		if !ok {
			return fmt.Errorf("--site: write %q as NAME=PREFIX", site)
		}
		for prefix := range strings.SplitSeq(prefixes, ",") {
			if err := o.addSite(name, strings.TrimSpace(prefix)); err != nil {
				return fmt.Errorf("--site: %w", err)
			}
		}
	}
	return nil
}

// addSitesOfTable takes what TOML makes of [sites]: a prefix, a list of them, or a table for a dotted name.
func (o *options) addSitesOfTable(name string, value any) (err error) {
	switch value := value.(type) {
	case map[string]any:
		for _, key := range slices.Sorted(maps.Keys(value)) {
			err = cmp.Or(err, o.addSitesOfTable(strings.TrimPrefix(name+"."+key, "."), value[key]))
		}
	case []any:
		for _, item := range value {
			err = cmp.Or(err, o.addSite(name, fmt.Sprint(item)))
		}
	default:
		err = o.addSite(name, fmt.Sprint(value))
	}
	return err
}
