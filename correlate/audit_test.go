package correlate_test

import "testing"

func TestEveryAuditMovesTheState(t *testing.T) {
	states := func(asked, letter string) string {
		return "ca>gw AUEP * | BA/F: BA/S(" + asked + ") => 200 | BA/EL: aaln/1 | BA/S: " + letter + "\n"
	}
	const method = "ca>gw AUEP aaln/1 | F: RM, RD => 200 | RM: "
	for _, tt := range []struct{ script, want string }{
		{states("I", "T"), "idle"},
		{states("I", "O"), "out of service"},
		{states("H,N", "O") + states("H,N", "F"), "idle"},
		{states("H,N", "O") + states("H,N", "T"), "not idle"},
		{states("H,N", "T") + states("H,N", "F"), "idle"},
		{states("H", "T"), "off-hook"},
		{states("H", "T") + states("H,S", "T"), "off-hook"},
		{states("H", "T") + states("D,H", "F"), "idle"},
		{states("D", "T"), "disconnected"},
		{states("D", "T") + states("H", "F"), "disconnected"},
		{states("D", "T") + states("D", "F"), "idle"},
		{states("N", "T"), "idle, notifying"},
		{states("N", "T") + states("N", "F"), "idle"},
		{states("L", "T"), "lockstep"},
		{states("S", "T"), "playing a signal"},
		{states("S", "T") + "ca>gw RQNT aaln/1 | X: 1 => 200", "idle"},
		{"ca>gw AUEP * | BA/F: BA/C => 200 | BA/EL: aaln/1 | BA/C: Z", "in a call (more than 15 connections)"},
		{"ca>gw AUEP aaln/1 | BA/F: BA/M => 200 | BA/M: 2BR", "in a call (2 connections)"},
		{"ca>gw AUEP * | BA/F: BA/Z => 200 | BA/Z: aaln/[1-4]", "unknown"},
		{"ca>gw AUEP * | BA/F: BA/X => 200 | BA/X: aaln/1", "unknown"},
		{method + "forced", "out of service"},
		{method + "graceful | RD: 30", "going out of service"},
		{method + "disconnected", "disconnected"},
		{method + "forced\n" + method + "restart | RD: 0", "idle"},
		{method + "restart | RD: 30\n+20s idle", "out of service"},
		{method + "restart | RD: 30\n+40s idle", "idle"},
		{"gw>ca RSIP aaln/1 | RM: restart | RD: 30 => 200\n+20s gw>ca RSIP aaln/1 | RM: restart | RD: 30 => 200\n+20s idle", "out of service"},
		{"gw>ca RSIP * | RM: restart | RD: 30 => 200\n+40s ca>gw AUEP aaln/1 => 200", "idle"},
	} {
		e := play(t, tt.script).gateway.Find("aaln/1")
		if e == nil {
			t.Errorf("%s\ndoes not make the endpoint known", tt.script)
		} else if got := e.State().String(); got != tt.want {
			t.Errorf("%s\nleaves it %q, want %q", tt.script, got, tt.want)
		}
	}
}
