package correlate_test

import (
	"fmt"
	"testing"
)

func TestTheCodecIsTheOneThatBothDescriptionsAllow(t *testing.T) {
	for _, tt := range []struct{ local, remote, want string }{
		{"PCMU G729", "G729", "G729"},
		{"PCMU G729", "G729 PCMU", "PCMU"},
		{"PCMU+vbd G729", "PCMU+vbd G729", "G729"},
		{"PCMU G729", "PCMU+vbd G729", "G729"},
		{"G729 PCMU+vbd", "PCMU", "PCMU"},
		{"G729", "PCMU", "G729"},
	} {
		script := fmt.Sprintf("ca>gw CRCX aaln/1 | C: 1 | M: sendrecv || sdp(gw2:5000 %s) => 200 | I: 1 || sdp(gw:4000 %s)", tt.remote, tt.local)
		if got := play(t, script).call.Legs[0].Codec(); got != tt.want {
			t.Errorf("%s against %s gives %s, want %s", tt.local, tt.remote, got, tt.want)
		}
	}
}

func TestAFaxIsNamedForHowItWasCarried(t *testing.T) {
	const (
		call = "ca>gw CRCX aaln/1 | C: 1 | M: sendrecv | X: 1 | R: fxr/all, vbd/all | Q: loop || sdp(gw2:5000 G729) " +
			"=> 200 | I: 1 || sdp(gw:4000 G729)\n"
		notify   = "+2s gw>ca NTFY aaln/1 | X: 1 | O: "
		start    = notify + "fxr/t38(start) => 200\n"
		stop     = notify + "fxr/t38(stop) => 200\n"
		toT38    = "ca>gw MDCX aaln/1 | I: 1 | L: a:image/t38 || sdp(gw2:5000 t38) => 200 || sdp(gw:4000 t38)\n"
		toG711   = "ca>gw MDCX aaln/1 | I: 1 | L: a:PCMU, fxr/fx:off || sdp(gw2:5000 PCMU) => 200 || sdp(gw:4000 PCMU)\n"
		callsOff = "ca>gw MDCX aaln/1 | I: 1 | L: fxr/fx:off => 200\n"
	)
	for _, tt := range []struct{ script, want string }{
		{start, "T.38 wanted"},
		{start + toT38 + stop, "T.38"},
		{start + toT38 + "+40s " + toG711 + stop, "T.38"},
		{start + toT38 + toG711 + stop, "pass-through"},
		{start + callsOff + stop, "not negotiated"},
		{start + callsOff + toG711, "pass-through"},
		{start + toG711 + start + toT38, "T.38"},
		{notify + "vbd/gwvbd(start, rc=ANS) => 200\n", "VBD"},
		{notify + "vbd/gwvbd(start, rc=ANS) => 200\n" + notify + "vbd/gwvbd(stop, rc=MC, codec=image/t38) => 200", "T.38"},
	} {
		if got := play(t, call+tt.script).call.Fax.Method; got != tt.want {
			t.Errorf("%s\nis carried as %q, want %q", tt.script, got, tt.want)
		}
	}
}

func TestPagesThatTheGatewayCounts(t *testing.T) {
	r := play(t, `ca>gw CRCX aaln/1 | C: 1 | M: sendrecv => 200 | I: 1
		+40s ca>gw DLCX aaln/1 | C: 1 | I: 1 => 250 | P: FXR/PGS=3, FXR/PGR=0, PS=1245`)
	if pages := r.call.PagesReported(); pages != 3 {
		t.Errorf("it has %d pages, want 3", pages)
	}
}
