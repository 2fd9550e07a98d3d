package store

import (
	"math"
	"slices"
	"time"
)

// A silence is a time in which an agent is asked again and again, and sends nothing to anyone.
// It runs from the first of those commands to the last, so an agent that nobody asks is not silent.
// A gateway repeats a command that has no answer. Where few are repeated, the capture may only lack the agent's direction.
const (
	fewestIgnored   = 3 // commands, or copies of them
	copiesPerRepeat = 3 // at most
	shortestSilence = 2 * time.Second
	// answerDelay is how long before the agent's next message a command may have been the one that it answers.
	answerDelay = int64(time.Second)
)

// agentLife has the times at which commands were sent to an agent, those of them that were repeats, and those at which it sent anything.
type agentLife struct{ asked, repeated, heard []int64 }

// lifeSummary has times of 0 for what did not happen.
type lifeSummary struct {
	silences               int64
	inDoubt                bool // it may have been silent, or not captured
	longest                time.Duration
	longestAt              int64
	silentSince, lastHeard int64
}

func (l *agentLife) summary() (sum lifeSummary) {
	slices.Sort(l.asked)
	slices.Sort(l.repeated)
	slices.Sort(l.heard)
	asked := l.asked
	for _, heard := range append(l.heard, math.MaxInt64) {
		ignored, _ := slices.BinarySearch(asked, heard-answerDelay)
		if ignored >= fewestIgnored && time.Duration(asked[ignored-1]-asked[0]) >= shortestSilence {
			if from, to := asked[0], asked[ignored-1]; l.repeatsIn(from, to)*copiesPerRepeat >= ignored {
				sum.add(from, to, heard == math.MaxInt64)
			} else {
				sum.inDoubt = true
			}
		}
		for len(asked) > 0 && asked[0] <= heard {
			asked = asked[1:]
		}
	}
	if len(l.heard) > 0 {
		sum.lastHeard = l.heard[len(l.heard)-1]
	}
	return sum
}

func (l *agentLife) repeatsIn(from, to int64) int {
	first, _ := slices.BinarySearch(l.repeated, from)
	after, _ := slices.BinarySearch(l.repeated, to+1)
	return after - first
}

func (sum *lifeSummary) add(from, to int64, lasts bool) {
	length := time.Duration(to - from)
	if sum.silences++; length > sum.longest {
		sum.longest, sum.longestAt = length, from
	}
	if lasts {
		sum.silentSince = from
	}
}
