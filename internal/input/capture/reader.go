package capture

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"sync/atomic"
	"time"

	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

const (
	probeWindow   = 4096 // bytes that are read at a time to find where a file starts
	probeFrames   = 1000 // a file with no time in so many frames counts as having none
	framesPerPass = 4096
)

// Options configure a Reader.
type Options struct {
	Stdin   io.Reader
	OpenLog func(io.Reader) Log // reads text; nil refuses it
	// OpenDatabase replays the messages of a database, and returns nil for any other file.
	OpenDatabase func(path string) (Log, error)
	Hash         bool // record each input's SHA-256
	// Live lets time go on once a pipe, the only input, has been silent for SilenceThreshold.
	Live bool
	// OnFrame, if set, sees each frame before it is decoded.
	OnFrame func(input int32, f *Frame)
	// Cite, if set, gives each frame another number, and returns its input's.
	Cite func(f *Frame) int32
	// OnIdle, if set, is called whenever a pipe has nothing to read.
	OnIdle func()
}

// Reader merges files into one stream by time. Files are open only while the
// stream passes through them, so a directory may hold thousands.
type Reader struct {
	options Options
	inputs  []*input
	listed  *listing
	read    atomic.Int64
	clock   steadyClock
	decoder *Decoder
	parts   []*input         // further readers of files whose interfaces are placed apart
	points  map[uint8]*watch // nil unless the inputs are placed
}

// Open lists the inputs, and refuses any named file that cannot be read.
func Open(paths []string, options Options) (*Reader, error) {
	listed, err := listInputs(paths)
	if err != nil {
		return nil, err
	}
	r := &Reader{options: options, listed: listed}
	for _, in := range listed.inputs {
		content := Binary
		if in.listed {
			content, _ = in.content() // the probe will say what is wrong
		}
		if in.isExtract = content == OwnExtract; content == OwnReport {
			listed.ignore(in, "a report by mgcpdump")
		} else if err := r.probe(in); err == nil {
			r.inputs = append(r.inputs, in)
		} else if in.listed {
			listed.skip(in.Path, err)
		} else {
			return nil, fmt.Errorf("%s: %w", in.Path, err)
		}
	}
	r.inputs = listed.withoutCopies(r.inputs)
	for i, in := range r.inputs {
		in.index = int32(i)
	}
	if why := slices.Concat(listed.skipped, listed.ignored); len(r.inputs) == 0 && len(why) > 0 {
		return nil, fmt.Errorf("no file can be read; %s: %s", why[0].Path, why[0].Text)
	}
	return r, nil
}

// probe finds the kind of a file and the time of its first packet.
func (r *Reader) probe(in *input) error {
	if !in.regular {
		return nil
	}
	file, err := in.open()
	if err != nil {
		return words.WithoutPath(err)
	}
	defer func() { _ = file.Close() }()
	source, err := r.recognise(in, file, probeWindow)
	defer source.close()
	if replay, ok := source.log.(Replay); ok && in.listed {
		in.madeFrom = replay.InputSizes()
	}
	var f Frame
	_, isDatabase := source.log.(Replay)
	in.isOtherText = source.log != nil && !isDatabase
	for tries := 0; err == nil && tries < probeFrames && source.Next(&f) == nil; tries++ {
		in.isOtherText = false
		if f.Timing != Untimed {
			in.startsAt, in.hasPackets = f.Time, source.log == nil
			break
		}
	}
	in.interfaces, in.isPlain = source.interfaceNames(), in.hasPackets && source.in.from == file && in.member == nil
	return err
}

func (r *Reader) recognise(in *input, from io.Reader, size int) (opened, error) {
	if in.regular && r.options.OpenDatabase != nil {
		if replay, err := r.options.OpenDatabase(in.location()); replay != nil || err != nil {
			return opened{Source: replay, log: replay}, err
		}
	}
	return recognise(from, size, r.options.OpenLog)
}

// Paths lists the inputs, in the order of their numbers.
func (r *Reader) Paths() []string {
	paths := make([]string, len(r.inputs))
	for i, in := range r.inputs {
		paths[i] = in.Path
	}
	return paths
}

// Progress returns the bytes read so far.
// It may be called from any goroutine.
func (r *Reader) Progress() (read int64) { return r.read.Load() }

// Size returns the bytes of all inputs, or -1 if one is a pipe. Call it before Run.
func (r *Reader) Size() (total int64) {
	for _, in := range r.inputs {
		if !in.regular {
			return -1
		}
		total += in.Size
	}
	return total
}

// Result is what a Reader found out about its inputs.
type Result struct {
	Inputs  []Input
	Skipped []FileNote // files of a directory that could not be read
	Ignored []FileNote // and those that are our own output
	Census  Census
}

// Run passes every frame to decoder, until the inputs or ctx end. Damage in a
// file ends that file with a note; only a pipe of an unknown kind is an error.
func (r *Reader) Run(ctx context.Context, decoder *Decoder) (Result, error) {
	r.decoder = decoder
	waiting := slices.Concat(r.inputs, r.parts)
	slices.SortStableFunc(waiting, func(a, b *input) int { return cmp.Compare(a.startsAt, b.startsAt) })
	var open []*input
	var failure error
	for ctx.Err() == nil && failure == nil && len(waiting)+len(open) > 0 {
		slices.SortFunc(open, func(a, b *input) int {
			return cmp.Or(cmp.Compare(a.source.time, b.source.time), cmp.Compare(a.index, b.index))
		})
		if len(waiting) > 0 && (len(open) == 0 || waiting[0].startsAt < open[0].source.time) {
			open, failure = r.start(ctx, waiting[0], open)
			waiting = waiting[1:]
			continue
		}
		until := latestTime
		if len(open) > 1 {
			until = open[1].source.time
		}
		if len(waiting) > 0 {
			until = min(until, waiting[0].startsAt)
		}
		if err := r.pass(open[0], until, len(open) == 1); err != nil {
			r.finish(ctx, open[0], err)
			if r.points != nil {
				r.mayEnd(open[0], slices.Concat(open[1:], waiting))
			}
			open = open[1:]
		}
	}
	for _, in := range open {
		r.finish(ctx, in, ctx.Err())
	}
	r.joinParts()
	result := Result{Skipped: r.listed.skipped, Ignored: r.listed.ignored, Census: decoder.Close(r.clock.now)}
	for _, in := range r.inputs {
		result.Inputs = append(result.Inputs, in.Input)
	}
	return result, failure
}

// pass decodes frames of one input up to a time, but few enough that an
// interrupt is noticed soon.
func (r *Reader) pass(in *input, until int64, alone bool) error {
	source := in.source
	for range framesPerPass {
		r.decodeFrame(in, alone)
		if err := source.advance(); err != nil {
			return err
		}
		if in.placed != nil {
			r.mayPause(in)
		}
		if source.time > until {
			return nil
		}
	}
	return nil
}

// decodeFrame decodes the current frame of an input.
func (r *Reader) decodeFrame(in *input, alone bool) {
	f := &in.source.frame
	if f.Timing != Untimed {
		r.keepTime(in, alone)
	}
	if in.placed != nil {
		r.mayBegin(in)
	}
	switch {
	case f.Ready == nil || f.Ready.isShownMessage():
		in.Frames++
	case f.Ready.Kind == Gap:
		in.note(f.Ready.Note)
	case f.Ready.Kind == Dropped && f.Ready.Frame == 0: // a count goes into the totals
		in.note(fmt.Sprintf("the capture was interrupted after frame %d; pending answers and timers are not judged", f.Number))
	}
	if r.options.OnFrame != nil {
		r.options.OnFrame(in.index, f)
	}
	number := in.index
	if r.options.Cite != nil {
		number = r.options.Cite(f)
	}
	r.decoder.Decode(f, r.clock.now, number, in.point)
}

func (r *Reader) keepTime(in *input, alone bool) {
	t, first := in.source.time, in.Last == 0
	if first {
		in.First = t
	}
	in.First, in.Last = min(in.First, t), max(in.Last, t)
	if why := r.clock.reach(t, first && alone); why != "" {
		why = fmt.Sprintf("%s: %s; pending answers and timers are not judged", in.at(in.source.frame.Number), why)
		in.note(why)
		r.decoder.Gap(t, why)
	}
}

func (r *Reader) start(ctx context.Context, in *input, open []*input) ([]*input, error) {
	from, err := r.openInput(in)
	if err != nil && in.listed { // it has rotated away since
		in.Format, in.Partial = "gone", true
		in.note(fmt.Sprint("skipped: ", words.WithoutPath(err)))
		return open, nil
	} else if err != nil {
		return open, fmt.Errorf("%s: %w", in.Path, words.WithoutPath(err))
	}
	if !in.regular {
		from = newPipeReader(ctx, from, func(waited time.Duration) { r.idle(in, waited) })
	}
	in.counter = countingReader{from: from, total: r.counter(in)}
	if r.options.Hash && in.partOf == nil {
		in.counter.hash = sha256.New()
	}
	source, err := r.recognise(in, &in.counter, windowSize)
	in.source = &steadySource{opened: source, placed: in.placed, time: in.startsAt}
	if err != nil {
		r.finish(ctx, in, io.EOF)
		switch {
		case ctx.Err() != nil:
			err = nil
		case in.listed: // it has been overwritten since
			in.note(fmt.Sprint("skipped: ", err))
			in.Partial, err = true, nil
		default:
			err = fmt.Errorf("%s: %w", in.Path, err)
		}
		return open, err
	}
	if err := in.source.advance(); err != nil {
		r.finish(ctx, in, err)
		return open, nil
	}
	isTaken := func(other *input) bool { return other.point == in.point }
	for r.points == nil && in.point < math.MaxUint8 && slices.ContainsFunc(open, isTaken) {
		in.point++
	}
	return append(open, in), nil
}

const (
	// SilenceThreshold is the longest pause of a live pipe that changes no result.
	// It exceeds the second for which tcpdump may hold a packet.
	SilenceThreshold = 1500 * time.Millisecond
	// pipeDelay is how far the time lags in a longer silence, for packets that are on their way.
	pipeDelay = 700 * time.Millisecond
)

// idle runs inside a read from a pipe that has had nothing for a while.
func (r *Reader) idle(in *input, waited time.Duration) {
	now := r.clock.now
	if r.options.Live && r.clock.started && waited > SilenceThreshold {
		if in.source.release() {
			r.decodeFrame(in, true) // a live pipe is the only input
		}
		now = r.clock.now
		if stalled := in.source.log == nil && in.source.in.buffered() > 0; !stalled { // in mid-packet, the network is not what is silent
			now = max(now, in.source.moveOn(waited-pipeDelay))
		}
	}
	if r.options.OnIdle != nil {
		r.options.OnIdle()
	}
	r.decoder.Flush(now)
}

func (r *Reader) finish(ctx context.Context, in *input, why error) {
	source := in.source
	in.Format, in.IsLog = source.format, source.log != nil
	if log, ok := source.log.(CalendarLog); ok && !Undated(in.First) {
		log.TakeDate()
	}
	if in.IsLog {
		in.Format = source.log.Format() + source.format
		in.Notes = append(in.Notes, source.log.Notes()...)
		in.Unread, in.Lines = source.log.Unread(), source.log.Lines()
	}
	if source.doubted > 0 {
		in.note("ignored " + words.Plural(source.doubted, "timestamp") + " that did not fit the times before and after")
	}
	switch {
	case errors.Is(why, io.EOF), why == nil:
	case ctx.Err() != nil:
		if !r.options.Live {
			in.Partial = true
			in.note("interrupted after " + in.at(source.frame.Number))
		}
	default:
		in.Partial = true
		in.note(fmt.Sprintf("read up to %s: %v", in.at(source.frame.Number), words.WithoutPath(why)))
	}
	if in.counter.hash != nil && ctx.Err() == nil {
		if _, err := io.Copy(io.Discard, &in.counter); err == nil {
			in.SHA256 = hex.EncodeToString(in.counter.hash.Sum(nil))
		}
	}
	if in.SHA256 != "" || !in.regular {
		in.Size = in.counter.size
	}
	if in.file != nil {
		_ = in.file.Close() // it was only read
	}
	source.close()
	*in.source, in.counter = steadySource{}, countingReader{} // its last frame would keep its whole window alive
}
