package main

import (
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// flagGroup is a heading in the help. A flag that has no group is the command's own.
type flagGroup string

const (
	ownFlags    flagGroup = "Flags"
	filterFlags flagGroup = "Filters"
	tuningFlags flagGroup = "Tuning"
)

// flagGroups are in the order of the help.
var flagGroups = []flagGroup{ownFlags, filterFlags, tuningFlags}

const groupAnnotation = "group"

// add gives a command some flags under this heading.
func (g flagGroup) add(cmd *cobra.Command, define func(*pflag.FlagSet)) {
	flags := &pflag.FlagSet{}
	define(flags)
	flags.VisitAll(func(f *pflag.Flag) {
		f.Annotations = map[string][]string{groupAnnotation: {string(g)}}
		cmd.Flags().AddFlag(f)
	})
}

// of returns those flags of a command that are under this heading.
func (g flagGroup) of(cmd *cobra.Command) *pflag.FlagSet {
	flags := &pflag.FlagSet{}
	cmd.Flags().VisitAll(func(f *pflag.Flag) {
		if named := f.Annotations[groupAnnotation]; slices.Contains(named, string(g)) || len(named) == 0 && g == ownFlags {
			flags.AddFlag(f)
		}
	})
	return flags
}

func flagsHelp(cmd *cobra.Command) string {
	var sections []string
	for _, group := range flagGroups {
		if flags := group.of(cmd); flags.HasAvailableFlags() {
			sections = append(sections, string(group)+":\n"+flags.FlagUsagesWrapped(100))
		}
	}
	return strings.Join(sections, "\n")
}
