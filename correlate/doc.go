// Package correlate rebuilds transactions, connections, calls and the state of
// endpoints from a stream of MGCP messages, and emits what changes as events.
//
// It states facts and blames nobody. All state starts unknown, and what the
// capture may have missed is marked as such. Time is the packets' own: the
// package never reads a clock and starts no goroutine, so a file and a live
// interface give the same result.
//
// A [Path] is the commands of one direction between a gateway and an agent. A [Silence] is a run of them that get no answer.
//
// An [Event] is valid during its callback only. The records that it points to
// may be kept (but see Config.Reuse), go on changing, and must not be written to. A Correlator is
// for one goroutine.
package correlate
