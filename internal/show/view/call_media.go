package view

import (
	"fmt"
	"strings"
	"time"

	"github.com/mgcpdump/mgcpdump/decode"
	"github.com/mgcpdump/mgcpdump/internal/store"
	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

// Each leg's loss and jitter, in words. "High" begins where the rule voice-quality does by default.

func (t *teller) addMedia() {
	const mostLegs = 8
	var lines []string
	isMeasured := false
	for i := range t.Legs {
		leg := &t.Legs[i]
		if !leg.Made {
			continue
		}
		measures := measuresOf(leg)
		if isMeasured = isMeasured || len(measures) > 0; len(measures) == 0 {
			measures = []string{"no figures for loss or jitter"}
		}
		lines = append(lines, t.nameOf(leg)+inBrackets(leg.Codec)+": "+strings.Join(measures, "; "))
	}
	if !isMeasured && t.Answered == 0 {
		return
	}
	if len(lines) > 0 && !isMeasured {
		lines = []string{"loss and jitter are not known: the input has no counters and no media of this call"}
	}
	for _, line := range lines[:min(len(lines), mostLegs)] {
		t.add("Media", line)
	}
	if len(lines) > mostLegs {
		t.add("Media", words.Count(len(lines)-mostLegs, "more leg"))
	}
}

func measuresOf(leg *store.CallLeg) (measures []string) {
	if counted := countedBy(leg); counted != "" {
		measures = append(measures, "its gateway reports "+counted)
	}
	if leg.Captured {
		measures = append(measures, "the media captured on the way to it has "+packetLoss(leg.Received, leg.Lost)+" and "+jitterOf(leg.Jitter))
	}
	return measures
}

// countedBy goes by P:, and by XRM for what that lacks.
func countedBy(leg *store.CallLeg) string {
	const (
		wrapped              = 1 << 23 // the loss is a signed count of 24 bits, so from here it is negative
		unavailable, allLost = 127, 256
	)
	var loss, jitter string
	for _, metric := range decode.ParseMetrics(leg.Metrics) {
		switch name := strings.ToUpper(metric.Name); {
		case metric.Value == unavailable || metric.Value < 0:
		case name == "NLR":
			percent := 100 * float64(metric.Value) / allLost
			loss = fmt.Sprintf("%s (%.1f%%)", gradeOfLoss(percent), percent)
		case name == "IAJ":
			jitter = jitterOf(time.Duration(metric.Value) * time.Millisecond)
		}
	}
	c := decode.ParseCounters(leg.Counters)
	if c.Jitter >= 0 {
		jitter = jitterOf(time.Duration(c.Jitter) * time.Millisecond)
	}
	switch {
	case c.PacketsReceived == 0 && c.PacketsSent >= 0:
		return words.Count(c.PacketsSent, "packet") + " sent, and none received"
	case c.PacketsReceived == 0:
		return "no packet received"
	case c.PacketsReceived > 0 && c.PacketsLost >= wrapped:
		loss = packetLoss(c.PacketsReceived, 0)
	case c.PacketsReceived > 0 && c.PacketsLost >= 0:
		loss = packetLoss(c.PacketsReceived, c.PacketsLost)
	case c.PacketsReceived > 0 && loss == "":
		loss = words.Count(c.PacketsReceived, "packet") + " received (it gives no figure for loss)"
	case c.PacketsLost >= 0 && c.PacketsLost < wrapped && loss == "":
		loss = words.Count(c.PacketsLost, "packet") + " lost"
	}
	if loss != "" && jitter != "" {
		return loss + " and " + jitter
	}
	return loss + jitter
}

func gradeOfLoss(percent float64) string {
	const high = 2
	switch {
	case percent == 0:
		return "no loss"
	case percent > high:
		return "high loss"
	}
	return "low loss"
}

func packetLoss(received, lost int64) string {
	if lost <= 0 {
		return "no loss (" + words.Count(received, "packet") + ")"
	}
	percent := 100 * float64(lost) / (float64(received) + float64(lost))
	share := fmt.Sprintf("%.1f%%", percent)
	if percent < 0.05 {
		share = "under 0.1%"
	}
	return fmt.Sprintf("%s (%s of %s, %s)", gradeOfLoss(percent), words.Number(lost), words.Count(received+lost, "packet"), share)
}

func jitterOf(jitter time.Duration) string {
	const high = 50 * time.Millisecond
	grade := "low"
	if jitter > high {
		grade = "high"
	}
	return fmt.Sprintf("%s jitter (%d ms)", grade, jitter.Round(time.Millisecond).Milliseconds())
}
