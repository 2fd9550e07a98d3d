package hear

import (
	"math"
	"math/cmplx"
)

// A tone is measured in blocks of 5 ms, which are short enough for the 38 Hz by which a calling tone may be off.
const (
	blockSize       = 40
	blocksPerSecond = sampleRate / blockSize
)

// burst is a run of blocks in which one frequency has most of the power.
type burst struct {
	first, last int64 // blocks
	count       int
	purity      float64    // summed
	turn        complex128 // the sum of the steps in phase from block to block, each of length 1
	steps       int
	previous    complex128
	// level and swing are the sum of the amplitudes, and their part at the 15 Hz of ANSam.
	level     float64
	swing     complex128
	reversals int
	reversed  int64 // the block of the latest
	told      bool
	// drift is like turn, over longer steps that show a vibrato, and doubled so that a reversal is none.
	drift, earlier complex128
	drifts         int
	earlierBlock   int64
	// fades counts the stretches that were not as loud as the one before, as those of a plucked or struck note are not.
	stretch, lastStretch float64
	fades                int
}

// toneFilter follows one frequency.
type toneFilter struct {
	sum struct{ re, im int64 }
	burst
}

func (f *toneFilter) addSample(w *wave, at int, value int32) {
	f.sum.re += int64(value * w[at].cos)
	f.sum.im -= int64(value * w[at].sin)
}

// endBlock takes the block's mean square.
func (f *toneFilter) endBlock(block int64, power float64) {
	const leastPurity = 0.55
	amplitude := complex(float64(f.sum.re), float64(f.sum.im)) * 2 / (waveScale * blockSize)
	f.sum.re, f.sum.im = 0, 0
	if power < faintest {
		return
	}
	if purity := (real(amplitude)*real(amplitude) + imag(amplitude)*imag(amplitude)) / 2 / power; purity >= leastPurity {
		f.add(block, amplitude, min(purity, 1))
	}
}

func (b *burst) add(block int64, amplitude complex128, purity float64) {
	const modulation, longestReversal, reversalsApart = 15, 4, blocksPerSecond / 4
	size := cmplx.Abs(amplitude)
	phase := amplitude / complex(size, 0)
	if b.count == 0 {
		b.first = block
	} else if apart := block - b.last; apart <= longestReversal {
		step := phase * cmplx.Conj(b.previous)
		expected := cmplx.Rect(1, cmplx.Phase(b.turn)*float64(apart))
		if isReversal := real(step*cmplx.Conj(expected)) < -0.3; !isReversal || b.steps < 8 {
			if apart == 1 {
				b.turn, b.steps = b.turn+step, b.steps+1
			}
		} else if b.reversals == 0 || block-b.reversed > reversalsApart {
			b.reversals, b.reversed = b.reversals+1, block
		}
	}
	b.last, b.previous, b.count, b.purity = block, phase, b.count+1, b.purity+purity
	b.followDrift(block, phase)
	b.followFading(size)
	b.level += size
	b.swing += cmplx.Rect(size-b.level/float64(b.count), 2*math.Pi*modulation*float64(block-b.first)/blocksPerSecond)
}

func (b *burst) followDrift(block int64, phase complex128) {
	const stride = 8
	if block%stride != 0 {
		return
	}
	if step := phase * cmplx.Conj(b.earlier); b.earlier != 0 && block-b.earlierBlock == stride {
		b.drift, b.drifts = b.drift+step*step, b.drifts+1
	}
	b.earlier, b.earlierBlock = phase, block
}

func (b *burst) followFading(size float64) {
	const stretch, fainter = 40, 0.93 // three swings of ANSam; 3 dB a second
	if b.stretch += size; b.count%stretch == 0 {
		if b.lastStretch > 0 && min(b.stretch, b.lastStretch) < fainter*max(b.stretch, b.lastStretch) {
			b.fades++
		}
		b.stretch, b.lastStretch = 0, b.stretch
	}
}

func (b *burst) seconds() float64 { return float64(b.last-b.first+1) / blocksPerSecond }

// isOver allows for a few lost packets.
func (b *burst) isOver(block int64) bool {
	const longestDropout = blocksPerSecond / 8
	return b.count > 0 && block-b.last > longestDropout
}

// isSteady reports whether the burst is one pure tone within so many hertz of ours.
// A voice or an instrument has overtones, wavers or fades.
func (b *burst) isSteady(tolerance float64) bool {
	const leastPurity, leastFilled, leastSteadiness, mostFades = 0.78, 0.7, 0.85, 2
	offset := cmplx.Phase(b.turn) * blocksPerSecond / (2 * math.Pi)
	return b.purity >= leastPurity*float64(b.count) && float64(b.count) >= leastFilled*float64(b.last-b.first+1) &&
		cmplx.Abs(b.drift) >= leastSteadiness*float64(b.drifts) && b.fades <= mostFades && math.Abs(offset) <= tolerance
}

// isCallingTone is for a burst that is over. T.30 §4.2 gives it 0.5 s ±15%, and the first packets go to the coarse test.
func (b *burst) isCallingTone() bool {
	const shortest, longest, tolerance = 0.33, 0.65, 42
	return b.seconds() >= shortest && b.seconds() <= longest && b.isSteady(tolerance)
}

// answerTone returns the kind of a burst at 2,100 Hz, or 0. One that goes on is judged when it has had time for three reversals.
func (b *burst) answerTone(over bool) Kind {
	const shortest, longEnough, tolerance, leastDepth = 0.9, 1.4, 22, 0.1 // V.8 modulates by 0.2
	if b.told || b.seconds() < shortest || !over && b.seconds() < longEnough || !b.isSteady(tolerance) {
		return 0
	}
	b.told = true
	modulated, reversed := 2*cmplx.Abs(b.swing) >= leastDepth*b.level, b.reversals >= 2
	switch {
	case modulated && reversed:
		return ReversedModulatedAnswerTone
	case modulated:
		return ModulatedAnswerTone
	case reversed:
		return ReversedAnswerTone
	}
	return AnswerTone
}
