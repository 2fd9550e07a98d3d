package correlate_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenariotest"
)

// callsOf lists each call of a script as "OUTCOME DIGITS: WHY", those without a connection first.
func callsOf(t *testing.T, script string) string {
	var lines []string
	add := func(outcome correlate.Outcome, digits string, why correlate.Failure) {
		lines = append(lines, strings.TrimSuffix(strings.TrimSpace(fmt.Sprint(outcome, " ", digits))+": "+why.String(), ": "))
	}
	var calls []*correlate.Call
	known := map[*correlate.Call]bool{}
	r := new(run)
	r.Correlator = correlate.New(correlate.Config{}, func(ev *correlate.Event) {
		switch {
		case ev.Kind == correlate.CallAttempted:
			add(ev.CallAttempt.Outcome, ev.CallAttempt.Digits, ev.CallAttempt.Failure)
		case ev.Call != nil && !known[ev.Call]:
			known[ev.Call], calls = true, append(calls, ev.Call)
		}
	})
	for _, p := range scenariotest.Compile(t, script).Packets {
		r.see(&p)
	}
	r.Close()
	for _, call := range calls {
		if len(call.Legs) > 0 && call.Legs[0].Call == call {
			add(call.Outcome, call.Digits, call.Failure)
		}
	}
	if n := r.Totals().Calls; int(n) != len(lines) {
		t.Errorf("the totals have %d calls, and the events %q", n, lines)
	}
	return strings.Join(lines, "; ")
}

func TestEveryAttemptIsACall(t *testing.T) {
	const (
		idle     = "ca>gw RQNT aaln/1 | X: 1 | R: L/hd(N) => 200\n"
		lifted   = idle + "+1s gw>ca NTFY aaln/1 | X: 1 | O: L/hd => 200\n"
		dialTone = lifted + "ca>gw RQNT aaln/1 | X: 2 | S: L/dl | R: L/hu, D/[0-9](D) => 200\n"
		dialled  = dialTone + "+3s gw>ca NTFY aaln/1 | X: 2 | O: D/5, D/5, D/1 => 200\n"
		hangUp   = "+8s gw>ca NTFY aaln/1 | X: 3 | O: L/hu => 200\n"
		oneLeg   = dialled + "ca>gw CRCX aaln/1 | C: 1 | M: recvonly | X: 3 | R: L/hu => 200 | I: a || sdp(gw:4000 PCMU)\n"
		ringing  = oneLeg + "ca>gw2 CRCX aaln/1 | C: 1 | M: sendrecv | X: 4 | S: L/rg || sdp(gw:4000 PCMU) => 200 | I: b || sdp(gw2:5000 PCMU)\n"
		pickedUp = ringing + "+4s gw2>ca NTFY aaln/1 | X: 4 | O: L/hd => 200\n"
		through  = "ca>gw MDCX aaln/1 | C: 1 | I: a | M: sendrecv || sdp(gw2:5000 PCMU) => 200\n"
		clearOne = "ca>gw DLCX aaln/1 | C: 1 | I: a => 250\n"
		clearAll = clearOne + "ca>gw2 DLCX aaln/1 | C: 1 | I: b => 250\n"
		later    = "+1m ca>gw3 AUEP aaln/1 => 200"
	)
	for _, tt := range []struct{ name, script, want string }{
		{"a handset that is only lifted", dialTone + hangUp, ""},
		{"an unanswered off-hook", idle + "gw>ca*7 NTFY aaln/1 | X: 1 | O: L/hd\n", "failed: agent 192.0.2.1 did not answer the off-hook"},
		{"an off-hook whose answer the capture lacks", idle + "gw>ca NTFY aaln/1 | X: 1 | O: L/hd\n", ""},
		{"a refused off-hook", idle + "gw>ca NTFY aaln/1 | X: 1 | O: L/hd => 500\n", "failed: agent 192.0.2.1 refused the off-hook with 500"},
		{"no dial tone", lifted, "failed: agent 192.0.2.1 answered the off-hook, and sent no command after it"},
		{"dial tone from an embedded request", strings.Replace(lifted, "L/hd(N)", "L/hd(N,E(S(L/dl)))", 1), ""},
		{
			"digits that get no answer", dialTone + "gw>ca*7 NTFY aaln/1 | X: 2 | O: D/5, D/5, D/1\n",
			"failed 551: agent 192.0.2.1 did not answer the digits",
		},
		{
			"digits that get reorder tone", dialled + "ca>gw RQNT aaln/1 | X: 3 | S: L/ro => 200\n" + hangUp,
			"failed 551: agent 192.0.2.1 took the digits, and made no connection",
		},
		{"a busy number", dialled + "ca>gw RQNT aaln/1 | X: 3 | S: L/bz => 200\n" + hangUp, "unanswered 551"},
		{"a refused CRCX", dialled + "ca>gw CRCX aaln/1 | C: 1 | M: recvonly => 403\n", "failed 551: gw1.example.net refused the CRCX with 403"},
		{"a refused CRCX for any endpoint", "ca>gw CRCX ds/$ | C: 1 | M: recvonly => 410\n", "failed: gw1.example.net refused the CRCX with 410"},
		{"an unanswered CRCX", "ca>gw*7 CRCX ds/1 | C: 1 | M: recvonly\n", "failed: gw1.example.net did not answer the CRCX"},
		{
			"the far leg is refused", oneLeg + "ca>gw2 CRCX ds/$ | C: 1 | M: sendrecv || sdp(gw:4000 PCMU) => 403\n" + clearOne,
			"failed 551: gw2.example.net refused the CRCX with 403",
		},
		{
			"the far leg is unanswered", oneLeg + "ca>gw2*7 CRCX ds/1 | C: 1 | M: sendrecv || sdp(gw:4000 PCMU)\n" + clearOne,
			"failed 551: gw2.example.net did not answer the CRCX",
		},
		{"abandoned while ringing", ringing + through + hangUp + clearAll, "unanswered 551"},
		{
			"picked up, and never connected", pickedUp + hangUp + clearAll,
			"failed 551: the called line on gw2.example.net was picked up, and the call was never connected",
		},
		{"an ordinary call", pickedUp + through + hangUp + clearAll, "completed 551"},
		{"a lone DLCX", clearOne, "unknown"},
	} {
		if got := callsOf(t, tt.script+later); got != tt.want {
			t.Errorf("%s:\n got %s\nwant %s", tt.name, got, tt.want)
		}
	}
}
