package hear

import (
	"cmp"
	"slices"
)

// Kind is what was heard.
type Kind uint8

// The kinds.
const (
	CallingTone Kind = iota + 1 // one burst of CNG; a note of music may sound the same, but does not come again in time
	AnswerTone
	ReversedAnswerTone
	ModulatedAnswerTone
	ReversedModulatedAnswerTone
	Flags   // the preamble of T.30
	Frame   // with a good checksum
	Garbled // flags were not followed by a whole last frame
	Image   // after flags, something else as loud: training, or a page
)

// News is one thing that was heard. HDLC is valid only during the call that it is passed to.
type News struct {
	Kind Kind
	HDLC []byte
}

// Listener follows one stream. The zero value is ready, and small until something may be a tone.
type Listener struct {
	gate    gate
	filters *filters
	// v21Power is the mean square of the latest flags, and loudSince the RTP time from which something else has been as loud.
	v21Power        float64
	loudSince       uint32
	loud, toldImage bool
}

type filters struct {
	law             Law
	next            uint32 // the RTP time of the next sample
	sample          int64  // counts them, with those that were lost
	waiting         []packet
	energy          int64 // of the block so far
	calling, answer toneFilter
	demodulator
	framer
	inFlags, gotLast bool
	lastFlag         int64 // its sample
	flagsPower       float64
}

type packet struct {
	stamp   uint32
	samples []byte
}

// Add takes the samples of a packet, in any order and perhaps twice. A few are enough of one that a Sieve does not keep.
func (l *Listener) Add(stamp uint32, samples []byte, law Law, tell func(News)) {
	f := l.filters
	if f != nil && int32(stamp-f.next) < 0 && int32(stamp-f.next) > -sampleRate { // it has been heard, or given up
		return
	}
	switch open := l.gate.add(samples, f != nil && f.isHearing()); {
	case open && len(samples) >= lookedAt:
		if f == nil {
			f = &filters{next: stamp}
			l.filters = f
		}
		f.law = law
		f.add(packet{stamp, samples}, tell)
		l.v21Power = cmp.Or(f.flagsPower, l.v21Power)
	case f != nil:
		f.close(tell)
		l.filters = nil
	}
	if l.v21Power > 0 {
		l.followLoudness(stamp, power(samples, law), tell)
	}
}

// followLoudness tells a page from a pause, by which a new page is told from a repeat of the last one's end.
func (l *Listener) followLoudness(stamp uint32, power float64, tell func(News)) {
	const mostFainter, longerThanToFindFlags = 16, sampleRate * 6 / 10
	switch inFlags := l.filters != nil && l.filters.inFlags; {
	case inFlags || power < l.v21Power/mostFainter:
		l.loud, l.toldImage = false, false
	case !l.loud:
		l.loud, l.loudSince = true, stamp
	case !l.toldImage && int32(stamp-l.loudSince) >= longerThanToFindFlags:
		l.toldImage = true
		tell(News{Kind: Image})
	}
}

// isHearing reports whether what has passed the coarse test goes on to look like a tone or like flags.
func (f *filters) isHearing() bool {
	const fewBlocks, fewFlags = 20, 3
	return f.inFlags || f.flags >= fewFlags || max(f.calling.count, f.answer.count) >= fewBlocks
}

// add lets a few packets wait for one that may only be late.
func (f *filters) add(p packet, tell func(News)) {
	const mostWaiting = 3
	if p.stamp == f.next {
		f.hear(p, tell)
	} else if !slices.ContainsFunc(f.waiting, func(other packet) bool { return other.stamp == p.stamp }) {
		f.waiting = append(f.waiting, packet{p.stamp, slices.Clone(p.samples)})
		slices.SortFunc(f.waiting, func(a, b packet) int { return int(int32(a.stamp - b.stamp)) })
	}
	for len(f.waiting) > mostWaiting || len(f.waiting) > 0 && f.waiting[0].stamp == f.next {
		f.hear(f.waiting[0], tell)
		f.waiting = slices.Delete(f.waiting, 0, 1)
	}
}

func (f *filters) close(tell func(News)) {
	for _, p := range f.waiting {
		f.hear(p, tell)
	}
	f.skip(4*sampleRate, tell) // long enough to end whatever is under way
}

func (f *filters) hear(p packet, tell func(News)) {
	if missing := int32(p.stamp - f.next); missing < 0 {
		f.skip(sampleRate, tell) // the sender's clock has started again
	} else if missing > 0 {
		f.skip(int64(missing), tell)
	}
	f.next = p.stamp + uint32(len(p.samples))
	at := int(f.sample % cycle)
	for _, code := range p.samples {
		value := int32(linear[f.law][code])
		f.energy += int64(value * value)
		f.calling.addSample(callingWave, at, value)
		f.answer.addSample(answerWave, at, value)
		if bit, due := f.addSample(at, value); due {
			f.hearBit(bit, p, tell)
		}
		if f.sample, at = f.sample+1, (at+1)%cycle; at%blockSize == 0 {
			f.endBlock(tell)
		}
	}
}

// skip passes over samples that are lost, or were not sent.
func (f *filters) skip(samples int64, tell func(News)) {
	f.sample += samples
	f.open, f.energy = false, 0
	f.endBlock(tell)
}

func (f *filters) hearBit(bit bool, in packet, tell func(News)) {
	const enoughFlags, lastFrameBit, flagsOfAPause = 8, 0x08, 2
	frame := f.addBit(bit)
	if frame != nil {
		f.gotLast = frame[1]&lastFrameBit != 0
		tell(News{Kind: Frame, HDLC: frame})
	}
	if f.recent == flag && (frame != nil || f.flags >= flagsOfAPause) {
		f.lastFlag = f.sample
	}
	if f.flags == enoughFlags && f.recent == flag && !f.inFlags {
		if level := power(in.samples, f.law); level >= faintest {
			f.inFlags, f.gotLast, f.flagsPower = true, false, level
			tell(News{Kind: Flags})
		}
	}
}

func (f *filters) endBlock(tell func(News)) {
	block, power := f.sample/blockSize, float64(f.energy)/blockSize
	f.energy = 0
	if f.calling.isOver(block) {
		if f.calling.isCallingTone() {
			tell(News{Kind: CallingTone})
		}
		f.calling.burst = burst{}
	}
	over := f.answer.isOver(block)
	if kind := f.answer.answerTone(over); kind != 0 {
		tell(News{Kind: kind})
	}
	if over {
		f.answer.burst = burst{}
	}
	f.calling.endBlock(block, power)
	f.answer.endBlock(block, power)
	f.followFlags(tell)
}

// followFlags ends a run of frames soon after its last, or when no flag has come for as long as the longest frame takes.
func (f *filters) followFlags(tell func(News)) {
	const afterLast, longestFrameTime = sampleRate / 10, 3 * sampleRate
	quiet := f.sample - f.lastFlag
	if f.inFlags && (f.gotLast && quiet > afterLast || quiet > longestFrameTime) {
		if f.inFlags = false; !f.gotLast {
			tell(News{Kind: Garbled})
		}
	}
}
