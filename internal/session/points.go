package session

import (
	"cmp"
	"context"

	"github.com/mgcpdump/mgcpdump/internal/input/align"
	"github.com/mgcpdump/mgcpdump/internal/input/capture"
)

// Offset is how far the user says that an input's clock is ahead.
type Offset = align.Offset

// spoolPipes saves the pipes among the inputs, if their clocks may have to be aligned, or their packets are needed again.
func (s *Session) spoolPipes(ctx context.Context, reader *capture.Reader) error {
	if reader.Size() >= 0 {
		return nil
	}
	reading, done := s.startReading(ctx, -1, reader.Progress)
	defer done()
	newPath := func() (string, error) { return s.WorkingFile("pipe") }
	return cmp.Or(reader.Spool(reading, s.options.ReadTwice, newPath), ctx.Err())
}

// align finds the capture points, and has the reader merge them on one clock.
func (s *Session) align(ctx context.Context, reader *capture.Reader) (*align.Plan, error) {
	if err := s.spoolPipes(ctx, reader); err != nil {
		return nil, err
	}
	return align.Inputs(ctx, reader, s.options.Offsets)
}
