package main

import (
	"errors"

	"github.com/spf13/cobra"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/decode"
	"github.com/mgcpdump/mgcpdump/internal/input/capture"
	"github.com/mgcpdump/mgcpdump/internal/model"
	"github.com/mgcpdump/mgcpdump/internal/session/pipeline"
	"github.com/mgcpdump/mgcpdump/internal/show/view"
)

func (a *app) decodeCommand() *cobra.Command {
	var verbose bool
	cmd := a.inputCommand("decode INPUT...", "Print a line for each message, as tcpdump does", examples(
		"mgcpdump decode outage.pcap", "every message",
		"mgcpdump decode -v --finding 1 outage.pcap", "with every field explained",
		"pbpaste | mgcpdump decode -v -", "a message from a mail or a ticket",
	), func(inputs []string) (err error) {
		if inputs, err = a.spool(inputs, false); err != nil {
			return err
		}
		if a.needsDatabase(inputs) {
			return a.decodeStored(inputs, verbose)
		}
		return a.decodeStream(inputs, verbose)
	})
	cmd.Flags().BoolVarP(&verbose, "verbose", "v", false, "explain every field")
	a.addFormatFlag(cmd)
	return a.addCommonFlags(cmd)
}

// decodeStream prints messages as they are read; it needs no analysis.
func (a *app) decodeStream(inputs []string, verbose bool) error {
	reader, err := pipeline.Open(inputs, capture.Options{Stdin: a.stdin})
	if err != nil {
		return err
	}
	paths, fromPipe := reader.Paths(), reader.Size() < 0
	printer := view.NewPrinter(a.out, a.style, verbose, len(paths) > 1)
	read, err := pipeline.Decode(a.reading, reader.Run, func(batch *pipeline.Batch[decode.Message]) error {
		for i := range batch.Datagrams {
			d, messages := &batch.Datagrams[i], batch.Messages(i)
			at := view.Place{Input: paths[d.Input], Frame: d.Frame, Time: d.Time, Timing: correlate.Timing(d.Timing), Src: d.Src, Dst: d.Dst}
			for m := 0; m < len(messages) && !d.Resent; m++ {
				if err := printer.Print(&at, &messages[m]); err != nil {
					return err
				}
			}
		}
		if fromPipe {
			return errors.Join(printer.Close(), a.out.Flush())
		}
		return nil
	})
	if err = errors.Join(err, printer.Close(), a.out.Flush()); err != nil {
		return err
	}
	for _, note := range pipeline.Notes(read) {
		a.note(note)
	}
	a.explainEmpty(read.Census.Signalling, read.Census.Frames, read.Census.Explain())
	return nil
}

func (a *app) decodeStored(inputs []string, verbose bool) error {
	s, err := a.open(inputs)
	if err != nil {
		return err
	}
	printer := view.NewPrinter(a.out, a.style, verbose, len(s.overview.Inputs) > 1)
	var parsed decode.Message
	err = s.Messages(a.showing(), s.selection, func(m *model.Message) error {
		if m.Implied {
			return nil
		}
		parsed.Parse(m.Text, m.Cut)
		return printer.Print(&view.Place{
			Input: s.overview.Inputs[m.Input].Path, Frame: m.Frame, Time: m.Time, Timing: m.Timing, Src: model.ParseAddr(m.Src), Dst: model.ParseAddr(m.Dst),
		}, &parsed)
	})
	return errors.Join(err, printer.Close())
}
