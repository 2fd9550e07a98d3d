package analyze_test

import (
	"cmp"
	"flag"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/mgcpdump/mgcpdump/analyze"
	"github.com/mgcpdump/mgcpdump/internal/session/pipeline"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenario"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenariotest"
)

func alarms(t scenariotest.T, packets []scenario.Packet) []string {
	t.Helper()
	return scenariotest.Verdicts(scenariotest.Analyze(t, scenario.Pcap(packets), pipeline.Options{}).Findings, analyze.Warning)
}

func mirrored(packets []scenario.Packet, delay time.Duration) (doubled []scenario.Packet) {
	for _, p := range packets {
		later := p
		later.Time += delay
		doubled = append(doubled, p, later)
	}
	slices.SortStableFunc(doubled, func(a, b scenario.Packet) int { return cmp.Compare(a.Time, b.Time) })
	return doubled
}

func replacing(pattern, with string) func(string) string {
	compiled := regexp.MustCompile(pattern)
	return func(text string) string { return compiled.ReplaceAllString(text, with) }
}

// dialects are the ways that vendors spell the same message.
var dialects = []func(string) string{
	replacing(`MGCP 1\.0`, "MGCP 1.0 NCS 1.0"),
	replacing(`MGCP 1\.0\r`, "MGCP 0.1\r"),
	replacing(`(?m)^([A-Z/]+): `, "$1:"),
	replacing(`^(\d{3} \d+) OK`, "$1"),
	replacing(`^(\w+) (\d+) `, "$1\t $2  "),
	replacing(`L/(h[du])`, "$1"),
	replacing(`(?m)^a=(sqn|cdsc)`, "a=X-$1"),
	replacing(`a=X-cdsc`, "a=X-cap"),
	replacing(`aaln/`, "AALN/"),
	func(text string) string { return strings.ToLower(text[:4]) + text[4:] },
	replacing(`\r\n`, "\n"),
}

func respelt(packets []scenario.Packet, changes ...func(string) string) []scenario.Packet {
	packets = slices.Clone(packets)
	for i := range packets {
		for _, change := range changes {
			if p := &packets[i]; p.IsMGCP || p.Bounced {
				p.Payload = []byte(change(string(p.Payload)))
			}
		}
	}
	return packets
}

// healthy returns the samples that show no fault.
func healthy(t *testing.T) map[string][]scenario.Packet {
	all := map[string][]scenario.Packet{}
	for _, name := range scenariotest.SampleNames() {
		if strings.HasPrefix(name, "healthy-") {
			all[name] = scenariotest.Sample(t, name).Packets
		}
	}
	if len(all) < 5 {
		t.Fatalf("found only %d healthy samples", len(all))
	}
	return all
}

func TestHealthyCutAtEveryFrame(t *testing.T) {
	for name, packets := range healthy(t) {
		for at, p := range packets {
			if !p.IsMGCP && p.TCP == nil && at%50 != 0 {
				continue
			}
			if got := slices.Concat(alarms(t, packets[:at]), alarms(t, packets[at:])); len(got) > 0 {
				t.Errorf("%s, cut before frame %d: %v", name, at+1, got)
			}
		}
	}
}

func TestHealthyHoweverCaptured(t *testing.T) {
	if err := flag.Set("rapid.seed", "3435"); err != nil {
		t.Fatal(err)
	}
	for name, whole := range healthy(t) {
		t.Run(name, rapid.MakeCheck(func(t *rapid.T) {
			first := rapid.IntRange(0, len(whole)).Draw(t, "first")
			packets := slices.Clone(whole[first:rapid.IntRange(first, len(whole)).Draw(t, "last")])
			if port := rapid.SampledFrom([]uint16{0, 0, 2427, 2727}).Draw(t, "unheard port"); port != 0 {
				packets = slices.DeleteFunc(packets, func(p scenario.Packet) bool { return p.Src.Port() == port })
			}
			for i, dialect := range dialects {
				if rapid.Bool().Draw(t, fmt.Sprint("dialect ", i)) {
					packets = respelt(packets, dialect)
				}
			}
			if delay := rapid.IntRange(0, 900).Draw(t, "mirror delay"); delay > 0 {
				packets = mirrored(packets, time.Duration(delay)*time.Microsecond)
			}
			if got := alarms(t, packets); len(got) > 0 {
				t.Fatal(got)
			}
		}))
	}
}

func TestHealthyWithOnePacketLost(t *testing.T) {
	for name, packets := range healthy(t) {
		for at, p := range packets {
			if !p.IsMGCP && p.TCP == nil {
				continue
			}
			if got := alarms(t, slices.Delete(slices.Clone(packets), at, at+1)); len(got) > 0 {
				t.Errorf("%s without frame %d: %v", name, at+1, got)
			}
		}
	}
}
