package tui

import "testing"

func TestTheStoryFollowsTheCursor(t *testing.T) {
	u := onSample(t, "outage")
	u.sees("3", "Call 1 was dropped", "Dial tone: after 20 ms", "v story")
	omits(t, u.sees("j", "Call 2 failed", "none followed the off-hook"), "Call 1 was dropped")
	u.sees("k v", "- call 1 -", "at most 44 s", "audit-mismatch")
	u.sees("Enter", "call 1: message 1 of")
}

func TestFromAnAgentToItsSlicesOfTime(t *testing.T) {
	u := onSample(t, "outage")
	u.sees("8", "8 Agents", "192.0.2.1", "SILENT SINCE", "T over time")
	u.sees("j T", "192.0.2.2, 2025-03-14", "in slices of 5 s", "failed, dropped |", "#", "highest 30 ms")
	u.sees("+", "192.0.2.1, 2025-03-14", "in slices of 15 s")
	u.sees("b", "gw1.example.net, 2025-03-14", "GATEWAY")
	u.sees("Enter", "gw1.example.net, from 10:00:00.000: message 1 of")
}
