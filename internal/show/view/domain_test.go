package view

import (
	"strings"
	"testing"
)

func TestNamesLoseOnlyWhatAllShare(t *testing.T) {
	for names, want := range map[string]string{
		"aaln/1@gw1.north.example.net, gw2.north.example.net": "aaln/1@gw1, gw2",
		"gw1.north.example.net gw1.south.example.net":         "gw1.north gw1.south",
		"gw1.example.net (192.0.2.1) all *@[192.0.2.9]":       "gw1 (192.0.2.1) all *@[192.0.2.9]",
		"a.b.example.net example.net":                         "a.b.example example",
		"gw1.example.net gw2.example.org gw3.example.org":     "gw1.example.net gw2.example.org gw3.example.org",
		"gw1.example.net gw1":                                 "gw1.example.net gw1",
		"192.0.2.1 198.0.2.1":                                 "192.0.2.1 198.0.2.1",
	} {
		if got := commonDomain(strings.Fields(names)).trim(names); got != want {
			t.Errorf("%q became %q, not %q", names, got, want)
		}
	}
}
