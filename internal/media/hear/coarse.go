// Package hear finds the tones of fax machines and modems in G.711, and reads T.30 frames from V.21 channel 2.
//
// It listens cheaply: a look at the signs of a few samples comes first, and filters run only after that.
// Pages are never demodulated, and no sound is kept beyond the few packets that wait for a late one.
package hear

import (
	"encoding/binary"
	"math/bits"
)

// lookedAt is how many samples the coarse test needs.
const lookedAt = 80

// mayBeTone reports whether the signs of the last samples change as they do at 1,100 Hz, or from 1,650 to 2,100 Hz.
// Both laws have the sign in the top bit. Voiced speech changes sign more slowly, and noise at random.
func mayBeTone(samples []byte) bool {
	if len(samples) < lookedAt {
		return false
	}
	samples = samples[len(samples)-lookedAt:]
	var signs uint64 // a bit for each of the first 64
	for i := range 8 {
		signs |= signsOf(samples[8*i:]) << (8 * i)
	}
	last := signsOf(samples[64:]) | signsOf(samples[72:])<<8
	differ := func(apart int) int { return bits.OnesCount64(signs ^ (signs>>apart | last<<(64-apart))) }
	// Of 64 signs, about 32 differ from those some samples later in noise. In a clean tone, these do:
	//
	//	samples apart    2   4   7  11  15
	//	1,100 Hz        35  58   5  62   8
	//	1,650 Hz        53  22  57  34  12
	//	1,850 Hz        59  10  49  58  60
	//	2,100 Hz        61   6  21  14   8
	if differ(2) < 45 {
		return differ(4) >= 49 && differ(7) <= 17 && differ(11) >= 49
	}
	isV21, isAnswer := differ(4) <= 28 && differ(7) >= 43, differ(11) <= 23 && differ(15) <= 18
	return isV21 || isAnswer
}

func signsOf(samples []byte) uint64 {
	const topBits, gather = 0x8080808080808080, 0x0002040810204081
	return binary.LittleEndian.Uint64(samples) & topBits * gather >> 56
}

// gate opens when two packets in a row may be a tone, and stays open for a while after the last such pair.
type gate struct {
	passed bool
	left   uint8
}

// The packets for which a gate stays open. Once something is heard, it must outlast a few that noise has spoilt.
const openBriefly, openFor = 2, 12

func (g *gate) add(samples []byte, hearing bool) (open bool) {
	passed := mayBeTone(samples)
	switch {
	case passed && hearing:
		g.left = openFor
	case passed && g.passed:
		g.left = max(g.left, openBriefly+1)
	case g.left > 0:
		g.left--
	}
	g.passed = passed
	return g.left > 0
}

// Sieve tells the reader of a capture which packets a Listener will want whole, so that it need not copy the rest.
// Streams that share a slot only keep each other's packets. The zero value is ready.
type Sieve struct{ slots [1 << 14]uint8 }

// Keeps takes the samples of a packet from the source with this id.
func (s *Sieve) Keeps(source uint32, samples []byte) bool {
	const goldenRatio = 0x9e3779b1
	left := &s.slots[source*goldenRatio>>18]
	switch {
	case !mayBeTone(samples):
		if *left == 0 {
			return false
		}
		*left--
	case *left == 0: // it may be the first of a pair; the slack is for streams that share the slot
		*left = 3
	default:
		*left = openFor + 4
	}
	return true
}
