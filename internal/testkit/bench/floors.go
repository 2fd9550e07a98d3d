package main

import "fmt"

// floor is the least that a run must reach beside tshark.
type floor struct {
	run         string
	timesAsFast float64
	memoryShare float64 // the most of tshark's peak, or 0 for any
}

var (
	signallingFloor = floor{run: "analyze on signalling", timesAsFast: 6, memoryShare: 0.5}
	databaseFloor   = floor{run: "analyze --db on signalling", timesAsFast: 1.5}
	soundFloor      = floor{run: "analyze on a span with sound", timesAsFast: 25}
	spanFloor       = floor{run: "analyze on a span", timesAsFast: 25}
)

// hold says whether a floor is met, and remembers if it is not.
func (b *bench) hold(f floor, ours, tshark cost) {
	speed, memory := ours.timesFasterThan(tshark), ours.memoryShareOf(tshark)
	met := speed >= f.timesAsFast
	text := fmt.Sprintf("%s is %.2f times as fast (at least %g)", f.run, speed, f.timesAsFast)
	if f.memoryShare > 0 {
		met = met && memory <= f.memoryShare
		text += fmt.Sprintf(", in %.2f of the memory (at most %g)", memory, f.memoryShare)
	}
	b.judge(met, text)
}

// atMost holds a figure to a bound.
func (b *bench) atMost(what string, figure, most float64, unit string) {
	b.judge(figure <= most, fmt.Sprintf("%s takes %.2f %s (at most %.3g)", what, figure, unit, most))
}

func (b *bench) judge(met bool, text string) {
	if met {
		fmt.Println("  floor met:", text)
		return
	}
	fmt.Println("  FLOOR MISSED:", text)
	b.missed = append(b.missed, text)
}
