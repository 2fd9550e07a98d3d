package main

import (
	"cmp"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/mgcpdump/mgcpdump/export"
	"github.com/spf13/cobra"
)

func (a *app) reportCommand() *cobra.Command {
	var output, format string
	cmd := a.inputCommand("report INPUT... -o FILE", "Write an incident report: .html, .md or .json", examples(
		"mgcpdump report outage.pcap -o incident.html", "one page that needs no network",
		"mgcpdump report --redact outage.pcap -o vendor.html", "without digits, names and addresses",
		"mgcpdump report --finding 1 outage.pcap -o ticket.md", "one finding, for a ticket",
	), func(inputs []string) error {
		kind := strings.ToLower(cmp.Or(format, strings.TrimPrefix(filepath.Ext(output), ".")))
		known := map[string]export.Format{"html": export.HTML, "htm": export.HTML, "md": export.Markdown, "markdown": export.Markdown, "json": export.JSON}
		if output == "" || known[kind] == "" {
			return errors.New("name the report with -o, ending in .html, .md or .json; or give -o - and --format")
		}
		return a.export(inputs, output, export.Options{Format: known[kind]})
	})
	cmd.Flags().StringVarP(&output, "output", "o", "", "write to this `FILE`, or - for standard output")
	cmd.Flags().StringVar(&format, "format", "", "write this `FORMAT`, whatever the name: html, md or json")
	complete(cmd, "format", "html", "md", "json")
	return a.addCommonFlags(cmd)
}

func (a *app) extractCommand() *cobra.Command {
	var output string
	var media bool
	cmd := a.inputCommand("extract INPUT... -o FILE.pcapng", "Save the packets of a finding, call or endpoint, with comments", examples(
		"mgcpdump extract --finding 1 outage.pcap -o proof.pcapng", "for Wireshark",
		"mgcpdump extract --call 1 --media outage.pcap -o call.pcapng", "a call with its RTP and T.38",
		"mgcpdump extract --redact outage.pcap -o shared.pcapng", "all the MGCP, fit to share",
	), func(inputs []string) (err error) {
		if output == "" {
			return errors.New("name the file to write with -o, as in -o proof.pcapng")
		}
		if inputs, err = a.spool(inputs, true); err != nil { // they are read again
			return err
		}
		return a.export(inputs, output, export.Options{Format: export.Pcapng, Media: media})
	})
	cmd.Flags().StringVarP(&output, "output", "o", "", "write to this `FILE`, or - for standard output")
	cmd.Flags().BoolVar(&media, "media", false, "include the calls' RTP and UDPTL")
	return a.addCommonFlags(cmd)
}

func (a *app) export(inputs []string, output string, options export.Options) error {
	options.Zone, options.Redact, a.redact = a.style.Zone, a.redact, false // package export needs the original too
	s, err := a.open(inputs)
	if err != nil {
		return err
	}
	options.Filter = export.Filter(s.filter)
	if output == "-" {
		return export.Write(a.showing(), a.out, s.Path(), options)
	}
	if err := a.save(s, output, options); err != nil {
		return err
	}
	a.note("wrote " + output)
	return nil
}

// save replaces a file only once its successor is complete, and never an input.
func (a *app) save(s *session, path string, options export.Options) error {
	existing, err := os.Stat(path)
	if err == nil && !existing.Mode().IsRegular() { // such as /dev/stdout
		return writeAndClose(path, func() (*os.File, error) { return os.OpenFile(path, os.O_WRONLY, 0) }, a.exporter(s, options))
	}
	inputs := []string{s.Path()}
	for _, in := range s.overview.Inputs {
		inputs = append(inputs, in.FullPath)
	}
	if err := spareInputs(path, inputs); err != nil {
		return err
	}
	temporary := filepath.Join(filepath.Dir(path), "."+filepath.Base(path)+"."+rand.Text()+".part")
	a.atExit(func() { _ = os.Remove(temporary) })
	create := func() (*os.File, error) { return os.OpenFile(temporary, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600) }
	if err := writeAndClose(path, create, a.exporter(s, options)); err != nil {
		return err
	}
	return os.Rename(temporary, path)
}

func (a *app) exporter(s *session, options export.Options) func(io.Writer) error {
	return func(w io.Writer) error { return export.Write(a.showing(), w, s.Path(), options) }
}

// writeAndClose words its errors with the name that the user gave.
func writeAndClose(name string, open func() (*os.File, error), write func(io.Writer) error) error {
	file, err := open()
	if err == nil {
		err = cmp.Or(write(file), file.Close())
	}
	if pathErr := (*fs.PathError)(nil); errors.As(err, &pathErr) && (file == nil || pathErr.Path == file.Name()) {
		return fmt.Errorf("cannot write %s: %w", name, pathErr.Err)
	}
	return err
}
