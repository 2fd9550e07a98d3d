package model

import (
	"fmt"
	"slices"
	"time"
)

// Point is a place where the input was captured: a file, a rotation of files, or one interface of those.
type Point struct {
	ID            int   // from 1
	Inputs        []int // their numbers, in order of time
	Interface     int
	InterfaceName string
	// Offset is how far its clock is ahead of the first point's. It is 0 for one that is left alone.
	Offset time.Duration
	// At its own stamp Since, its clock is Ahead of the time that is shown, and from there it gains Drift in each unit of time.
	Ahead time.Duration
	Since int64
	Drift float64

	Basis   Basis
	Against int           // the point that its clock was compared with, or 0
	Samples int64         // the messages or transactions that were compared
	Margin  time.Duration // by which Offset may be wrong either way; 0 if that is not known
	Misfits int64         // further samples, that no steady clock explains
}

// AreAligned reports whether some points see the same packets, or a clock has been set. If not, they are merged as they stand.
func AreAligned(points []Point) bool {
	return slices.ContainsFunc(points, func(p Point) bool {
		return p.Basis > Reference && (p.Basis != TapHalves || p.Ahead != 0 || p.Drift != 0)
	})
}

// HasAlignedPoints reports whether its points are aligned.
func (o *Overview) HasAlignedPoints() bool { return AreAligned(o.Points) }

// PointName names a point by its first file, and by its interface if the file has several.
func (o *Overview) PointName(p *Point) string {
	name := o.Inputs[p.Inputs[0]].Path
	if len(p.Inputs) > 1 {
		name += fmt.Sprintf(" and %d more", len(p.Inputs)-1)
	}
	switch isSibling := func(other Point) bool { return other.ID != p.ID && other.Inputs[0] == p.Inputs[0] }; {
	case !slices.ContainsFunc(o.Points, isSibling):
		return name
	case p.InterfaceName != "":
		return name + " (" + p.InterfaceName + ")"
	}
	return fmt.Sprintf("%s (interface %d)", name, p.Interface)
}

// Basis is how a point's clock was found. Databases store its value.
type Basis uint8

// The bases. Those after SetByHand are in rising order of trust.
const (
	LeftAlone      Basis = iota // it shares nothing with another
	Reference                   // others are set by it
	SetByHand                   // the user gave its offset
	SharedOneWay                // messages that both saw, in one direction only
	TapHalves                   // commands at one point, and their answers at the other
	SharedBothWays              // commands and their answers, seen at both
)

// String returns the basis as JSON has it.
func (b Basis) String() string {
	return [...]string{"none", "reference", "by-hand", "one-way", "tap-halves", "both-ways"}[min(b, SharedBothWays)]
}

// Loss counts the MGCP datagrams that passed one point, and should have passed another.
type Loss struct {
	From, To          int // the points' ids
	Commands, Answers Tally
	// Missed are among the sent and not among the lost: To lacks them, but the peers show that they arrived.
	Missed int64
	// Delay is that of the datagrams that both saw, if it is known.
	Delay *Spread
}

// Tally counts datagrams.
type Tally struct{ Sent, Lost int64 }

// Spread is how some durations are distributed.
type Spread struct{ Least, Median, P95, Most time.Duration }

// Vanished is a frame whose datagram never reached the next point on its way.
type Vanished struct {
	Input       int
	Frame       int64
	Transaction int64
	From, To    int
}
