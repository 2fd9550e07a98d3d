package store

import (
	"math"
	"slices"
	"time"
)

// A silence is a time in which an agent is asked again and again, and sends nothing to anyone.
// It runs from the first of those commands to the last, so an agent that nobody asks is not silent.
const (
	fewestIgnored   = 3 // commands, or copies of them
	shortestSilence = 2 * time.Second
	// answerDelay is how long before the agent's next message a command may have been the one that it answers.
	answerDelay = int64(time.Second)
)

// agentLife has the times at which commands were sent to an agent, and at which it sent anything.
type agentLife struct{ asked, heard []int64 }

// lifeSummary has times of 0 for what did not happen.
type lifeSummary struct {
	silences               int64
	longest                time.Duration
	longestAt              int64
	silentSince, lastHeard int64
}

func (l *agentLife) summary() (sum lifeSummary) {
	slices.Sort(l.asked)
	slices.Sort(l.heard)
	asked := l.asked
	for _, heard := range append(l.heard, math.MaxInt64) {
		ignored, _ := slices.BinarySearch(asked, heard-answerDelay)
		if ignored >= fewestIgnored {
			sum.add(asked[0], asked[ignored-1], heard == math.MaxInt64)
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

func (sum *lifeSummary) add(from, to int64, lasts bool) {
	length := time.Duration(to - from)
	if length < shortestSilence {
		return
	}
	if sum.silences++; length > sum.longest {
		sum.longest, sum.longestAt = length, from
	}
	if lasts {
		sum.silentSince = from
	}
}
