package pipeline_test

import (
	"bytes"
	"cmp"
	"encoding/hex"
	"fmt"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/decode"
	"github.com/mgcpdump/mgcpdump/internal/input/capture"
	"github.com/mgcpdump/mgcpdump/internal/model"
	"github.com/mgcpdump/mgcpdump/internal/session/pipeline"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenario"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenariotest"
	"github.com/mgcpdump/mgcpdump/internal/testkit/testenv"
)

// tshark returns fields of the packets that pass a filter, a row for each.
func tshark(t *testing.T, path, filter string, args ...string) (rows [][]string) {
	t.Helper()
	out, err := exec.Command(testenv.Tool(t, "tshark"), append([]string{"-n", "-r", path, "-Y", filter, "-T", "fields"}, args...)...).Output()
	if err != nil {
		t.Fatal(err)
	}
	for line := range strings.Lines(string(out)) {
		rows = append(rows, strings.Split(strings.TrimSuffix(line, "\n"), "\t"))
	}
	return rows
}

func TestFieldsAgreeWithTshark(t *testing.T) {
	keys := []struct {
		key   decode.Key
		field string
	}{
		{decode.KeyCallID, "callid"}, {decode.KeyConnectionID, "connectionid"}, {decode.KeyRequestID, "requestid"},
		{decode.KeyMode, "connectionmode"},
		{decode.KeyRequestedEvents, "reqevents"}, {decode.KeySignals, "signalreq"}, {decode.KeyRestartMethod, "restartmethod"},
		{decode.KeyNotifiedEntity, "notifiedentity"},
	}
	args := strings.Fields("-e frame.number -e ip.src -e mgcp.transid -e mgcp.req.verb -e mgcp.req.endpoint " +
		"-e mgcp.rsp.rspcode -e sdp.media.port")
	for _, k := range keys {
		args = append(args, "-e", "mgcp.param."+k.field)
	}
	var all []scenario.Packet
	for _, name := range scenariotest.SampleNames() {
		all = append(all, scenariotest.Sample(t, name).Packets...)
	}
	// tshark joins the fields of piggybacked messages.
	all = slices.DeleteFunc(all, func(p scenario.Packet) bool { return bytes.Contains(p.Payload, []byte("\n.\r")) })
	path := scenariotest.WriteFile(t, filepath.Join(t.TempDir(), "all.pcap"), scenario.Pcap(all))
	want := tshark(t, path, "mgcp && !icmp", args...)
	reader, err := pipeline.Open([]string{path}, capture.Options{})
	if err != nil {
		t.Fatal(err)
	}
	count := 0
	_, err = pipeline.Decode(t.Context(), reader.Run, func(b *pipeline.Batch[decode.Message]) error {
		for i, d := range b.Datagrams {
			for _, m := range b.Messages(i) {
				var sdp decode.SDP
				got := []string{fmt.Sprint(d.Frame), d.Src.Addr().String(), m.FirstLine().Transaction, m.FirstLine().Verb, m.Endpoint.String(), "", ""}
				sdp.Parse(m.Body)
				if len(sdp.Media) > 0 {
					got[6] = fmt.Sprint(sdp.Media[0].Port)
				}
				if m.Kind == decode.Response {
					got[5] = fmt.Sprint(m.Code)
				}
				for _, k := range keys {
					got = append(got, m.Value(k.key))
				}
				count++
				if count > len(want) || !slices.Equal(got, want[count-1]) {
					return fmt.Errorf("ours   %q\ntshark %q", got, want[min(count, len(want))-1])
				}
			}
		}
		return nil
	})
	if err != nil || count != len(want) || count < 300 {
		t.Errorf("%d of %d messages: %v", count, len(want), err)
	}
}

// mediaOf returns a real capture's UDP between the two ports that carry the most.
func mediaOf(t *testing.T, path string) []scenario.Packet {
	counts := map[netip.AddrPort]int{}
	var packets []scenario.Packet
	fields := strings.Fields("-e frame.time_relative -e ip.src -e udp.srcport -e ip.dst -e udp.dstport -e udp.payload")
	for _, row := range tshark(t, path, "udp && !icmp", fields...) {
		at, _ := time.ParseDuration(row[0] + "s")
		payload, _ := hex.DecodeString(row[5])
		src, dst := model.ParseAddr(row[1]+":"+row[2]), model.ParseAddr(row[3]+":"+row[4])
		p := scenario.Packet{Time: at + time.Second, Src: src, Dst: dst, Payload: payload, ID: uint16(len(packets))}
		packets = append(packets, p)
		counts[p.Src]++
	}
	busiest := slices.MaxFunc(packets, func(a, b scenario.Packet) int { return counts[a.Src] - counts[b.Src] }).Src
	return slices.DeleteFunc(packets, func(p scenario.Packet) bool { return p.Src != busiest && p.Dst != busiest })
}

func TestRealFaxesGiveTheStepsThatTsharkGives(t *testing.T) {
	for _, name := range []string{"t38-h323", "t38-nse-switch-sccp-g729", "t38-nse-switch-sip"} {
		t.Run(name, func(t *testing.T) {
			path := testenv.Shared(t, "captures/media/"+name+".pcapng")
			media := mediaOf(t, path)
			near, far := media[0].Src, media[0].Dst
			var want []string
			var speed string
			// Without the address, tshark takes some page data for control frames.
			args := fmt.Sprintf("-d udp.port==%d,t38 --disable-protocol rtp -e t30.FacsimileControl -e t30.fif.dsr_dcs", near.Port())
			for _, row := range tshark(t, path, "t30.Address == 0xff", strings.Fields(args)...) {
				control, _ := strconv.Atoi(row[0])
				if step := decode.FaxSignal(control).String(); step != "" {
					want, speed = append(want, step), cmp.Or(row[1], speed)
				}
			}
			const create = "ca>gw CRCX aaln/1 | C: 1 | M: sendrecv | L: fxr/fx:gw || sdp(far G729 PCMU NSE +t38)"
			const answer = "200 | I: 1 || sdp(near G729 PCMU NSE +t38)"
			call := scenariotest.Compile(t, fmt.Sprintf("host near %s\nhost far %s\n%s => %s", near, far, create, answer))
			var got []string
			var fax correlate.Fax
			file := scenario.Pcap(append(call.Packets, media...))
			scenariotest.Analyze(t, file, pipeline.Options{Live: &pipeline.Live{OnEvent: func(ev *correlate.Event) {
				if step, ok := strings.CutPrefix(ev.Text, "T.30 "); ok && ev.Kind == correlate.MediaChanged {
					got = append(got, strings.FieldsFunc(step, func(r rune) bool { return r < 'A' })[0])
					fax = ev.Call.Fax
				}
			}}})
			rates := map[string]int{"0x01": 14400, "0x05": 12000, "0x08": 9600, "0x09": 9600, "0x0c": 7200, "0x0d": 7200, "0x04": 4800}
			if !slices.Equal(got, want) || fax.Pages == 0 || fax.Speed != rates[speed] {
				t.Errorf("ours   %v, %d pages at %d\ntshark %v at %s", got, fax.Pages, fax.Speed, want, speed)
			}
		})
	}
}

func TestCiscoCallsShowTheirNSESwitch(t *testing.T) {
	for _, name := range []string{"cisco-fax-nse-passthrough", "cisco-modem-passthrough-originating"} {
		file, err := os.ReadFile(testenv.Shared(t, "captures/mgcp/"+name+".pcapng"))
		if err != nil {
			t.Fatal(err)
		}
		var steps string
		scenariotest.Analyze(t, file, pipeline.Options{Live: &pipeline.Live{OnEvent: func(ev *correlate.Event) {
			if ev.Kind == correlate.MediaChanged {
				steps += ev.Text + "\n"
			}
		}}})
		if _, after, _ := strings.Cut(steps, "NSE 192"); !strings.Contains(after, "PCMU") {
			t.Errorf("%s:\n%s", name, steps)
		}
	}
}
