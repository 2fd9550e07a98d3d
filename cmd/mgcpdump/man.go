package main

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// manCommand is for packaging. The pages come from the same text as --help.
func manCommand() *cobra.Command {
	write := func(cmd *cobra.Command, args []string) error {
		for _, page := range append(cmd.Root().Commands(), cmd.Root()) {
			if !page.IsAvailableCommand() {
				continue
			}
			name := strings.ReplaceAll(page.CommandPath(), " ", "-")
			if err := os.WriteFile(filepath.Join(args[0], name+".1"), []byte(manPage(name, page)), 0o644); err != nil {
				return err
			}
		}
		return nil
	}
	return &cobra.Command{Use: "man DIR", Short: "Write the man pages", Hidden: true, Args: cobra.ExactArgs(1), RunE: write}
}

var roff = strings.NewReplacer(`\`, `\e`, "-", `\-`, "'", `\(aq`, "\n.", "\n\\&.")

func manPage(name string, cmd *cobra.Command) string {
	var page strings.Builder
	section := func(title, text string) {
		if text != "" {
			fmt.Fprintf(&page, ".SH %s\n%s\n", title, strings.TrimRight(text, "\n"))
		}
	}
	fmt.Fprintf(&page, ".TH %s 1 \"\" \"mgcpdump %s\" \"User Commands\"\n", strings.ToUpper(name), release)
	section("NAME", roff.Replace(name+" - "+cmd.Short))
	section("SYNOPSIS", ".B "+roff.Replace(cmd.UseLine()))
	section("DESCRIPTION", roff.Replace(cmd.Long))
	var examples, commands string
	for line := range strings.Lines(cmd.Example) {
		command, purpose, _ := strings.Cut(line, "  # ")
		quoted := strings.ReplaceAll(roff.Replace(strings.TrimSpace(command)), `"`, `\(dq`)
		examples += fmt.Sprintf(".TP\n.B %s\n%s\n", quoted, roff.Replace(strings.TrimSpace(purpose)))
	}
	for _, sub := range cmd.Commands() {
		if sub.IsAvailableCommand() {
			commands += fmt.Sprintf(".TP\n.B %s\n%s\n", sub.Name(), roff.Replace(sub.Short))
		}
	}
	section("EXAMPLES", examples)
	section("COMMANDS", commands)
	section("OPTIONS", manFlags(ownFlags.of(cmd)))
	section("FILTERS", manFlags(filterFlags.of(cmd)))
	section("TUNING", manFlags(tuningFlags.of(cmd)))
	section("EXIT STATUS", "0 if it ran; 1 if a finding reached \\-\\-fail\\-on, or an incident \\-\\-fail\\-on\\-incident; "+
		"2 for bad usage, an input that cannot be read, or work that was lost or cut short.")
	if cmd.HasParent() {
		section("SEE ALSO", ".BR mgcpdump (1)")
	}
	return page.String()
}

func manFlags(flags *pflag.FlagSet) (text string) {
	flags.VisitAll(func(f *pflag.Flag) {
		value, usage := pflag.UnquoteUsage(f)
		if f.Shorthand != "" {
			value += " (or -" + f.Shorthand + ")"
		}
		text += fmt.Sprintf(".TP\n.B %s\n%s\n", roff.Replace(strings.TrimSpace("--"+f.Name+" "+value)), roff.Replace(usage))
	})
	return text
}
