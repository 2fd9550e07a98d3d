package capture

import (
	"math"
	"slices"
	"time"
)

// place is where and when a frame was seen.
type place struct {
	time, clock, frame int64
	input              int32
	timing             Timing
	point              uint8
}

// Decoder unwraps frames, and collects the datagrams in them into batches.
type Decoder struct {
	// OnFragment, if set, is told the frames that make up a reassembled
	// datagram or a message over TCP, just before that is added to the batch.
	OnFragment func(input int32, frame int64)
	// OnDrops, if set, is told where the capture missed packets, once all that came before has been delivered.
	OnDrops func(Drops)

	wanted    Wanted
	deliverTo func(*Batch) *Batch
	batch     *Batch
	text      textArena
	fragments reassembler
	census    Census
	place     place
	last      place // of the latest frame, with its time on the steady clock
	depth     int
	frameCut  bool
	headers   *headers

	connections connections
}

// NewDecoder returns a Decoder that passes each full batch to deliver, which
// returns the batch to fill next.
func NewDecoder(wanted Wanted, deliver func(*Batch) *Batch) *Decoder {
	return &Decoder{wanted: wanted, deliverTo: deliver, batch: &Batch{}, headers: newHeaders()}
}

// Decode takes one frame of an input. clock is its time on the steady clock.
func (d *Decoder) Decode(f *Frame, clock int64, input int32, point uint8) {
	d.depth = 0
	if pause := time.Duration(clock - d.last.time); d.wanted.Lull > 0 && pause >= d.wanted.Lull && d.last.frame != 0 {
		*d.add(Lull) = d.lull(clock)
	}
	d.last = place{time: clock, frame: f.Number, input: input, timing: f.Timing}
	if len(d.fragments.partials) > 0 {
		d.place.clock = clock
		d.expireFragments(clock)
	}
	at := &d.place
	at.time, at.clock, at.timing = f.Time, clock, f.Timing
	at.input, at.frame, at.point = input, f.Number, point
	if f.Ready == nil {
		d.census.Frames++
		d.frameCut = f.Length > len(f.Data)
		d.link(f.Link, f.Data)
	} else {
		d.addReady(f.Ready)
	}
	if len(d.batch.Datagrams) >= batchDatagrams {
		d.Flush(clock)
	}
}

func (d *Decoder) lull(until int64) Datagram {
	return Datagram{Kind: Lull, Time: d.last.time, Clock: until, Frame: d.last.frame, Input: d.last.input, Timing: d.last.timing}
}

func (d *Decoder) addReady(ready *Datagram) {
	if ready.isShownMessage() {
		d.census.Frames++
	}
	if ready.isShownMessage() && ready.Kind == Signalling {
		d.census.Signalling++
	}
	if ready.Kind == Name || ready.Kind == Gap {
		d.markTime()
	}
	out := d.add(ready.Kind)
	out.Src = ready.Src
	out.Dst = ready.Dst
	out.Payload = ready.Payload
	out.Note, out.Step = ready.Note, ready.Step
	out.Cut, out.Logged, out.Resent = ready.Cut, ready.Logged, ready.Resent
	out.OwnLog, out.Abridged, out.Refusal = ready.OwnLog, ready.Abridged, ready.Refusal
	switch ready.Kind {
	case DroppedEarlier:
		out.Frame = ready.Frame
		d.tellDrops(Drops{Count: ready.Frame})
	case Dropped:
		out.Frame = ready.Frame
		d.tellDrops(Drops{Count: ready.Frame, After: d.place.clock})
	case Gap:
		d.tellDrops(Drops{After: d.place.clock})
	}
}

func (d *Decoder) tellDrops(drops Drops) {
	if d.OnDrops != nil {
		d.Flush(d.place.clock)
		d.OnDrops(drops)
	}
}

func (d *Decoder) add(kind Kind) *Datagram {
	list := slices.Grow(d.batch.Datagrams, 1)
	d.batch.Datagrams = list[:len(list)+1]
	out, at := &d.batch.Datagrams[len(list)], &d.place
	out.Kind = kind
	out.Time = at.time
	out.Clock = at.clock
	out.Frame = at.frame
	out.Input, out.Timing, out.Point = at.input, at.timing, at.point
	return out
}

// markTime tells how far the clock has come, before a datagram that does not move it: a name or a gap.
// Otherwise what falls due before that datagram would depend on where a batch happens to end.
func (d *Decoder) markTime() { d.add(Watched) }

// Gap says that packets are missing, and that the clock starts again at clock.
func (d *Decoder) Gap(clock int64, why string) {
	d.expireFragments(math.MaxInt64)
	d.markTime()
	d.place.time, d.place.clock = clock, clock
	d.add(Gap).Note, d.last = why, place{}
	clear(d.connections.byKey)
}

// Dropped says that packets are missing after clock: so many that the kernel had
// no room for, or an unknown number. why may be empty.
func (d *Decoder) Dropped(clock, packets int64, why string) {
	d.place.time, d.place.clock = clock, clock
	out := d.add(Dropped)
	out.Frame, out.Note = packets, why
	d.tellDrops(Drops{Count: packets, After: clock})
}

// Flush delivers what has been collected, and the news that time has reached clock.
func (d *Decoder) Flush(clock int64) {
	if clock > d.place.clock { // time has gone on without a frame
		d.depth, d.place.clock = 0, clock
		d.expireFragments(clock)
	}
	d.batch.Clock, d.batch.Frames, d.batch.Last = clock, d.census.Frames, d.lull(clock)
	d.batch = d.deliverTo(d.batch)
	d.batch.reset()
}

// Close hands on what fragments remain, and returns the count of all frames.
func (d *Decoder) Close(clock int64) Census {
	d.expireFragments(math.MaxInt64)
	d.Flush(clock)
	return d.census
}
