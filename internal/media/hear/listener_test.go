package hear_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/mgcpdump/mgcpdump/internal/media/hear"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenario"
)

const ms = time.Millisecond

// path is what a network does to the packets of a sound.
type path struct {
	aLaw        bool
	samples     int     // in a packet
	loss, delay float64 // the shares that are lost, and that come after the next one or two
}

var clean = path{samples: 160}

// listen sends a sound through a Sieve, as the reader of a capture does, and returns what is heard.
func (p path) listen(sound scenario.Sound, random *rand.Rand) (kinds []hear.Kind, frames []string) {
	type packet struct {
		stamp, due int
		samples    []byte
	}
	var packets []packet
	for i, samples := range slices.Collect(slices.Chunk(slices.Concat(sound, scenario.Silence(time.Second)).G711(p.aLaw), p.samples)) {
		switch chance := random.Float64(); {
		case chance < p.loss:
		case chance < p.loss+p.delay:
			packets = append(packets, packet{i * p.samples, 2*i + 3 + 2*random.IntN(2), samples})
		default:
			packets = append(packets, packet{i * p.samples, 2 * i, samples})
		}
	}
	slices.SortStableFunc(packets, func(a, b packet) int { return a.due - b.due })
	listener, sieve, law := new(hear.Listener), new(hear.Sieve), hear.MuLaw
	if p.aLaw {
		law = hear.ALaw
	}
	for _, each := range packets {
		if !sieve.Keeps(7, each.samples) {
			each.samples = each.samples[:min(len(each.samples), 16)]
		}
		const nearItsEnd = math.MaxUint32 - 9000 // the RTP clock wraps
		listener.Add(uint32(each.stamp)+nearItsEnd, each.samples, law, func(news hear.News) {
			if kinds = append(kinds, news.Kind); news.Kind == hear.Frame {
				frames = append(frames, string(news.HDLC))
			}
		})
	}
	return kinds, frames
}

func withNoise(sound scenario.Sound, level float64, random *rand.Rand) scenario.Sound {
	return slices.Concat(scenario.Silence(time.Duration(100+random.IntN(40))*ms), sound).Plus(scenario.Noise(2*time.Second, level, random))
}

// fading drops the level by 9 dB from the middle on.
func fading(sound scenario.Sound) scenario.Sound {
	for i := len(sound) / 2; i < len(sound); i++ {
		sound[i] /= math.Sqrt(8)
	}
	return sound
}

func TestTonesAreHeardThroughNoiseLossAndJitter(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	answer := func(modulated, reversed bool) func(level, offset float64) scenario.Sound {
		return func(level, offset float64) scenario.Sound {
			return scenario.AnswerTone(2600*ms, level, 2100+15*offset, modulated, reversed)
		}
	}
	for want, tone := range map[hear.Kind]func(level, offset float64) scenario.Sound{
		hear.CallingTone: func(level, offset float64) scenario.Sound { return scenario.Tones(500*ms, level, 1100+38*offset) },
		hear.AnswerTone:  answer(false, false), hear.ReversedAnswerTone: answer(false, true),
		hear.ModulatedAnswerTone: answer(true, false), hear.ReversedModulatedAnswerTone: answer(true, true),
	} {
		for _, p := range []path{clean, {aLaw: true, samples: 80}, {samples: 240}, {samples: 160, loss: 0.02}, {samples: 160, delay: 0.1}} {
			for _, level := range []float64{-6, -25, -40} {
				offset := float64(random.IntN(3) - 1)
				if got, _ := p.listen(withNoise(tone(level, offset), level-14, random), random); !slices.Equal(got, []hear.Kind{want}) {
					t.Errorf("kind %d at %v dBm0, off by %v, on %+v: heard %v", want, level, offset, p, got)
				}
			}
		}
		if got, _ := clean.listen(fading(tone(-15, 0)), random); !slices.Equal(got, []hear.Kind{want}) {
			t.Errorf("kind %d, fading: heard %v", want, got)
		}
	}
}

var frames = []string{"\xff\xc0\x02\xff\xff\xff\x7e\x7e\x00\x04\x04\x04", "\xff\xc8\x01\x00\x77\x1e"}

func TestFramesAreReadThroughNoiseAndJitter(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for _, p := range []path{clean, {aLaw: true, samples: 80}, {samples: 240}, {samples: 160, delay: 0.1}} {
		for _, level := range []float64{-6, -15, -25, -40} {
			for _, sound := range []scenario.Sound{
				withNoise(scenario.V21(level, frames...), level-10, random), fading(scenario.V21(level+5, frames...)),
			} {
				kinds, got := p.listen(sound, random)
				if !slices.Equal(got, frames) || !slices.Equal(kinds, []hear.Kind{hear.Flags, hear.Frame, hear.Frame}) {
					t.Errorf("at %v dBm0 on %+v: heard %v, %q", level, p, kinds, got)
				}
			}
		}
	}
}

func TestAFrameThatLossSpoilsIsNeverMisread(t *testing.T) {
	random, garbled := rand.New(rand.NewPCG(1, 2)), 0
	for range 60 {
		kinds, got := path{samples: 160, loss: 0.05}.listen(scenario.V21(-15, frames...), random)
		if slices.Contains(kinds, hear.Garbled) {
			garbled++
		}
		isForeign := func(frame string) bool { return !slices.Contains(frames, frame) }
		if slices.ContainsFunc(got, isForeign) || slices.Contains(got, frames[1]) == slices.Contains(kinds, hear.Garbled) {
			t.Errorf("heard %v, %q", kinds, got)
		}
	}
	if garbled == 0 || garbled > 45 {
		t.Errorf("%d of 60 are garbled", garbled)
	}
}

func TestAPageIsToldFromAPause(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for between, want := range map[float64]bool{-15: true, -35: false} {
		kinds, _ := clean.listen(slices.Concat(scenario.V21(-15, frames[1]), scenario.Noise(3*time.Second, between, random)), random)
		if slices.Contains(kinds, hear.Image) != want {
			t.Errorf("before noise at %v dBm0: heard %v", between, kinds)
		}
	}
}

// melody plays notes of the tempered scale, among them those nearest our tones, with overtones and a decay or a vibrato.
func melody(random *rand.Rand) (sound scenario.Sound) {
	for range 150 {
		hertz := 440 * math.Pow(2, float64([]int{16, 27, random.IntN(40) - 8}[random.IntN(3)])/12)
		plucked := random.IntN(2) == 0
		sound = append(sound, scenario.Synthesize(time.Duration(150+random.IntN(1600))*ms, func(t float64) (sum float64) {
			phase, level := 2*math.Pi*hertz*t+0.008*hertz/6*math.Sin(2*math.Pi*6*t), 5000.0
			if plucked {
				phase, level = 2*math.Pi*hertz*t, 9000*math.Exp(-2*t)
			}
			for overtone := 1.0; overtone*hertz < 3400; overtone++ {
				sum += level / overtone * math.Sin(overtone*phase)
			}
			return sum
		})...)
	}
	return sound
}

func TestNothingElseIsHeardAsATone(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	cadence := func(on, off time.Duration, hertz ...float64) scenario.Sound {
		return slices.Repeat(slices.Concat(scenario.Tones(on, -13, hertz...), scenario.Silence(off)), 3)
	}
	sounds := map[string]scenario.Sound{
		"speech": scenario.Speech(4*time.Minute, -18, random), "music": melody(random), "noise": scenario.Noise(time.Minute, -20, random),
		"ringback": cadence(2*time.Second, 4*time.Second, 440, 480), "European ringback": cadence(time.Second, 4*time.Second, 425),
		"busy": cadence(500*ms, 500*ms, 480, 620), "milliwatt": cadence(500*ms, 3*time.Second, 1004),
		"continuity": cadence(2*time.Second, time.Second, 2010), "a modem's call": cadence(600*ms, 1750*ms, 1300),
		"Bell 103": cadence(3*time.Second, 0, 2225), "howler": cadence(100*ms, 100*ms, 1400, 2060, 2450, 2600),
		"MF": cadence(500*ms, 3*time.Second, 1100, 1700), "a steady mark": cadence(3*time.Second, 0, 1650),
	}
	for _, row := range []float64{697, 770, 852, 941} {
		for _, column := range []float64{1209, 1336, 1477, 1633} {
			sounds[fmt.Sprint("DTMF ", row, "+", column)] = cadence(500*ms, 300*ms, row, column)
		}
	}
	for name, sound := range sounds {
		if got, _ := clean.listen(sound, random); len(got) > 0 {
			t.Errorf("in %s, heard %v", name, got)
		}
	}
}

func TestTheSieveKeepsLittleOfSpeechAndNoise(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for _, sound := range []scenario.Sound{scenario.Speech(time.Minute, -18, random), scenario.Noise(time.Minute, -20, random)} {
		sieve, kept := new(hear.Sieve), 0
		for samples := range slices.Chunk(sound.G711(false), 160) {
			if sieve.Keeps(7, samples) {
				kept++
			}
		}
		if kept > 3000/8 {
			t.Errorf("%d of 3000 packets are kept", kept)
		}
	}
}

func FuzzListener(f *testing.F) {
	f.Add(scenario.V21(-15, frames...).G711(false), uint8(160), int16(0))
	f.Fuzz(func(t *testing.T, sound []byte, size uint8, jump int16) {
		listener, stamp := new(hear.Listener), uint32(0)
		for samples := range slices.Chunk(sound, int(size)+1) {
			listener.Add(stamp, samples, hear.MuLaw, func(news hear.News) {
				if news.Kind == hear.Frame && len(news.HDLC) < 3 {
					t.Errorf("%q is no frame", news.HDLC)
				}
			})
			stamp += uint32(len(samples) + int(jump)*int(samples[0]&1))
		}
	})
}
