package pipeline_test

import (
	"bufio"
	"bytes"
	"fmt"
	"io"
	"maps"
	"math"
	"net/netip"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"testing"
	"time"

	"github.com/mgcpdump/mgcpdump/analyze"
	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/internal/model"
	"github.com/mgcpdump/mgcpdump/internal/session"
	"github.com/mgcpdump/mgcpdump/internal/session/pipeline"
	"github.com/mgcpdump/mgcpdump/internal/show/view"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenario"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenariotest"
	"github.com/mgcpdump/mgcpdump/internal/text/redact"
)

func TestSamplesAreCurrentAndShowWhatTheySay(t *testing.T) {
	table, err := os.ReadFile(filepath.Join(scenariotest.Root(), "sample-pcaps", "README.md"))
	if err != nil {
		t.Fatal(err)
	}
	for _, name := range scenariotest.SampleNames() {
		t.Run(name, func(t *testing.T) {
			s := scenariotest.Sample(t, name)
			scenariotest.Check(t, s)
			if file, _ := os.ReadFile(scenariotest.SamplePath(name)); !bytes.Equal(file, scenario.Pcap(s.Packets)) {
				t.Error(`the capture differs from its scenario; run "make samples"`)
			}
			if !bytes.Contains(table, []byte("`"+name+".pcap`")) {
				t.Error("the README's table lacks it")
			}
		})
	}
}

// liveFindings runs a file down the live path.
func liveFindings(t *testing.T, file []byte) []analyze.Finding {
	latest := map[int64]analyze.Finding{}
	scenariotest.Analyze(t, file, pipeline.Options{Live: &pipeline.Live{OnTick: func(_ *model.Overview, changes []analyze.Finding) error {
		for _, f := range changes {
			latest[f.ID] = f
			if f.State == analyze.Withdrawn {
				delete(latest, f.ID)
			}
		}
		return nil
	}}})
	return slices.Collect(maps.Values(latest))
}

func TestLiveAndFileAgree(t *testing.T) {
	for _, name := range scenariotest.SampleNames() {
		file := scenario.Pcap(scenariotest.Sample(t, name).Packets)
		got := scenariotest.Verdicts(liveFindings(t, file), analyze.Info)
		want := scenariotest.Verdicts(scenariotest.Analyze(t, file, pipeline.Options{}).Findings, analyze.Info)
		if !slices.Equal(got, want) {
			t.Errorf("%s:\nlive %v\nfile %v", name, got, want)
		}
	}
}

func TestALiveRunIsRedactedAsThePolicySays(t *testing.T) {
	packets, byPolicy := scenariotest.Sample(t, "outage").Packets, redact.New("key")
	redacted := func(field, text string) string {
		return byPolicy.Apply(redact.ClassOf("datagram", field), redact.Value{Text: text})
	}
	var got, want []string
	for _, p := range packets {
		if p.IsMGCP {
			want = append(want, redacted("Src", p.Src.String())+redacted("Dst", p.Dst.String())+redacted("Payload", string(p.Payload)))
		}
	}
	onEvent := func(ev *correlate.Event) {
		if ev.Kind == correlate.MessageSeen {
			got = append(got, ev.Origin.Src.String()+ev.Origin.Dst.String()+ev.Message.Raw)
		}
	}
	scenariotest.Analyze(t, scenario.Pcap(packets), pipeline.Options{Redactor: redact.New("key"), Live: &pipeline.Live{OnEvent: onEvent}})
	if !slices.Equal(got, want) {
		t.Errorf("got %q\nwant %q", got, want)
	}
}

func TestResultDoesNotDependOnTheCores(t *testing.T) {
	file := scenario.Pcap(scenariotest.Compile(t, "repeat 200\ngw{i}>ca*2 RSIP * | RM: restart => 500\nca>gw{i}*7 AUEP aaln/1\nend").Packets)
	var results []string
	for _, cores := range []int{1, 2, 8} {
		before := runtime.GOMAXPROCS(cores)
		result := scenariotest.Analyze(t, file, pipeline.Options{})
		runtime.GOMAXPROCS(before)
		results = append(results, fmt.Sprint(result.Overview.Messages, result.Findings))
	}
	if len(slices.Compact(results)) != 1 || len(results[0]) < 10_000 {
		t.Errorf("%d results of %d bytes", len(slices.Compact(results)), len(results[0]))
	}
}

// FuzzPipeline takes datagrams apart at "\x00". The first byte of each gives its
// sender and receiver, and the second the time before it.
func FuzzPipeline(f *testing.F) {
	hosts := []netip.AddrPort{
		netip.MustParseAddrPort("192.0.2.1:2727"), netip.MustParseAddrPort("192.0.2.2:2727"),
		netip.MustParseAddrPort("198.51.100.1:2427"), netip.MustParseAddrPort("198.51.100.2:2427"),
	}
	for _, name := range scenariotest.SampleNames() {
		var seed []byte
		var last time.Duration
		for _, p := range scenariotest.Sample(f, name).Packets {
			if p.IsMGCP {
				ends := 16 | max(slices.Index(hosts, p.Src), 0)<<2 | max(slices.Index(hosts, p.Dst), 0)
				seed = slices.Concat(seed, []byte{byte(ends), byte(1 + math.Sqrt(float64((p.Time - last).Milliseconds())))}, p.Payload, []byte{0})
				last = p.Time
			}
		}
		f.Add(seed)
	}
	f.Add([]byte("\x12\x01EPCF 1 mg@g MGCP 1.0\nRED/EL: a/[1-3]\nRED/MP: TF\nRED/R: reset\n\x00\x18\x01200 1\n\x00" +
		"\x12\x01AUEP 2 *@g MGCP 1.0\nBA/F: BA/C,BA/S(L)\n\x00\x18\x01200 2\nBA/EL: a/[1-2]\nBA/C: 01\nBA/S: TF\n"))
	f.Fuzz(func(t *testing.T, script []byte) {
		var packets []scenario.Packet
		var now time.Duration
		for i, part := range bytes.Split(script[:min(len(script), 60_000)], []byte{0}) {
			if len(part) > 2 {
				now += time.Duration(part[1]) * time.Duration(part[1]) * time.Millisecond
				packets = append(packets, scenario.Packet{
					Time: now, Src: hosts[part[0]>>2&3], Dst: hosts[part[0]&3], Payload: part[2:], ID: uint16(i),
					Snap: int(part[0]>>7) * 30, Bounced: part[0]&0x60 == 0x60,
				})
			}
		}
		result := scenariotest.Analyze(t, scenario.Pcap(packets), pipeline.Options{})
		for _, finding := range result.Findings {
			if finding.Summary == "" || finding.End.Before(finding.Start) {
				t.Errorf("%+v", finding)
			}
		}
		if o := result.Overview; o.Unanswered < 0 || o.Unanswered > o.Transactions || o.Transactions+o.Retransmissions+o.Duplicates > o.Messages {
			t.Errorf("%+v", o.Totals)
		}
		verdict := &session.Verdict{Overview: result.Overview, Incidents: result.Incidents, Findings: result.Findings}
		view.Verdict(bufio.NewWriter(io.Discard), view.Style{}, verdict, false)
	})
}
