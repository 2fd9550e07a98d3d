package capture_test

import (
	"bytes"
	"fmt"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/gopacket"
	"github.com/google/gopacket/layers"

	"github.com/mgcpdump/mgcpdump/analyze"
	"github.com/mgcpdump/mgcpdump/internal/input/capture"
	"github.com/mgcpdump/mgcpdump/internal/session/pipeline"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenario"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenariotest"
	"github.com/mgcpdump/mgcpdump/internal/testkit/testenv"
)

func incident(t testing.TB) []scenario.Packet { return scenariotest.Sample(t, "outage").Packets }

func plainRecords(t testing.TB) []record { return wrappings["Ethernet"].records(incident(t)) }

func analyse(t testing.TB, file []byte) *pipeline.Result {
	t.Helper()
	return scenariotest.Analyze(t, file, pipeline.Options{})
}

// sameAnswer wants the findings and counts of the plain capture.
func sameAnswer(t *testing.T, got *pipeline.Result) {
	t.Helper()
	answer := func(r *pipeline.Result) string {
		o := r.Overview
		verdicts, last := scenariotest.Verdicts(r.Findings, analyze.Info), o.Last.UTC().Round(10*time.Millisecond)
		return fmt.Sprint(verdicts, o.Messages-o.Duplicates, o.Transactions, o.Retransmissions, o.Calls, last)
	}
	if want := analyse(t, pcap(plainRecords(t))); answer(got) != answer(want) || len(want.Findings) != 5 {
		t.Errorf("got  %s\nwant %s", answer(got), answer(want))
	}
}

func mentions(t *testing.T, lines []string, want string) {
	t.Helper()
	if !strings.Contains(strings.Join(lines, "\n"), want) {
		t.Errorf("%q does not mention %q", lines, want)
	}
}

func TestEveryLinkAndTunnelGivesTheSameAnswer(t *testing.T) {
	for name, w := range wrappings {
		t.Run(name, func(t *testing.T) { sameAnswer(t, analyse(t, pcap(w.records(incident(t))))) })
	}
}

func TestEveryContainerGivesTheSameAnswer(t *testing.T) {
	records := plainRecords(t)
	file := pcap(records)
	mixed := wrappings["cooked v2"].records(incident(t))
	for i := 0; i < len(mixed); i += 2 {
		mixed[i] = records[i]
	}
	last := records[len(records)-1].data
	for name, content := range map[string][]byte{
		"big-endian": pcapAs(be, 0xa1b2c3d4, 1000, 0)(records), "nanoseconds": pcapAs(le, 0xa1b23c4d, 1, 0)(records),
		"big-endian nanoseconds": pcapAs(be, 0xa1b23c4d, 1, 0)(records), "modified": pcapAs(le, 0xa1b2cd34, 1000, 8)(records),
		"joined with cat": join(pcap(records[:20]), pcap(records[20:])),
		"pcapng":          pcapng(records), "pcapng, big-endian": pcapngAs(be, 6, 6, 1e6)(records),
		"milliseconds": pcapngAs(le, 6, 3, 1e3)(records),
		"picoseconds":  pcapngAs(le, 6, 12, 1e12)(records), "2^-20": pcapngAs(le, 6, 0x80|20, 1<<20)(records),
		"2^-32":           pcapngAs(be, 6, 0x80|32, 1<<32)(records),
		"obsolete blocks": pcapngAs(be, 2, 6, 1e6)(records), "mixed links": pcapng(mixed),
		"two sections": join(pcapng(records[:20]), pcapngAs(be, 6, 6, 1e6)(mixed[20:])),
		"custom, name and simple blocks": join(pcapng(records[:20]), block(le, 0xbad, words(le, 1, 2)),
			block(le, 4, halves(le, 1, 8), []byte("\x0a\x00\x00\x01abc\x00"), words(le, 0)),
			block(le, 3, words(le, uint32(len(last))), last), pcapng(records[20:])),
		"gzip": packed(t, gzipped, file), "gzip of two members": join(packed(t, gzipped, file[:1001]), packed(t, gzipped, file[1001:])),
		"zstd": packed(t, zstded, pcapng(records)), "xz": packed(t, xzed, file),
	} {
		t.Run(name, func(t *testing.T) { sameAnswer(t, analyse(t, content)) })
	}
	t.Run("bzip2", func(t *testing.T) {
		cmd := exec.Command(testenv.Tool(t, "bzip2"))
		cmd.Stdin = bytes.NewReader(file)
		content, err := cmd.Output()
		if err != nil {
			t.Fatal(err)
		}
		sameAnswer(t, analyse(t, content))
	})
}

func TestRotatedFilesAreOneStream(t *testing.T) {
	dir, number := t.TempDir(), 100
	for part := range slices.Chunk(plainRecords(t), 7) { // an odd size parts commands from their answers
		number--
		scenariotest.WriteFile(t, filepath.Join(dir, fmt.Sprint("cap", number)), pcap(part))
	}
	result := scenariotest.AnalyzeFiles(t, dir)
	sameAnswer(t, result)
	evidence := result.Findings[0].Evidence
	if last := evidence[len(evidence)-1]; filepath.Base(result.Overview.Inputs[last.Input].Path) != "cap91" || last.Frame != 2 {
		t.Errorf("frame 58 of the whole is cited as %+v", last)
	}
}

func TestTwoCapturePointsCountOnce(t *testing.T) {
	near, far := plainRecords(t), wrappings["VLAN"].records(incident(t))
	for i := range far {
		far[i].time = far[i].time.Add(2 * time.Millisecond)
	}
	dir := t.TempDir()
	a, b := scenariotest.WriteFile(t, dir+"/a", pcap(near[:40])), scenariotest.WriteFile(t, dir+"/b", pcap(far[10:]))
	sameAnswer(t, scenariotest.AnalyzeFiles(t, a, b))
}

func TestCutFileGivesAllThatCameBefore(t *testing.T) {
	for _, write := range []func([]record) []byte{pcap, pcapng} {
		records := plainRecords(t)
		for _, extra := range []int{3, 16, 40} {
			o := analyse(t, write(records)[:len(write(records[:30]))+extra]).Overview
			mentions(t, o.Notes, "read up to frame 30: the file ends in the middle of a packet")
			if o.Messages != 30 {
				t.Errorf("%d messages", o.Messages)
			}
		}
	}
}

func TestDamagedLengthLosesOnePacket(t *testing.T) {
	for _, form := range []struct {
		write func([]record) []byte
		at    int
	}{{pcap, 8}, {pcapng, 4}} {
		records := plainRecords(t)
		file := form.write(records)
		copy(file[len(form.write(records[:22]))+form.at:], words(le, 0xfffffff0))
		o := analyse(t, file).Overview
		mentions(t, o.Notes, "frame 23 claims 4294967280 bytes")
		if o.Messages != 57 {
			t.Errorf("%d messages", o.Messages)
		}
	}
}

func TestClockStepsRaiseNoFinding(t *testing.T) {
	packets := slices.DeleteFunc(scenariotest.Sample(t, "healthy-call").Packets, func(p scenario.Packet) bool { return !p.IsMGCP })
	const year = 365 * 24 * time.Hour
	for _, step := range []time.Duration{-time.Hour, -10 * year, 3 * year} {
		for from := 1; from < len(packets); from++ {
			for _, to := range []int{from + 1, len(packets)} {
				records := wrappings["Ethernet"].records(packets)
				for i := from; i < to; i++ {
					records[i].time = records[i].time.Add(step)
				}
				if alarms := scenariotest.Verdicts(analyse(t, pcap(records)).Findings, analyze.Warning); alarms != nil {
					t.Errorf("frames %d to %d moved by %s: %v", from+1, to, step, alarms)
				}
			}
		}
	}
}

func TestOtherFormatsAreNamed(t *testing.T) {
	for content, want := range map[string]string{
		"snoop\x00\x00\x00\x00\x00\x00\x02": "Sun snoop capture; convert it with: editcap", "GMBU\x00\x02": "NetMon", "PK\x03\x04\x14": "unzip",
		"\x00\x01\x02\x03\x04\x05": "not a pcap, pcapng or text log",
		"\xfd7zXZ\x00\x00\x04\xe6\xd6\xb4\x46\x02\x00\x21\x01\x27\x00\x00\x00": "the limit is 256",
	} {
		_, err := pipeline.Open([]string{scenariotest.WriteFile(t, filepath.Join(t.TempDir(), "odd.pcap"), []byte(content))}, capture.Options{})
		mentions(t, []string{fmt.Sprint(err)}, "odd.pcap: ")
		mentions(t, []string{fmt.Sprint(err)}, want)
	}
}

func TestUTF16WithoutItsMarkIsRefused(t *testing.T) {
	text := strings.Join(strings.Split("RSIP 1 *@gw MGCP 1.0\r\n", ""), "\x00") + "\x00"
	_, err := pipeline.Open([]string{scenariotest.WriteFile(t, filepath.Join(t.TempDir(), "wide.log"), []byte(text))}, capture.Options{})
	mentions(t, []string{fmt.Sprint(err)}, "UTF-16 needs its byte order mark")
}

// A cut frame gives the start of its message or nothing, whatever lies behind it in memory.
func TestEveryCutOfEveryWrapping(t *testing.T) {
	packet := incident(t)[1]
	for name, w := range wrappings {
		frame := w.wrap(packet.IP())[0]
		for size := range len(frame) {
			for _, d := range decodeCutFrames(w.link, len(frame), frame[:size]) {
				if d.Kind == capture.Media { // what is left of VXLAN's group header cannot be told from RTP
					continue
				}
				whole := d.Payload == string(packet.Payload)
				if !strings.HasPrefix(string(packet.Payload), d.Payload) || d.Cut == whole {
					t.Errorf("%s, cut at %d: %q, marked as cut: %v", name, size, d.Payload, d.Cut)
				}
			}
		}
	}
}

func TestNothingFoundIsExplained(t *testing.T) {
	text := []byte("RSIP 1 *@gw MGCP 1.0\r\nRM: restart\r\n")
	deep := udp(2427, text)
	for range capture.MaxDepth + 1 {
		deep = ipv4(4, deep)
	}
	var records []record
	for _, frame := range [][]byte{
		inner(ipv4(6, make([]byte, 20), text)), inner(ipv4(1, []byte{3, 3, 7: 0}, udp(2427, text))), inner(ipv4(50, make([]byte, 40))),
		inner(udp(2427, text))[:42], ether(0x88e5, text), inner(deep),
	} {
		records = append(records, record{scenario.Start, capture.LinkEthernet, frame})
	}
	result := analyse(t, pcap(records))
	for _, want := range []string{
		"1 TCP, 1 ICMP, 1 ESP", "MACsec", "snap length", "between 203.0.113.1 and 203.0.113.2", "more than 16 tags and tunnels",
	} {
		mentions(t, append(result.Empty, result.Overview.Notes...), want)
	}
	if result.Overview.Messages != 0 {
		t.Errorf("%d messages", result.Overview.Messages)
	}
}

func TestFragmentFloodIsBounded(t *testing.T) {
	var records []record
	for range 20_000 {
		records = append(records, record{scenario.Start, capture.LinkEthernet, fragments(udp(9, make([]byte, 64)), 4)[1]})
	}
	result := analyse(t, pcap(append(records, wrappings["fragments"].records(incident(t))...)))
	sameAnswer(t, result)
	mentions(t, result.Overview.Notes, "a fragment is missing from 20000 datagrams")
}

// Our own walk through Ethernet, VLAN, IP and UDP must see what gopacket sees.
func TestAgreesWithGopacket(t *testing.T) {
	for _, name := range []string{"Ethernet", "QinQ", "GRE", "FCS and padding", "IP in IP"} {
		for _, r := range wrappings[name].records(incident(t)[:20]) {
			var want string
			for _, layer := range gopacket.NewPacket(r.data, layers.LayerTypeEthernet, gopacket.Default).Layers() {
				if u, ok := layer.(*layers.UDP); ok {
					want = fmt.Sprint(uint16(u.SrcPort), uint16(u.DstPort), string(u.Payload))
				}
			}
			if got := decodeFrames(r.link, r.data); len(got) != 1 || fmt.Sprint(got[0].Src.Port(), got[0].Dst.Port(), got[0].Payload) != want {
				t.Fatalf("%s: got %+v, want %q", name, got, want)
			}
		}
	}
}

func decodeFrames(link capture.LinkType, frames ...[]byte) []capture.Datagram {
	return decodeCutFrames(link, 0, frames...)
}

func decodeCutFrames(link capture.LinkType, length int, frames ...[]byte) (found []capture.Datagram) {
	decoder := capture.NewDecoder(pipeline.Wanted(true), func(b *capture.Batch) *capture.Batch {
		found = append(found, b.Datagrams...)
		return b
	})
	for i, data := range frames {
		decoder.Decode(&capture.Frame{Number: int64(i + 1), Link: link, Data: data, Length: length}, int64(i)*1e6, 0, 0)
	}
	decoder.Close(0)
	return found
}
