package correlate_test

import "testing"

func TestNumbersBelongToTheirCall(t *testing.T) {
	const (
		connected = "gw>ca NTFY aaln/1 | X: 1 | O: L/hd => 200\nca>gw CRCX aaln/1 | C: 1 | M: sendrecv || sdp(gw2:5000 PCMU) => 200 | I: 1\n"
		dialTone  = "ca>gw RQNT aaln/1 | X: 1 | Q: loop | S: L/dl => 200\n"
		twoKeys   = "repeat 2\n+1s gw>ca NTFY aaln/1 | X: 1 | O: D/{i} => 200\nend\n"
	)
	for _, tt := range []struct{ script, digits, caller string }{
		{connected + dialTone + twoKeys, "12", ""},
		{connected + twoKeys, "", ""},
		{connected + dialTone + twoKeys + "ca>gw RQNT aaln/1 | X: 1 | Q: loop | S: G/rt => 200\n" + twoKeys, "12", ""},
		{connected + dialTone + twoKeys + "+20s idle\n" + twoKeys, "12", ""},
		{"ca>gw CRCX ds/1 | C: 1 | M: data | L: nas/bt:modem, nas/cdn:5550177, nas/cgn:5550123 => 200 | I: 1", "5550177", "5550123"},
		{"ca>gw CRCX ds/1 | C: 1 | M: data | L: nas/cdn:5550177 => 502", "5550177", ""},
	} {
		if call := play(t, tt.script).call; call.Digits != tt.digits || call.Caller != tt.caller {
			t.Errorf("%s\nis from %q to %q, want from %q to %q", tt.script, call.Caller, call.Digits, tt.caller, tt.digits)
		}
	}
}
