package align

import (
	"cmp"
	"math"
	"slices"
	"time"
)

// mostDrift is far beyond any crystal's, and beyond the 500 ppm at which NTP slews a clock.
const mostDrift = 0.002

// bound says that at a stamp of one clock, another is ahead by no more, or no less, than so much.
type bound struct{ at, ahead int64 }

type bounds struct{ lower, upper []bound }

func (b *bounds) between(at, least, most int64) {
	b.lower, b.upper = append(b.lower, bound{at, least}), append(b.upper, bound{at, most})
}

// line is how far one clock is ahead of another over time.
type line struct {
	at, ahead int64 // at a stamp of the other
	drift     float64
	margin    int64
	strain    time.Duration // by which the bounds contradict each other
}

// fit lays a line through the middle of the corridor that the bounds leave. The tightest bounds are
// those of the quickest packets, so queues and slow answers do not move it. Drift is taken only if it plainly widens the corridor.
func (b *bounds) fit() line {
	all := slices.Concat(b.lower, b.upper)
	byTime := func(x, y bound) int { return cmp.Compare(x.at, y.at) }
	origin := slices.MinFunc(all, byTime)
	c := corridor{b, origin}
	if len(b.lower) == 0 || len(b.upper) == 0 { // the quickest answer is then taken to be immediate
		floor, ceiling := c.walls(0, outliers)
		return line{at: origin.at, ahead: origin.ahead + int64(floor+ceiling)}
	}
	const fewestBounds, shortestSpan = 10, int64(20 * time.Second)
	drift := 0.0
	if min(len(b.lower), len(b.upper)) >= fewestBounds && slices.MaxFunc(all, byTime).at-origin.at >= shortestSpan {
		drift = c.bestDrift()
	}
	floor, ceiling := c.walls(drift, outliers)
	return line{
		at: origin.at, ahead: origin.ahead + int64((floor+ceiling)/2), drift: drift,
		margin: int64(math.Abs(ceiling-floor) / 2), strain: time.Duration(max(floor-ceiling, 0)),
	}
}

// allowsNoOffset reports whether the clocks may agree as they stand.
func (b *bounds) allowsNoOffset() bool {
	const slowestOfQuickest, betweenCards = float64(time.Second), float64(time.Millisecond)
	floor, ceiling := corridor{bounds: b}.walls(0, outliers)
	isOpen := len(b.lower) == 0 || len(b.upper) == 0
	return floor <= betweenCards && ceiling >= -betweenCards && (!isOpen || ceiling-floor < slowestOfQuickest)
}

// corridor has its bounds relative to an origin, since a float cannot hold a stamp.
type corridor struct {
	*bounds
	origin bound
}

// outliers is the share of the tightest bounds that is set aside: a wrong stamp, or a wrong match, must not decide.
const outliers = 0.01

// walls returns the highest lower bound and the lowest upper bound, without a share of each. A wall without bounds is 0.
func (c corridor) walls(drift, setAside float64) (floor, ceiling float64) {
	quantile := func(list []bound, sign float64) float64 {
		const mostCompared = 4096
		var heights []float64
		for i := 0; i < len(list); i += len(list)/mostCompared + 1 {
			heights = append(heights, sign*(float64(list[i].ahead-c.origin.ahead)-drift*float64(list[i].at-c.origin.at)))
		}
		if slices.Sort(heights); len(heights) == 0 {
			return 0
		}
		return sign * heights[int(setAside*float64(len(heights)))]
	}
	return quantile(c.lower, -1), quantile(c.upper, 1)
}

func (c corridor) width(drift, setAside float64) float64 {
	floor, ceiling := c.walls(drift, setAside)
	return ceiling - floor
}

// bestDrift searches by thirds, since the width falls off on both sides of the true drift.
func (c corridor) bestDrift() float64 {
	const precision, leastGain, typical = 1e-8, float64(2 * time.Millisecond), 0.1
	low, high := -mostDrift, mostDrift
	for high-low > precision {
		if left, right := low+(high-low)/3, high-(high-low)/3; c.width(left, outliers) < c.width(right, outliers) {
			low = left
		} else {
			high = right
		}
	}
	noise := c.width(low, typical) - c.width(low, outliers)
	if gain := c.width(low, outliers) - c.width(0, outliers); gain < max(leastGain, noise) {
		return 0
	}
	return low
}
