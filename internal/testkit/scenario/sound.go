package scenario

import (
	"math"
	"math/bits"
	"math/rand/v2"
	"time"
)

// Sound is samples at 8,000 a second, on a scale of 16 bits.
type Sound []float64

const sampleRate = 8000

// amplitudeAt returns that of a sine at so many dBm0.
func amplitudeAt(level float64) float64 { return 22_657 * math.Pow(10, level/20) }

// Synthesize makes sound from a function of the time in seconds.
func Synthesize(length time.Duration, at func(seconds float64) float64) Sound {
	sound := make(Sound, int(length.Seconds()*sampleRate))
	for i := range sound {
		sound[i] = at(float64(i) / sampleRate)
	}
	return sound
}

// Silence lasts for a time.
func Silence(length time.Duration) Sound { return Tones(length, 0) }

// Tones are sines, each at a level in dBm0.
func Tones(length time.Duration, level float64, hertz ...float64) Sound {
	return Synthesize(length, func(t float64) (sum float64) {
		for _, f := range hertz {
			sum += amplitudeAt(level) * math.Sin(2*math.Pi*f*t)
		}
		return sum
	})
}

// AnswerTone is CED, or with modulation ANSam, and perhaps with a reversal of its phase every 450 ms (V.8 §7.2).
func AnswerTone(length time.Duration, level, hertz float64, modulated, reversed bool) Sound {
	return Synthesize(length, func(t float64) float64 {
		value := amplitudeAt(level) * math.Sin(2*math.Pi*hertz*t)
		if modulated {
			value *= 1 + 0.2*math.Sin(2*math.Pi*15*t)
		}
		if reversed && int(t/0.45)%2 == 1 {
			return -value
		}
		return value
	})
}

// Noise is white, and as loud as a sine at the level.
func Noise(length time.Duration, level float64, random *rand.Rand) Sound {
	return Synthesize(length, func(float64) float64 { return amplitudeAt(level) / math.Sqrt2 * random.NormFloat64() })
}

// Speech is like a voice: syllables of a gliding pitch, or of a hiss, through three resonances, with pauses between them.
func Speech(length time.Duration, level float64, random *rand.Rand) (sound Sound) {
	between := func(low, high float64) float64 { return low + (high-low)*random.Float64() }
	for len(sound) < int(length.Seconds()*sampleRate) {
		seconds, pitch, glide, isHiss, phase := between(0.08, 0.5), between(90, 280), between(-0.4, 0.4), random.IntN(5) == 0, 0.0
		syllable := Synthesize(time.Duration(seconds*float64(time.Second)), func(t float64) float64 {
			if phase += pitch * (1 + glide*t) / sampleRate; isHiss {
				return random.NormFloat64()
			} else if phase < 1 {
				return 0
			}
			phase--
			return 1
		})
		for _, formant := range []float64{between(280, 850), between(900, 2300), between(2400, 3200)} {
			syllable.resonate(formant, between(60, 160))
		}
		scale := amplitudeAt(level+between(-8, 4)) / math.Sqrt(2*syllable.power())
		for i := range syllable {
			syllable[i] *= scale * math.Sin(math.Pi*float64(i)/float64(len(syllable)))
		}
		sound = append(append(sound, syllable...), Noise(time.Duration(between(0, 0.3)*float64(time.Second)), -60, random)...)
	}
	return sound[:int(length.Seconds()*sampleRate)]
}

func (s Sound) resonate(hertz, width float64) {
	radius := math.Exp(-math.Pi * width / sampleRate)
	feedback, last, beforeLast := 2*radius*math.Cos(2*math.Pi*hertz/sampleRate), 0.0, 0.0
	for i := range s {
		s[i] += feedback*last - radius*radius*beforeLast
		last, beforeLast = s[i], last
	}
}

func (s Sound) power() (sum float64) {
	for _, value := range s {
		sum += value * value
	}
	return sum / float64(len(s))
}

// Plus returns the sound with another, which may be longer, laid over it.
func (s Sound) Plus(other Sound) Sound {
	sum := make(Sound, len(s))
	for i := range s {
		sum[i] = s[i] + other[i%len(other)]
	}
	return sum
}

// V21 is a second of flags and then HDLC frames, given as T.38 carries them, on channel 2.
func V21(level float64, frames ...string) Sound {
	const flag, preambleFlags, baud, mark, space = 0x7e, 37, 300, 1650, 1850
	var line []bool
	send := func(b byte, ones *int) {
		for i := 7; i >= 0; i-- {
			bit := b>>i&1 == 1
			if line = append(line, bit); ones == nil {
				continue
			} else if *ones++; !bit {
				*ones = 0
			} else if *ones == 5 {
				line, *ones = append(line, false), 0
			}
		}
	}
	for range preambleFlags {
		send(flag, nil)
	}
	for _, frame := range frames {
		ones := 0
		for _, b := range withChecksum([]byte(frame)) {
			send(b, &ones)
		}
		send(flag, nil)
	}
	send(flag, nil)
	phase := 0.0
	return Synthesize(time.Duration(len(line))*time.Second/baud, func(t float64) float64 {
		if phase += space; line[min(int(t*baud), len(line)-1)] {
			phase += mark - space
		}
		return amplitudeAt(level) * math.Sin(2*math.Pi*phase/sampleRate)
	})
}

// withChecksum computes it from the lowest bit, as most HDLC code does and the decoder does not.
func withChecksum(frame []byte) []byte {
	const polynomial = 0x8408
	crc := uint16(0xffff)
	for _, b := range frame {
		crc ^= uint16(bits.Reverse8(b))
		for range 8 {
			crc = crc>>1 ^ crc&1*polynomial
		}
	}
	return append(frame, bits.Reverse8(^byte(crc)), bits.Reverse8(^byte(crc>>8)))
}

// G711 encodes the sound in µ-law, or in A-law.
func (s Sound) G711(aLaw bool) []byte {
	codes := make([]byte, len(s))
	for i, value := range s {
		magnitude, sign := uint(min(math.Abs(value), 32_000)), byte(0x80)
		if value < 0 {
			sign = 0
		}
		if aLaw {
			segment := max(bits.Len(magnitude)-8, 0)
			codes[i] = (sign | byte(segment<<4) | byte(magnitude>>(max(segment, 1)+3)&0x0f)) ^ 0x55
		} else {
			segment := bits.Len(magnitude+0x84) - 8
			codes[i] = sign | ^(byte(segment<<4)|byte((magnitude+0x84)>>(segment+3)&0x0f))&0x7f
		}
	}
	return codes
}
