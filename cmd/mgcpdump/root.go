package main

import (
	"fmt"
	"os"
	"strings"

	"github.com/spf13/cobra"
)

// helpTemplate opens with examples, which is what a hurried reader wants.
const helpTemplate = `{{.Short}}
{{if .Example}}
Examples:
{{.Example}}
{{end}}{{if .Long}}
{{.Long}}
{{end}}
Usage:
  {{.UseLine}}{{if .HasAvailableSubCommands}}

Commands:{{range .Commands}}{{if .IsAvailableCommand}}
  {{rpad .Name 13}} {{.Short}}{{end}}{{end}}{{end}}

{{flagsHelp .}}`

const aboutInputs = `An INPUT is a capture, a text log, a database written with --db, a directory or zip
archive of these, or - for standard input. Several are merged by time.`

func (a *app) command() *cobra.Command {
	cobra.EnableCommandSorting = false
	root := a.analyzeCommand()
	root.Use = "mgcpdump [COMMAND] INPUT..."
	root.Short = "mgcpdump says what went wrong in MGCP"
	root.Example = examples(
		"mgcpdump outage.pcap", "what broke",
		"mgcpdump flow --incident 1 outage.pcap", "the messages that prove it",
		"mgcpdump report outage.pcap -o incident.html", "a report to share",
		"mgcpdump live -i eth1 --db voice.db", "watch a mirror port")
	root.Version = version()
	root.SilenceErrors = true
	root.SilenceUsage = true
	root.SuggestionsMinimumDistance = 2
	root.Flags().Bool("version", false, "print the version and its commit")
	root.SetVersionTemplate("mgcpdump {{.Version}}\n")
	cobra.AddTemplateFunc("flagsHelp", flagsHelp)
	root.SetHelpTemplate(helpTemplate)
	root.SetOut(a.out)
	root.SetFlagErrorFunc(func(cmd *cobra.Command, err error) error {
		return fmt.Errorf(`%w; see "%s --help"`, err, cmd.CommandPath())
	})
	root.Args = func(cmd *cobra.Command, args []string) error {
		if len(args) > 0 {
			if _, err := os.Stat(args[0]); err != nil && args[0] != "-" && len(cmd.SuggestionsFor(args[0])) > 0 {
				return fmt.Errorf(`there is no file or command %q; did you mean "%s"?`, args[0], cmd.SuggestionsFor(args[0])[0])
			}
		}
		return needsInput(cmd, args)
	}
	root.AddCommand(a.analyzeCommand(), a.decodeCommand())
	root.AddCommand(a.listCommands()...)
	root.AddCommand(a.timelineCommand(), a.flowCommand(), a.queryCommand(),
		a.reportCommand(), a.extractCommand(), a.liveCommand(), a.tuiCommand(), a.shipCommand(), a.explainCommand(),
		versionCommand(), manCommand())
	a.addTerminalFlags(append([]*cobra.Command{root}, root.Commands()...)...)
	root.InitDefaultCompletionCmd()
	for _, cmd := range root.Commands() {
		if cmd.Name() == "completion" {
			cmd.Example = examples("source <(mgcpdump completion bash)", "complete commands, flags and rules")
		}
	}
	return root
}

// examples lays out pairs of a command and what it is for.
func examples(pairs ...string) string {
	width := 0
	for i := 0; i < len(pairs); i += 2 {
		width = max(width, len(pairs[i]))
	}
	var lines []string
	for i := 0; i < len(pairs); i += 2 {
		lines = append(lines, fmt.Sprintf("  %-*s  # %s", width, pairs[i], pairs[i+1]))
	}
	return strings.Join(lines, "\n")
}

func needsInput(cmd *cobra.Command, args []string) error {
	if len(args) == 0 {
		return fmt.Errorf(`name a capture, a log or a database, or - for standard input; see "%s --help"`, cmd.CommandPath())
	}
	return nil
}

// inputCommand returns a command that reads inputs, with the flags that they all share.
func (a *app) inputCommand(use, short, example string, run func(inputs []string) error) *cobra.Command {
	cmd := &cobra.Command{Use: use, Short: short, Example: example, Long: aboutInputs, Args: needsInput}
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if err := a.resolve(cmd.Flags()); err != nil {
			return err
		}
		if err := a.adaptToTerminal(cmd); err != nil {
			return err
		}
		return a.withWayBack(func() error { return run(args) })
	}
	cmd.Flags().SortFlags = false
	return cmd
}
