package main

import (
	"cmp"
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/mgcpdump/mgcpdump/internal/session"
	"github.com/mgcpdump/mgcpdump/internal/show/extract"
	"github.com/mgcpdump/mgcpdump/internal/show/report"
	"github.com/mgcpdump/mgcpdump/internal/store"
)

var reportFormats = map[string]report.Format{
	"html": report.HTML, "htm": report.HTML, "md": report.Markdown, "markdown": report.Markdown, "json": report.JSON,
}

func (a *app) reportCommand() *cobra.Command {
	var output, format string
	cmd := a.inputCommand("report INPUT... -o FILE", "Write an incident report: .html, .md or .json", examples(
		"mgcpdump report outage.pcap -o incident.html", "one page that needs no network",
		"mgcpdump report --redact outage.pcap -o vendor.html", "without digits, names and addresses",
		"mgcpdump report --finding 1 outage.pcap -o ticket.md", "one finding, for a ticket",
	), func(inputs []string) error {
		kind := strings.ToLower(cmp.Or(format, strings.TrimPrefix(filepath.Ext(output), ".")))
		chosen, known := reportFormats[kind]
		if output == "" || !known {
			return errors.New("name the report with -o, ending in .html, .md or .json; or give -o - and --format")
		}
		return a.export(a.sessionOptions(), inputs, output, a.reportWriter(chosen))
	})
	a.addSaveFlags(cmd, &output)
	cmd.Flags().StringVar(&format, "format", "", "write this `FORMAT`, whatever the name: html, md or json")
	complete(cmd, "format", "html", "md", "json")
	return a.needing(a.addCommonFlags(cmd), func() store.Need { return report.Need(&a.filter) })
}

func (a *app) extractCommand() *cobra.Command {
	var output string
	var choice extract.Options
	cmd := a.inputCommand("extract INPUT... -o FILE.pcapng", "Save the packets of a finding, call or endpoint, with comments", examples(
		"mgcpdump extract --finding 1 outage.pcap -o proof.pcapng", "for Wireshark",
		"mgcpdump extract --call 1 --media outage.pcap -o call.pcapng", "a call with its RTP and T.38",
		"mgcpdump extract --redact outage.pcap -o shared.pcapng", "all the MGCP, safe to share",
		"mgcpdump extract --whole outage.pcap -o commented.pcapng", "every frame, with the verdict and the proofs",
	), func(inputs []string) error {
		if output == "" {
			return errors.New("name the file to write with -o, as in -o proof.pcapng")
		}
		options := a.sessionOptions()
		if choice.Whole && options.Redact {
			return extract.ErrWholeRedacted
		}
		options.ReadTwice = true
		return a.export(options, inputs, output, a.packetWriter(choice))
	})
	a.addSaveFlags(cmd, &output)
	cmd.Flags().BoolVar(&choice.Media, "media", false, "include the calls' RTP and UDPTL")
	cmd.Flags().BoolVar(&choice.Whole, "whole", false, "keep every frame under its number; filters then choose only the comments")
	return a.needing(a.addCommonFlags(cmd), func() store.Need { return store.Need{Selected: !choice.Whole, First: 1, Hashes: true} })
}

func (a *app) addSaveFlags(cmd *cobra.Command, output *string) {
	cmd.Flags().StringVarP(output, "output", "o", "", "write to this `FILE`, or - for standard output")
	cmd.Flags().BoolVar(&a.force, "force", false, "replace the file of -o even if it is a capture, a log or a database")
}

// fileWriter writes one kind of file from an analysis.
type fileWriter func(io.Writer, *session.Analysis) error

func (a *app) reportWriter(format report.Format) fileWriter {
	return func(w io.Writer, from *session.Analysis) error {
		return report.Write(a.reading, w, from, format, a.style.Zone)
	}
}

func (a *app) packetWriter(choice extract.Options) fileWriter {
	choice.Zone = a.style.Zone
	return func(w io.Writer, from *session.Analysis) error { return extract.Write(a.reading, w, from, choice) }
}

func (a *app) export(options session.Options, inputs []string, output string, write fileWriter) error {
	s := a.newSession(options)
	if output != "-" {
		if err := s.CheckOutput(a.reading, output, inputs); err != nil {
			return err
		}
	}
	analysis, err := s.Open(a.reading, inputs)
	if err != nil {
		return err
	}
	if output == "-" || isStdout(output) {
		return write(a.out, analysis)
	}
	if err := s.Save(a.reading, analysis, output, func(w io.Writer) error { return write(w, analysis) }); err != nil {
		return err
	}
	a.note("wrote " + output)
	return nil
}

// isStdout knows names such as /dev/stdout, which are links that no file may replace.
func isStdout(path string) bool {
	named, errNamed := os.Stat(path)
	stdout, errStdout := os.Stdout.Stat()
	return errNamed == nil && errStdout == nil && os.SameFile(named, stdout)
}
