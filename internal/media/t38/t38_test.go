package t38_test

import (
	"crypto/subtle"
	"encoding/hex"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/mgcpdump/mgcpdump/decode"
	"github.com/mgcpdump/mgcpdump/internal/media/t38"
)

// inUDPTL wraps the last of some IFP packets, with so many entries of redundancy or, with a span, of parity.
func inUDPTL(sent [][]byte, entries, span int) decode.UDPTL {
	sequence := len(sent) - 1
	packet := slices.Concat([]byte{0, byte(sequence), byte(len(sent[sequence]))}, sent[sequence], []byte{0})
	if sequence < entries*max(span, 1) {
		entries, span = 0, 0
	}
	if span > 0 {
		packet = append(packet[:len(packet)-1], 0x80, 1, byte(span))
	}
	packet = append(packet, byte(entries))
	for i := range entries {
		entry := sent[sequence-1-i]
		if span > 0 {
			entry = make([]byte, 8)
			for covered := sequence + i - span*entries; covered < sequence; covered += entries {
				subtle.XORBytes(entry, entry, sent[covered])
			}
		}
		packet = append(append(packet, byte(len(entry))), entry...)
	}
	parsed, _ := decode.ParseUDPTL(packet)
	return parsed
}

func TestABurstIsRepairedUpToTheNumberOfEntries(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	var sent [][]byte
	for range 40 {
		sent = append(sent, fmt.Appendf(nil, "%d", 1+random.IntN(99_999_999)))
	}
	for _, span := range []int{0, 1, 3} {
		for entries := 1; entries <= 3; entries++ {
			for burst := 1; burst <= 4; burst++ {
				var r t38.Repairer
				restored := 0
				for i := range sent {
					skipped := 0
					if i >= 20 && i < 20+burst {
						continue
					} else if i == 20+burst {
						skipped = burst
					}
					restored += r.Add(inUDPTL(sent[:i+1], entries, span), skipped, func(sequence uint16, ifp []byte) {
						if ifp != nil && strings.TrimRight(string(ifp), "\x00") != string(sent[sequence]) {
							t.Errorf("packet %d is %q, not %q", sequence, ifp, sent[sequence])
						}
					})
				}
				if all := burst <= entries; all != (restored == burst) {
					t.Errorf("%d of %d are restored by %d entries with a span of %d", restored, burst, entries, span)
				}
			}
		}
	}
}

func TestFramesAreJoinedInEitherEncoding(t *testing.T) {
	const pieces = "06 c001800000ff c001800001c831 "
	for _, c := range []struct {
		declared   int
		ifps, want string
	}{
		{0, pieces + "c00140", "preamble ffc831"}, {2, pieces + "c00120", "preamble ffc831"},
		{1, pieces + "c00110", "preamble ffc831"}, {1, pieces + "c00118", "preamble garbled"},
		{0, pieces + "c00150", "preamble garbled"}, {3, pieces + "c00140", "preamble ffc831"},
		{0, "c00140 " + pieces + "c00110", "preamble garbled"},
		{0, "06 c001800000ff lost c00180000031 c00140", "preamble garbled"},
		{0, "06 lost c001800002ffc831 c00140", "preamble ffc831"},
		{0, "02 04 d001e00000aa", "calling answer image14400"},
		{3, "2000 e00001c000000031 e04001c1800002333336 e08001800002ffc831 e0800120", "modulated rate33600 ffc831"},
	} {
		var got []string
		r := t38.Reader{Declared: c.declared}
		for text := range strings.FieldsSeq(c.ifps) {
			ifp, _ := hex.DecodeString(text)
			if text == "lost" {
				r.Lose()
			}
			r.Add(ifp, func(news t38.News) {
				kind := []string{"", "calling", "answer", "modulated", "preamble", "", "garbled", "image", "rate"}[news.Kind]
				got = append(got, strings.TrimSuffix(fmt.Sprintf("%s%x%d", kind, news.HDLC, news.Speed), "0"[:1-min(news.Speed, 1)]))
			})
		}
		if strings.Join(got, " ") != c.want {
			t.Errorf("%s in version %d: got %v, want %s", c.ifps, c.declared, got, c.want)
		}
	}
}

func FuzzPackets(f *testing.F) {
	f.Add([]byte("\x00\x05\x06\xc0\x01\x80\x00\x00\xff\x80\x01\x03\x01\x03\xc0\x01\x40"), uint8(1))
	f.Fuzz(func(t *testing.T, packet []byte, skipped uint8) {
		decode.AppendRedundantBlocks(nil, packet)
		udptl, _ := decode.ParseUDPTL(packet)
		var reader t38.Reader
		repaired := new(t38.Repairer).Add(udptl, int(skipped), func(_ uint16, ifp []byte) {
			reader.Add(ifp, func(news t38.News) { decode.ParseFaxFrame(news.HDLC) })
		})
		if repaired > int(skipped) {
			t.Errorf("%d of %d are repaired", repaired, skipped)
		}
	})
}
