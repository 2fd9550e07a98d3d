package correlate

import (
	"math"
	"net/netip"
	"time"
)

// Time is nanoseconds since 1970, on the capture's clock.
type Time int64

// never is a deadline that does not come.
const never Time = math.MaxInt64

// Add returns t+d, or the latest Time if that is beyond it.
func (t Time) Add(d time.Duration) Time {
	if sum := t + Time(d); d <= 0 || sum > t {
		return sum
	}
	return never
}

// Sub returns t-u.
func (t Time) Sub(u Time) time.Duration { return time.Duration(t - u) }

// UTC converts t to the standard library's type.
func (t Time) UTC() time.Time { return time.Unix(0, int64(t)).UTC() }

// Timing is how far a timestamp can be trusted.
type Timing uint8

// The grades of timing.
const (
	Exact   Timing = iota
	Coarse         // good for waits, but not for latencies
	Untimed        // only the order is known
)

// Mark names one frame. The zero Mark stands for none.
type Mark struct {
	Time  Time
	Frame int64
	// Transaction is the ID of the one that the frame belongs to, or 0.
	Transaction int64
	Input       int32
	Timing      Timing
}

// IsSet reports whether the mark names a frame.
func (m Mark) IsSet() bool { return m != Mark{} }

// Origin is where and when a datagram was seen. An address that a log lacks is zero.
type Origin struct {
	Mark
	Src, Dst netip.AddrPort
	IPID     uint16
	HasIPID  bool
	Logged   bool  // from a log, which no mirror port has doubled
	OwnLog   bool  // one of the peers wrote that log, so no mirror port can have missed anything
	Abridged bool  // the log shortens all its messages
	Point    uint8 // tells apart captures that were taken at the same time
}
