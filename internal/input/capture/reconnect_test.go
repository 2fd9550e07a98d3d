package capture_test

import (
	"bytes"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"testing/synctest"
	"time"

	"github.com/mgcpdump/mgcpdump/internal/input/capture"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenario"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenariotest"
)

// audits are 10 ms apart, and padded to the sizes given.
func audits(first int, link string, paddings ...int) (records []record) {
	for i, padding := range paddings {
		text := fmt.Appendf(nil, "AUEP %d a@gw MGCP 1.0\r\nX-Pad: %s\r\n", first+i, strings.Repeat("x", padding))
		at := scenario.Start.Add(time.Duration(first+i) * 10 * time.Millisecond)
		records = append(records, record{at, wrappings[link].link, wrappings[link].wrap(udp(2427, text))[0]})
	}
	return records
}

// describe lists records as describeStream lists frames.
func describe(records []record) (lines []string) {
	for _, r := range records {
		lines = append(lines, fmt.Sprint(r.time.UnixNano(), r.link, string(r.data)))
	}
	return lines
}

func describeStream(t *testing.T, stream io.Reader) (lines []string, gaps int) {
	t.Helper()
	err := capture.EachFrame(stream, func(f *capture.Frame) {
		if f.Ready == nil {
			lines = append(lines, fmt.Sprint(f.Time, f.Link, string(f.Data)))
		} else if f.Ready.Kind == capture.Gap {
			gaps++
		}
	})
	if err != nil {
		lines = append(lines, err.Error())
	}
	return lines, gaps
}

func TestStreamCutAnywhereIsFollowedByANewOne(t *testing.T) {
	type writer = func([]record) []byte
	bigPcap, bigPcapng := pcapAs(be, 0xa1b23c4d, 1, 0), pcapngAs(be, 6, 6, 1e6)
	old := audits(1, "Ethernet", 0, 250, 0)
	for name, c := range map[string]struct {
		before, after writer
		later         []record
	}{
		"pcap": {pcap, pcap, audits(100, "Ethernet", 0, 3, 0, 0)}, "pcapng": {pcapng, pcapng, audits(100, "Ethernet", 0, 250, 0)},
		"big-endian pcap": {bigPcap, bigPcap, audits(100, "Ethernet", 0, 0)}, "big-endian pcapng": {bigPcapng, bigPcapng, old},
		"the same again": {pcap, pcap, old}, "a short stream": {pcap, pcap, audits(100, "Ethernet", 0)},
		"a short pcapng":  {pcapng, pcapng, audits(100, "Ethernet", 0)},
		"another link":    {pcap, bigPcap, audits(100, "cooked", 0, 0, 0, 0)},
		"another section": {pcapng, bigPcapng, audits(100, "cooked", 0, 0, 0)},
		"pcap to pcapng":  {pcap, pcapng, audits(100, "cooked", 0, 0, 0)}, "pcapng to pcap": {pcapng, pcap, audits(100, "cooked", 0, 0, 0)},
	} {
		t.Run(name, func(t *testing.T) {
			first, second := c.before(old), c.after(c.later)
			var ends []int
			for i := range old {
				ends = append(ends, len(c.before(old[:i+1])))
			}
			for cut := range len(first) + 1 {
				whole, atEnd := slices.BinarySearch(ends, cut)
				if atEnd {
					whole++
				}
				stream, want := join(first[:cut], second), describe(slices.Concat(old[:whole], c.later))
				got, gaps := describeStream(t, bytes.NewReader(stream))
				if !slices.Equal(got, want) || whole > 0 && (gaps == 0) != atEnd {
					t.Errorf("cut at %d: %d gaps, and\ngot  %q\nwant %q", cut, gaps, got, want)
				}
				// A packet is not held back for bytes that have not come, so here one that lacks just a few may pass.
				if got, _ = describeStream(t, iotest.OneByteReader(bytes.NewReader(stream))); !slices.Equal(got, want) {
					lacksFew := whole < len(ends) && ends[whole]-cut < 4
					if sameKind := bytes.Equal(first[:24], second[:24]); !lacksFew || sameKind && !slices.Equal(slices.Delete(got, whole, whole+1), want) {
						t.Errorf("cut at %d, byte by byte:\ngot  %q\nwant %q", cut, got, want)
					}
				}
			}
		})
	}
}

func TestCaptureCarriedInAPacketIsNoNewStream(t *testing.T) {
	for _, outer := range []func([]record) []byte{pcap, pcapng} {
		for _, carried := range [][]byte{pcap(audits(1, "Ethernet", 0, 0)), pcap(audits(1, "cooked", 0))[:24], pcapng(audits(1, "Ethernet", 0))} {
			for at := range 3 {
				records := audits(100, "Ethernet", 0, 0, 0)
				records[at].data = inner(udp(69, carried))
				if got, gaps := describeStream(t, bytes.NewReader(outer(records))); !slices.Equal(got, describe(records)) || gaps > 0 {
					t.Errorf("%d gaps in %q", gaps, got)
				}
			}
		}
	}
}

func TestReconnectionIsToldAndRaisesNoAlarm(t *testing.T) {
	records := wrappings["Ethernet"].records(scenariotest.Compile(t, `ca>gw RQNT aaln/1 | X: 1 | R: L/hd(N) => 200
+2s gw>ca NTFY aaln/1 | X: 1 | O: L/hd => 200
ca>gw RQNT aaln/1 | X: 2 | R: L/hu(N) => 200
+40s ca>gw AUEP aaln/2 => 200`).Packets)
	result := analyse(t, join(pcap(records)[:len(pcap(records[:4]))+50], pcap(records[6:])))
	mentions(t, result.Overview.Notes, "the stream is cut in frame 5, and a new one follows")
	if len(result.Findings) > 0 || result.Overview.Messages != 6 {
		t.Errorf("%d messages, and %v", result.Overview.Messages, result.Findings)
	}
}

func TestTimeStandsStillWhileAPipeHangsInMidPacket(t *testing.T) {
	records := audits(1, "Ethernet", 0, 0)
	synctest.Test(t, func(t *testing.T) {
		from, to := io.Pipe()
		go func() {
			_, _ = to.Write(pcap(records)[:len(pcap(records))-10])
			time.Sleep(time.Minute)
			_ = to.Close()
		}()
		read(t, "-", from, func(b *capture.Batch) {
			if b.Clock > records[0].time.UnixNano() {
				t.Fatalf("the clock went on by %s", time.Duration(b.Clock-records[0].time.UnixNano()))
			}
		})
	})
}
