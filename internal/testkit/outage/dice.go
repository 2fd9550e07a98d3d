package outage

import (
	"math/rand/v2"
	"strconv"
	"strings"
	"time"
)

// dice is the only source of chance.
type dice struct{ random *rand.Rand }

func (d dice) chance(p float64) bool { return d.random.Float64() < p }

// count returns a number from least to most, both included.
func (d dice) count(least, most int) int { return least + d.random.IntN(most-least+1) }

func (d dice) millis(least, most int) time.Duration {
	const microsPerMilli = 1000
	return time.Duration(d.count(least*microsPerMilli, most*microsPerMilli)) * time.Microsecond
}

func (d dice) seconds(least, most int) time.Duration {
	const millisPerSecond = 1000
	return d.millis(least*millisPerSecond, most*millisPerSecond)
}

// interval returns the time between two arrivals that know nothing of each other.
func (d dice) interval(mean time.Duration) time.Duration {
	return time.Duration(d.random.ExpFloat64() * float64(mean))
}

// identifier returns an id for a call, a connection or a request.
func (d dice) identifier() string {
	const bits = 40
	return strings.ToUpper(strconv.FormatUint(d.random.Uint64N(1<<bits), 16))
}

func oneOf[T any](d dice, choices ...T) T { return choices[d.random.IntN(len(choices))] }

// pick returns one of the choices that fit, or nil.
func pick[T any](d dice, choices []*T, fits func(*T) bool) *T {
	var chosen *T
	fitting := 0
	for _, choice := range choices {
		if !fits(choice) {
			continue
		}
		if fitting++; d.random.IntN(fitting) == 0 {
			chosen = choice
		}
	}
	return chosen
}
