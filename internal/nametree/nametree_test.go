package nametree

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/mgcpdump/mgcpdump/decode"
)

func TestAWildcardIsOfferedLittleMoreThanItCovers(t *testing.T) {
	var tree Tree
	for span := 1; span <= 200; span++ {
		for channel := 1; channel <= 9; channel++ {
			tree.Add(fmt.Sprintf("ds/ds1-%d/%d", span, channel))
			tree.Add(fmt.Sprintf("ts/%d/%d", channel, span))
		}
	}
	for pattern, want := range map[string]int{
		"ds/ds1-123/*": 9, "DS/DS1-[123-124]/*": 18, "ds/ds1-123/[1-8000]": 9, "ts/*/123": 9, "*/ds1-123/$": 9, "aaln/*": 0, "*": 3600,
	} {
		if got := len(tree.Candidates([]string{pattern})); got != want {
			t.Errorf("%s is offered %d names, want %d", pattern, got, want)
		}
	}
}

func FuzzNoCoveredNameIsLeftOut(f *testing.F) {
	const names = "ds/07/1 ds/10/1 ds/1 ds/a101b/2 ds/[1-2]/1 ds/x/ a/b/c/d/e/f/g/h/i/j a/b/c/d/e/f/g/h"
	for _, pattern := range []string{
		"ds/[7-7]/1", "ds/[9-10]/*", "ds/*", "DS/A1[1-2]B/2", "ds/[1-2]/1", "*/*/1", "ds/x/", "ds/[1-99999]/$",
		"a/b/c/d/e/f/g/h/*/j", "a/b/c/d/e/f/g/*", "a/b/c/d/e/f/g/h",
	} {
		f.Add(names, pattern)
	}
	f.Fuzz(func(t *testing.T, names, pattern string) {
		var tree Tree
		locals := strings.Fields(names)
		for _, local := range locals {
			tree.Add(local)
		}
		scope := decode.Scope{Selection: decode.Selection{Patterns: []string{pattern}}}
		offered := tree.Candidates(scope.Patterns)
		for place, local := range locals {
			if scope.Covers(local) && !slices.Contains(offered, place) {
				t.Errorf("%q covers %q, which is not offered", pattern, local)
			}
		}
	})
}
