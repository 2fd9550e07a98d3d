package session

import (
	"context"
	"errors"
	"net/netip"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/decode"
	"github.com/mgcpdump/mgcpdump/internal/input/align"
	"github.com/mgcpdump/mgcpdump/internal/input/capture"
	"github.com/mgcpdump/mgcpdump/internal/model"
	"github.com/mgcpdump/mgcpdump/internal/session/pipeline"
	"github.com/mgcpdump/mgcpdump/internal/store"
)

// Place is where and when a message was seen.
type Place struct {
	Input    string
	Frame    int64
	InLog    bool // Frame is a line
	Time     int64
	Timing   correlate.Timing
	Src, Dst netip.AddrPort
}

// Printer takes the messages of Decode. What it is given is valid only during the call.
type Printer interface {
	Print(*Place, *decode.Message) error
	// PrintBackhaul is called only on request, with a message as decode.FindBackhaul finds it.
	PrintBackhaul(*Place, string) error
	// Flush is called at the end, and whenever a pipe may keep the next message waiting.
	Flush() error
}

// Decode passes the selected messages in order to a Printer, which it asks for once
// it knows how many inputs there are. In the usual case that takes no analysis.
func (s *Session) Decode(ctx context.Context, inputs []string, backhaul bool, newPrinter func(inputs int, redacted bool) Printer) error {
	inputs, err := s.spool(ctx, inputs)
	if err != nil {
		return err
	}
	if !s.needsDatabase(inputs) {
		return s.decodeStream(ctx, inputs, backhaul, newPrinter)
	}
	s.options.Need = &store.Need{Selected: true}
	a, err := s.open(ctx, inputs)
	if err != nil {
		return err
	}
	printer := newPrinter(len(a.Overview.Inputs), a.Overview.Redacted)
	var parsed decode.Message
	printed, onlyQ931 := false, false
	err = a.MatchingMessages(ctx, a.Selection, func(m *model.Message) error {
		if m.Implied || m.Step == model.Backhauled && (!backhaul || m.TCPStep != correlate.TCPCarried) {
			onlyQ931 = onlyQ931 || m.TCPStep == correlate.TCPCarried
			return nil
		}
		printed = true
		src, dst := model.ParseAddr(m.Src), model.ParseAddr(m.Dst)
		in := a.Overview.Inputs[m.Input]
		at := Place{Input: in.Path, Frame: m.Frame, InLog: in.IsText(), Time: m.Time, Timing: m.Timing, Src: src, Dst: dst}
		if m.Step == model.Backhauled {
			return printer.PrintBackhaul(&at, m.Raw)
		}
		parsed.Parse(m.Text, m.Cut)
		return printer.Print(&at, &parsed)
	})
	switch {
	case err != nil || printed:
	case onlyQ931:
		s.tell("only Q.931 matches the filters; --q931 prints it")
	default:
		err = a.TellEmpty(store.Transactions)
	}
	return errors.Join(err, printer.Flush())
}

func (s *Session) decodeStream(ctx context.Context, inputs []string, backhaul bool, newPrinter func(int, bool) Printer) error {
	reader, err := pipeline.Open(inputs, capture.Options{Stdin: s.options.Stdin})
	if err != nil {
		return err
	}
	if len(reader.Paths()) > 1 { // a lone pipe is printed as it comes
		err = s.spoolPipes(ctx, reader)
	}
	if err == nil {
		_, err = align.Inputs(ctx, reader, s.options.Offsets)
	}
	if err != nil {
		return err
	}
	paths, fromPipe := reader.Paths(), reader.Size() < 0
	printer := newPrinter(len(paths), false)
	var at Place
	reading, done := ctx, func() {}
	if fromPipe { // a file's progress would garble the messages
		reading, done = s.startReading(ctx, reader.Size(), reader.Progress)
	}
	defer done()
	read, err := pipeline.Decode(reading, reader.Run, func(batch *pipeline.Batch[decode.Message]) error {
		for i := range batch.Datagrams {
			d, messages := &batch.Datagrams[i], batch.Messages(i)
			at = Place{Input: paths[d.Input], Frame: d.Frame, Time: d.Time, Timing: correlate.Timing(d.Timing), Src: d.Src, Dst: d.Dst}
			at.InLog = d.Logged
			if backhaul && d.Kind == capture.Backhaul && d.Step == capture.Carried {
				if err := printer.PrintBackhaul(&at, d.Payload); err != nil {
					return err
				}
			}
			for m := 0; m < len(messages) && !d.Resent; m++ {
				if err := printer.Print(&at, &messages[m]); err != nil {
					return err
				}
			}
		}
		if fromPipe {
			return printer.Flush()
		}
		return nil
	})
	if err = errors.Join(err, printer.Flush(), ctx.Err()); err != nil {
		return err
	}
	s.tell(pipeline.Notes(read)...)
	if read.Census.Signalling == 0 {
		s.tell(EmptyNotes(read.Census.Frames, read.Census.Explain(), false)...)
	}
	return nil
}
