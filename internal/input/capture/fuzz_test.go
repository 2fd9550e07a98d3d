package capture_test

import (
	"bytes"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/mgcpdump/mgcpdump/internal/input/capture"
	"github.com/mgcpdump/mgcpdump/internal/session/pipeline"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenariotest"
)

func FuzzFile(f *testing.F) {
	records := plainRecords(f)[:3]
	for _, seed := range [][]byte{
		pcap(records), pcapAs(be, 0xa1b2cd34, 1000, 8)(records), pcapng(records), pcapngAs(be, 2, 0x80|20, 1<<20)(records),
		join(pcapng(records[:1]), block(le, 4, halves(le, 1, 8), []byte("\x0a\x00\x00\x01abc\x00")),
			block(le, 3, words(le, 60), records[1].data)),
		packed(f, gzipped, pcap(records)),
	} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, file []byte) {
		reader, err := capture.Open([]string{"-"}, capture.Options{Stdin: bytes.NewReader(file), OnFrame: func(_ int32, f *capture.Frame) {
			if len(f.Data) > capture.MaxBlock {
				t.Errorf("a frame of %d bytes", len(f.Data))
			}
		}})
		if err != nil {
			t.Fatal(err)
		}
		discard := func(b *capture.Batch) *capture.Batch { return b }
		_, _ = reader.Run(t.Context(), capture.NewDecoder(pipeline.Wanted(true), discard)) // it may be refused
	})
}

func FuzzDecapsulation(f *testing.F) {
	for _, name := range slices.Sorted(maps.Keys(wrappings)) {
		f.Add(uint16(wrappings[name].link), wrappings[name].wrap(incident(f)[1].IP())[0])
	}
	for _, p := range scenariotest.Compile(f, "dns ca.example.net ca\nca>gw AUEP a\ngw>ca icmp").Packets {
		f.Add(uint16(capture.LinkRaw), p.IP())
	}
	f.Fuzz(func(t *testing.T, link uint16, frame []byte) {
		for _, d := range decodeFrames(capture.LinkType(link), frame) {
			if d.Kind == capture.Signalling && !strings.Contains(string(frame), d.Payload) {
				t.Errorf("%q is not in the frame", d.Payload)
			}
		}
	})
}

// FuzzReassembly sends true pieces of one message in any order, size and number,
// and then arbitrary fragments.
func FuzzReassembly(f *testing.F) {
	f.Add([]byte{3, 9, 0, 2, 0, 2, 2, 1}, join(fragments(udp(9, make([]byte, 30)), 4)[0], []byte("||"),
		fragments(udp(9, make([]byte, 30)), 6)[1]))
	text := "RSIP 1 *@gw MGCP 1.0\r\nRM: restart\r\nX-Pad: 0123456789abcdefghijklmnopqrstuvwxyz\r\n"
	whole := udp(2427, []byte(text))
	f.Fuzz(func(t *testing.T, cuts, noise []byte) {
		var frames [][]byte
		for ; len(cuts) >= 2; cuts = cuts[2:] {
			from := 20 + 8*(int(cuts[0])%((len(whole)-13)/8))
			to := min(from+8+8*int(cuts[1]%12), len(whole))
			piece := join(whole[:20], whole[from:to])
			copy(piece[2:], halves(be, len(piece), 1, min(len(whole)-to, 1)<<13|(from-20)/8))
			frames = append(frames, inner(piece))
		}
		for _, d := range decodeFrames(capture.LinkEthernet, frames...) {
			if !strings.HasPrefix(text, d.Payload) || d.Cut == (d.Payload == text) {
				t.Errorf("got %q, cut: %v", d.Payload, d.Cut)
			}
		}
		decodeFrames(capture.LinkEthernet, append(frames, bytes.Split(noise, []byte("||"))...)...)
	})
}
