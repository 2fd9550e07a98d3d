package pipeline

import (
	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/internal/input/capture"
)

// arrival is all that the correlator needs of one message. The reading goroutine
// makes it, and so takes on every part of the work that needs no state. Its fields
// stand in the order in which they are read, which the processor's cache rewards.
type arrival struct {
	clock   correlate.Time
	resent  bool
	origin  correlate.Origin
	message correlate.Message
}

func newArrivalParser(firstInput int32) parser[arrival] {
	var p correlate.Parser
	return func(a *arrival, d *capture.Datagram, text string, cut bool) {
		p.Parse(&a.message, text, cut)
		setOrigin(&a.origin, d, firstInput)
		a.clock, a.resent = correlate.Time(d.Clock), d.Resent
	}
}

func setOrigin(origin *correlate.Origin, d *capture.Datagram, firstInput int32) {
	origin.Time, origin.Timing = correlate.Time(d.Time), correlate.Timing(d.Timing)
	origin.Frame, origin.Input, origin.Transaction = d.Frame, firstInput+d.Input, 0
	origin.Src = d.Src
	origin.Dst = d.Dst
	origin.IPID, origin.HasIPID = d.IPID, d.HasIPID
	origin.Logged, origin.OwnLog, origin.Abridged, origin.Point = d.Logged, d.OwnLog, d.Abridged, d.Point
}
