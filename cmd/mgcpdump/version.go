package main

import (
	"cmp"
	"runtime/debug"
)

// The Makefile sets these. A plain "go build" falls back on what Go records.
var release, commit string

func version() string {
	number, revision := release, commit
	if info, ok := debug.ReadBuildInfo(); ok {
		if number == "" && info.Main.Version != "(devel)" {
			number = info.Main.Version
		}
		for _, setting := range info.Settings {
			if setting.Key == "vcs.revision" {
				revision = cmp.Or(revision, setting.Value[:min(len(setting.Value), 12)])
			}
		}
	}
	return cmp.Or(number, "devel") + " (commit " + cmp.Or(revision, "unknown") + ")"
}
