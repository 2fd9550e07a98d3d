package redact

import (
	"bytes"
	"net/netip"
	"slices"
	"testing"

	"github.com/mgcpdump/mgcpdump/decode"
	"github.com/mgcpdump/mgcpdump/internal/media/t38"
)

func TestOnlyTheFormOfRTPIsKept(t *testing.T) {
	const start, extension = "\x91\x00\x00\x07\x00\x00\x01\x40", "\xbe\xde\x00\x01"
	got := New("").Media(netip.AddrPort{}, []byte(start+"\xc0\x00\x02\x01"+"CSRC"+extension+"NAME"+"talk"))
	if want := start + "\x00\x00\x00\x01" + "\x00\x00\x00\x00" + extension + "\x00\x00\x00\x00\x00\x00\x00\x00"; string(got) != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

// Each packet has one byte of a frame, and either the packet before it or the parity of that one alone. Every third is lost.
func TestARedactedFaxCanStillBeRepairedAndHasNoStationID(t *testing.T) {
	var ifps [][]byte
	for _, frame := range []string{"\xff\xc0\xc2SECRET", "\xff\xc8\xfd\xf4\x80\x00\x10"} {
		for i := range len(frame) {
			ifps = append(ifps, []byte{0xc0, 1, 0x80, 0, 0, frame[i]})
		}
		ifps = append(ifps, []byte{0xc0, 1, 0x20})
	}
	for _, recovery := range [][]byte{{0, 1}, {0x80, 1, 1, 1}} {
		r, repairer, reader := New(""), new(t38.Repairer), new(t38.Reader)
		var frames []string
		for i := 1; i <= len(ifps); i++ {
			sent := slices.Concat([][]byte{{0}}, ifps)
			if i%3 == 2 {
				continue
			}
			redacted := r.Media(netip.AddrPort{}, slices.Concat(
				[]byte{0, byte(i), byte(len(sent[i]))}, sent[i], recovery, []byte{byte(len(sent[i-1]))}, sent[i-1]))
			if bytes.ContainsAny(redacted, "SECRT") {
				t.Errorf("packet %d is % x", i, redacted)
			}
			packet, _ := decode.ParseUDPTL(redacted)
			repairer.Add(packet, 1-i%3, func(_ uint16, ifp []byte) {
				reader.Add(ifp, func(news t38.News) { frames = append(frames, string(news.HDLC)) })
			})
		}
		if want := []string{"\xff\xc0\xc2\x00\x00\x00\x00\x00\x00", "\xff\xc8\xfd\xf4\x80\x00\x10"}; !slices.Equal(frames, want) {
			t.Errorf("got %q, want %q", frames, want)
		}
	}
}

// The second packet's header also reads as UDPTL, with one IFP packet and two earlier ones.
func TestT38InRTPIsNotRedactedAsUDPTL(t *testing.T) {
	const rest, start, kind = "\x00\x02\x06\xc0\x00\x00\x00\x4d", "\xc0\x01\x80\x00\x01\xff\xc8", "\xc0\x01\x80\x00\x00\x21"
	r := New("")
	first := r.Media(netip.AddrPort{}, []byte("\x80\x64\x01\x00"+rest+start))
	got := r.Media(netip.AddrPort{}, []byte("\x80\x64\x01\x01"+rest+kind))
	if want := "\x80\x64\x01\x01" + string(first[4:12]) + kind; string(got) != want {
		t.Errorf("got %q, want %q", got, want)
	}
}
