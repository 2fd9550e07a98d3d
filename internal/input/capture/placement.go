package capture

import (
	"net/netip"
	"slices"
	"sync/atomic"
	"time"
)

// Clock is how the stamps of a capture point differ from the common time.
type Clock struct {
	Ahead time.Duration // at the stamp Since
	Since int64
	Drift float64 // what it gains in a unit of its own time
}

// Common turns a stamp into the common time.
func (c Clock) Common(stamp int64) int64 {
	return stamp - int64(c.Ahead) - int64(c.Drift*float64(stamp-c.Since))
}

// Undated reports whether a stamp is from a log that gives no year, or no date at all.
func Undated(stamp int64) bool {
	const start1980 = int64(315532800 * time.Second)
	return stamp < start1980
}

// A CalendarLog is a Log that may lack the date.
type CalendarLog interface {
	// TakeDate tells it that another input has given it one.
	TakeDate()
}

// Placement says which capture point some of an input's frames are from.
type Placement struct {
	Input int
	// Interface is one of a pcapng file's. The input's first placement also takes those that have none.
	Interface int
	Point     uint8
	Clock     Clock
	Own       netip.Addr // of the host that wrote a log, which the log lacks
}

// Place makes Run merge the inputs on their common clock, and tell when each point captures.
// Every input needs a placement. A file with several is read once for each, since their clocks may be hours apart.
func (r *Reader) Place(placements []Placement) {
	r.points = map[uint8]*watch{}
	files := map[uint8]int{}
	for _, p := range placements {
		whole := r.inputs[p.Input]
		in := whole
		files[p.Point]++
		if whole.placed != nil {
			in = &input{
				Input: Input{Path: whole.Path}, index: whole.index, regular: true, listed: whole.listed, saved: whole.saved, partOf: whole,
				member:   whole.member,
				startsAt: whole.startsAt,
			}
			whole.placed.others = append(whole.placed.others, uint8(p.Interface))
			r.parts = append(r.parts, in)
		}
		in.placed, in.point, r.points[p.Point] = &placed{Placement: p, isPart: in != whole}, p.Point, new(watch)
	}
	for _, in := range slices.Concat(r.inputs, r.parts) {
		switch {
		case files[in.point] == 1: // a file that was joined from several need not start with its earliest frame
			in.startsAt = 0
		case in.startsAt != 0:
			in.startsAt = in.placed.Clock.Common(in.startsAt)
		}
	}
}

// placed picks the frames of a Placement.
type placed struct {
	Placement
	isPart bool    // it takes the packets of its interface, and nothing else
	others []uint8 // the interfaces that are left to parts
}

func (p *placed) takes(f *Frame) bool {
	if p.isPart {
		return int(f.Interface) == p.Interface
	}
	return !slices.Contains(p.others, f.Interface)
}

func (p *placed) next(from *opened, f *Frame) error {
	err := from.Next(f)
	for err == nil && !p.takes(f) {
		err = from.Next(f)
	}
	if err != nil {
		return err
	}
	if f.Point = p.Point; f.Timing != Untimed {
		f.Time = p.Clock.Common(f.Time)
	}
	if d := f.Ready; d != nil && d.OwnLog && p.Own.IsValid() && d.Src.IsValid() != d.Dst.IsValid() {
		own := &d.Src
		if own.IsValid() {
			own = &d.Dst
		}
		*own = netip.AddrPortFrom(p.Own, own.Port())
	}
	return nil
}

// counter returns what adds up the bytes that an input reads. A file counts once, however often it is read.
func (r *Reader) counter(in *input) *atomic.Int64 {
	if in.partOf != nil {
		return new(atomic.Int64)
	}
	return &r.read
}

// joinParts gives each file the counts of all its interfaces. Damage is the same for all, and is told once.
func (r *Reader) joinParts() {
	for _, part := range r.parts {
		whole := part.partOf
		whole.Frames, whole.Last = whole.Frames+part.Frames, max(whole.Last, part.Last)
		if whole.First == 0 || part.First != 0 && part.First < whole.First {
			whole.First = part.First
		}
	}
}
