package decode_test

import (
	"bytes"
	"fmt"
	"net/netip"
	"strings"
	"testing"

	"github.com/mgcpdump/mgcpdump/decode"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenario"
	"github.com/mgcpdump/mgcpdump/internal/text/explain"
	"github.com/mgcpdump/mgcpdump/internal/text/redact"
)

func FuzzMessage(f *testing.F) {
	for _, seed := range []string{
		"RQNT 1 aaln/[1-2]@gw MGCP 1.0|R: L/hd(A,E(S(L/dl),R(D/[0-9](D)),D((1x|2))))|K: 1-2|N: ca@[192.0.2.1]:2|Q: loop|.|" +
			"200 2 OK|P: PS=1|E: 900 x",
		"EPCF 1 mg@gw MGCP 1.0|RED/EL: t/[1-4]|RED/MP: TF|RED/NL: a, b|LCK/LST: 5", "AUEP 1 *@gw MGCP 1.0|BA/F: BA/S(L,H),BA/C|BA/NU: 3",
		"200 1|BA/EL: c/[1-3]|BA/C: 021|BA/M: 02BRC|BA/S: OTF|BA/Z: a/[1-2]/*",
		"NTFY 1 a@b MGCP 1.0|O: vbd/gwvbd(start,rc=ANS),D/1,L/ci(1,\"a\")",
		`CRCX 1 a@b MGCP 1.0|L: a:RED;PCMU, gpmd/gpmd:"PCMU:1 vbd=yes", fmtp:"RED PCMU/PCMU", fxr/fx:gw[a];t38||` + description,
	} {
		f.Add(message(seed).Raw, false)
	}
	f.Fuzz(func(t *testing.T, datagram string, cut bool) {
		decode.Sniff([]byte(datagram), cut)
		for rest := datagram; rest != ""; {
			text, after := decode.Split(rest)
			if len(after) >= len(rest) {
				t.Fatal("Split made no progress")
			}
			var m decode.Message
			m.Parse(text, cut)
			seen := map[decode.Key]bool{}
			for p := range m.Params() {
				if !m.Has(p.Key) || !seen[p.Key] && m.Value(p.Key) != p.Value {
					t.Errorf("the first %s is %q, and Value says %q", p.Name, p.Value, m.Value(p.Key))
				}
				seen[p.Key] = true
				if !strings.Contains(text, p.Name) || !strings.Contains(text, p.Value) {
					t.Errorf("%+v is not in the message", p)
				}
			}
			// These call every parser of a value.
			explain.Tree(&m)
			explain.FieldsOf(&m)
			explain.AppendStep(explain.AppendLine(nil, &m), &m)
			explain.Label(&m)
			m.Violations()
			m.BulkRequest()
			decode.MatchLocal(m.Endpoint.Local, m.Endpoint.Domain)
			rest = after
		}
	})
}

func FuzzSDP(f *testing.F) {
	f.Add(description)
	f.Add("v=0\nc=IN IP6 ::1\nm=image 1/2 udptl t38\na=T38FaxFillBitRemoval:0\na=pmft: T38\na=sendonly\n\nv=0\n")
	f.Fuzz(func(t *testing.T, body string) {
		var reused decode.SDP
		for _, text := range decode.SplitSDP(body) {
			var fresh decode.SDP
			reused.Parse(description)
			reused.Parse(text)
			fresh.Parse(text)
			equal(t, fmt.Sprint(reused), fmt.Sprint(fresh))
			for _, media := range fresh.Media {
				for _, format := range media.Formats {
					if primary := media.Primary(format); primary.PT != format.PT && len(format.Redundant()) == 0 {
						t.Errorf("%+v is no RED format, and has the primary %+v", format, primary)
					}
				}
			}
		}
	})
}

func FuzzMedia(f *testing.F) {
	f.Add([]byte(udptl))
	f.Add(scenario.RTP(101, 1, 0, 1)[:20])
	f.Fuzz(func(t *testing.T, packet []byte) {
		if _, payload, ok := decode.ParseRTP(packet); ok {
			decode.ParseRedundancy(payload)
			if event, _ := decode.ParseToneEvent(payload); event.String() == "" {
				t.Error("an event has no name")
			}
		}
		u, _ := decode.ParseUDPTL(packet)
		for version := range 4 {
			fields, _ := decode.AppendFaxFields(nil, u.Primary, version)
			fields, _ = decode.AppendFaxFields(fields, u.Earlier(version), version)
			for _, field := range fields {
				decode.ParseFaxFrame(field.Data)
				if !bytes.Contains(packet, field.Data) {
					t.Error("a field is not in the packet")
				}
			}
		}
		redact.New("").Media(netip.AddrPort{}, packet)
	})
}
