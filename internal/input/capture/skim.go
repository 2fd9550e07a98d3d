package capture

import (
	"cmp"
	"context"
	"iter"
	"sync/atomic"
)

// Outline is what the start of an input tells, before it is read.
type Outline struct {
	Path       string
	Size       int64
	First      int64    // the stamp of its first frame, or 0
	Interfaces []string // the names of those that a pcapng file declares before its first packet
	IsLog      bool
	IsPipe     bool // so nothing else is known, and it cannot be skimmed
	// IsOtherText marks text without any message, such as a README.
	IsOtherText bool
}

// Outlines describes the inputs, in the order of their numbers.
func (r *Reader) Outlines() []Outline {
	outlines := make([]Outline, len(r.inputs))
	for i, in := range r.inputs {
		outlines[i] = Outline{in.Path, in.Size, in.startsAt, in.interfaces, in.startsAt != 0 && !in.hasPackets, !in.regular, in.isOtherText}
	}
	return outlines
}

func (o *opened) interfaceNames() (names []string) {
	if replay, ok := o.log.(Replay); ok {
		return replay.PointNames()
	}
	if source, ok := o.Source.(*pcapngSource); ok {
		for _, each := range source.interfaces[:min(len(source.interfaces), lastInterface+1)] {
			names = append(names, each.name)
		}
	}
	return names
}

// location returns where an input's bytes are.
func (in *input) location() string { return cmp.Or(in.saved, in.Path) }

// Skimmed is a piece of an input, valid until the next. Stamps are as they stand, and a datagram's Point is its interface.
type Skimmed struct {
	Datagrams []Datagram
	Read      int64 // bytes of the file so far
	Latest    int64 // the stamp of the last frame
}

// Skim reads an input apart from Run, for as long as the caller wants more. Damage ends it: Run will say what is wrong.
func (r *Reader) Skim(ctx context.Context, number int, wanted Wanted) iter.Seq[Skimmed] {
	const skimWindow, framesAtATime = 32 << 10, 64
	return func(yield func(Skimmed) bool) {
		in := r.inputs[number]
		file, err := in.open()
		if err != nil {
			return
		}
		defer func() { _ = file.Close() }()
		counter := &countingReader{from: file, total: new(atomic.Int64)}
		source, err := r.recognise(in, counter, skimWindow)
		defer source.close()
		var f Frame
		var latest int64
		goesOn := err == nil
		decoder := NewDecoder(wanted, func(batch *Batch) *Batch {
			goesOn = goesOn && yield(Skimmed{batch.Datagrams, counter.size, latest}) && ctx.Err() == nil
			return batch
		})
		for frames := 1; goesOn && source.Next(&f) == nil; frames++ {
			if f.Timing != Untimed {
				latest = f.Time
				decoder.Decode(&f, latest, in.index, f.Interface)
			}
			if frames%framesAtATime == 0 {
				decoder.Flush(latest)
			}
		}
		decoder.Close(latest)
	}
}
