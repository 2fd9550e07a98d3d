package hear

import "math"

// Law is how G.711 encodes its samples.
type Law uint8

// The laws.
const (
	MuLaw Law = iota
	ALaw
)

const sampleRate = 8000

// linear gives each code its value on a scale of 16 bits (G.711 tables 1 and 2).
var linear = func() (table [2][256]int16) {
	for code := range 256 {
		mu := ^byte(code)
		magnitude := (int(mu&0x0f)<<3+0x84)<<(mu>>4&7) - 0x84
		if table[MuLaw][code] = int16(magnitude); mu&0x80 != 0 {
			table[MuLaw][code] = int16(-magnitude)
		}
		a := byte(code) ^ 0x55
		if magnitude = int(a&0x0f)<<4 + 8; a>>4&7 > 0 {
			magnitude = (magnitude + 0x100) << (a>>4&7 - 1)
		}
		if table[ALaw][code] = int16(magnitude); a&0x80 == 0 {
			table[ALaw][code] = int16(-magnitude)
		}
	}
	return table
}()

// faintest is the mean square of a signal at -46 dBm0. Fax machines must hear -43, and need not hear -48.
const faintest = 6500

func power(samples []byte, law Law) float64 {
	var sum int64
	for _, code := range samples {
		value := int64(linear[law][code])
		sum += value * value
	}
	return float64(sum) / float64(max(len(samples), 1))
}

// cycle is a number of samples after which all our frequencies, being multiples of 50 Hz, are in phase again.
const cycle = 160

// wave is a frequency's cosine and sine, scaled to whole numbers so that sliding sums stay exact.
type wave [cycle]struct{ cos, sin int32 }

const waveScale = 256

func newWave(hertz float64) *wave {
	w := new(wave)
	for i := range w {
		sin, cos := math.Sincos(2 * math.Pi * hertz * float64(i) / sampleRate)
		w[i].cos, w[i].sin = int32(math.Round(waveScale*cos)), int32(math.Round(waveScale*sin))
	}
	return w
}

// The tones of T.30 §4 and V.8 §7.2, and the two of V.21 channel 2.
var callingWave, answerWave, markWave, spaceWave = newWave(1100), newWave(2100), newWave(1650), newWave(1850)
