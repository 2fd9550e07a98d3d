package hear

// V.21 sends 300 bit/s, so a bit lasts 26⅔ samples. The bit clock counts in thirds of a sample.
const (
	bitWindow   = 27
	bitLength   = 80
	ticksPerOne = 3
)

// demodulator turns V.21 channel 2 into bits, by which of its two frequencies was stronger during the last bit's time.
type demodulator struct {
	window [bitWindow]struct{ markRe, markIm, spaceRe, spaceIm int32 }
	sum    struct{ markRe, markIm, spaceRe, spaceIm int64 }
	oldest int
	isMark bool
	clock  int // since the last bit was taken
}

// addSample returns a bit, when it is time for one.
func (d *demodulator) addSample(at int, value int32) (bit, due bool) {
	slot, sum := &d.window[d.oldest], &d.sum
	if d.oldest++; d.oldest == bitWindow {
		d.oldest = 0
	}
	mark, space, old := markWave[at], spaceWave[at], *slot
	slot.markRe, slot.markIm, slot.spaceRe, slot.spaceIm = value*mark.cos, value*mark.sin, value*space.cos, value*space.sin
	sum.markRe += int64(slot.markRe - old.markRe)
	sum.markIm += int64(slot.markIm - old.markIm)
	sum.spaceRe += int64(slot.spaceRe - old.spaceRe)
	sum.spaceIm += int64(slot.spaceIm - old.spaceIm)
	isMark := sum.markRe*sum.markRe+sum.markIm*sum.markIm > sum.spaceRe*sum.spaceRe+sum.spaceIm*sum.spaceIm
	d.clock += ticksPerOne
	if isMark != d.isMark { // which happens half a bit before the window holds the new bit alone
		const inertia = 4
		d.isMark, d.clock = isMark, d.clock+(bitLength/2-d.clock)/inertia
	}
	if d.clock < bitLength {
		return false, false
	}
	d.clock -= bitLength
	return isMark, true
}

// framer finds HDLC frames in bits (T.30 §5.3).
type framer struct {
	recent uint8 // the last eight bits
	ones   int
	flags  int // in a row
	bits   int // since the last flag, without those that were stuffed in
	frame  [longestFrame]byte
	open   bool // a flag has begun a frame, and nothing has spoilt it
}

const (
	longestFrame = 256
	flag         = 0x7e
	flagBits     = 7 // that have been taken for data by the time that the flag shows
)

// addBit returns a frame with a good checksum, without that and in the bit order of T.38, once its closing flag has come.
func (f *framer) addBit(bit bool) (frame []byte) {
	const stuffedAfter, abort = 5, 7
	f.recent <<= 1
	ones := f.ones
	if f.ones = 0; bit {
		f.recent, f.ones = f.recent|1, ones+1
	}
	switch {
	case f.recent == flag:
		return f.endFrame()
	case f.ones >= abort || f.bits >= 8*longestFrame:
		f.open, f.flags = false, 0
	case bit || ones != stuffedAfter:
		f.frame[f.bits/8] = f.frame[f.bits/8]<<1 | f.recent&1
		f.bits++
	}
	return nil
}

func (f *framer) endFrame() (frame []byte) {
	const shortest, checksumSize = 5, 2
	size, whole := (f.bits-flagBits)/8, f.open && (f.bits-flagBits)%8 == 0
	if whole && size >= shortest && hasGoodChecksum(f.frame[:size]) {
		frame = f.frame[:size-checksumSize]
	}
	if !whole || size > 0 {
		f.flags = 0
	}
	f.flags, f.bits, f.open = f.flags+1, 0, true
	return frame
}

// hasGoodChecksum divides as T.30 §5.3.7 says, which leaves a fixed remainder.
func hasGoodChecksum(frame []byte) bool {
	const polynomial, remainder = 0x1021, 0x1d0f
	crc := uint16(0xffff)
	for _, b := range frame {
		crc ^= uint16(b) << 8
		for range 8 {
			crc = crc<<1 ^ crc>>15*polynomial
		}
	}
	return crc == remainder
}
