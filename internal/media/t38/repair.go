// Package t38 follows one direction of T.38: it restores lost packets, and joins the pieces of T.30 frames.
//
// It knows nothing of calls or clocks. What it passes on is valid only during the call.
package t38

import (
	"crypto/subtle"

	"github.com/mgcpdump/mgcpdump/decode"
)

// remembered is how far back forward error correction may reach. Gateways cover three to a dozen packets.
const remembered = 32

// Repairer restores IFP packets from the redundancy or the parity in later ones. The zero value is ready.
type Repairer struct {
	recent [remembered]struct {
		sequence uint16
		known    bool
		ifp      []byte
	}
}

// Add takes a packet that follows so many missing ones. It passes on those, oldest first, as nil where they are
// lost, and then the packet's own. Of a long run of lost packets only the last are passed on.
func (r *Repairer) Add(packet decode.UDPTL, skipped int, take func(sequence uint16, ifp []byte)) (repaired int) {
	for back := min(skipped, packet.Repeated+1); back > 0; back-- {
		sequence, ifp := packet.Sequence-uint16(back), packet.Earlier(back)
		if packet.Span > 0 && back <= packet.Repeated {
			ifp = r.fromParity(packet, back)
		}
		if len(ifp) > 0 {
			r.Remember(sequence, ifp)
			repaired++
		}
		take(sequence, ifp)
	}
	r.Remember(packet.Sequence, packet.Primary)
	take(packet.Sequence, packet.Primary)
	return repaired
}

// Remember keeps a copy of an IFP packet.
func (r *Repairer) Remember(sequence uint16, ifp []byte) {
	slot := &r.recent[sequence%remembered]
	slot.sequence, slot.known, slot.ifp = sequence, true, append(slot.ifp[:0], ifp...)
}

// Recall returns a recent IFP packet, or nil.
func (r *Repairer) Recall(sequence uint16) []byte {
	if slot := &r.recent[sequence%remembered]; slot.known && slot.sequence == sequence {
		return slot.ifp
	}
	return nil
}

// fromParity restores the newest packet that an entry covers. It may have zeros at its end, which no field reads.
func (r *Repairer) fromParity(packet decode.UDPTL, back int) []byte {
	restored := append([]byte(nil), packet.Parity(packet.Repeated-back)...)
	for n := 1; n < packet.Span; n++ {
		other := r.Recall(packet.Sequence - uint16(back+n*packet.Repeated))
		if other == nil {
			return nil
		}
		subtle.XORBytes(restored, restored, other)
	}
	return restored
}
