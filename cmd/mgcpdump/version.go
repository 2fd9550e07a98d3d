package main

import (
	"cmp"
	"fmt"
	"runtime/debug"

	"github.com/spf13/cobra"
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

func versionCommand() *cobra.Command {
	return &cobra.Command{
		Use: "version", Short: "Print the version and its commit", Args: cobra.NoArgs,
		Example: examples("mgcpdump version", "for a bug report"),
		RunE: func(cmd *cobra.Command, _ []string) error {
			_, err := fmt.Fprintln(cmd.OutOrStdout(), "mgcpdump", version())
			return err
		},
	}
}
