package transit_test

import (
	"bytes"
	"cmp"
	"fmt"
	"net/netip"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/mgcpdump/mgcpdump/analyze"
	"github.com/mgcpdump/mgcpdump/internal/session/pipeline"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenario"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenariotest"
)

const delay = 10 * time.Millisecond

// audits keeps both captures running, and gives them something to set their clocks by.
const audits = "repeat 5\n+2s ca>gw AUEP aaln/1 => +30ms 200\nend\n"

func isOutward(p *scenario.Packet) bool { return p.Src.Addr().As4()[0] == 192 }

// ends captures a script, whose times are the core's, also at the site. Each function may change a packet, or leave it out.
type ends struct {
	atCore, atSite func(p *scenario.Packet, number int) (copies int)
}

func (e ends) judge(t *testing.T, script string) *pipeline.Result {
	t.Helper()
	var paths []string
	for end, see := range []func(*scenario.Packet, int) int{e.atCore, e.atSite} {
		var seen []scenario.Packet
		for i, p := range scenariotest.Compile(t, script).Packets {
			copies := 1
			if end == 1 && p.Src.IsValid() && isOutward(&p) {
				p.Time += time.Hour + delay
			} else if end == 1 {
				p.Time += time.Hour - delay
			}
			if see != nil {
				copies = see(&p, i+1)
			}
			seen = append(seen, slices.Repeat([]scenario.Packet{p}, copies)...)
		}
		slices.SortStableFunc(seen, func(a, b scenario.Packet) int { return cmp.Compare(a.Time, b.Time) })
		paths = append(paths, scenariotest.WriteFile(t, filepath.Join(t.TempDir(), "end.pcap"), scenario.Pcap(seen)))
	}
	return scenariotest.AnalyzeFiles(t, paths...)
}

func without(numbers ...int) func(*scenario.Packet, int) int {
	return func(_ *scenario.Packet, number int) int {
		if slices.Contains(numbers, number) {
			return 0
		}
		return 1
	}
}

func from(first, last int) (numbers []int) {
	for n := first; n <= last; n++ {
		numbers = append(numbers, n)
	}
	return numbers
}

func TestWhatCountsAsLost(t *testing.T) {
	const repeated = audits + "+2s ca>gw*2 AUEP aaln/2 => +30ms 200\n" + audits // packets 11 to 13
	nat := func(p *scenario.Packet, number int) int {
		private := netip.MustParseAddrPort("10.0.0.5:2427")
		if isOutward(p) {
			p.Dst = private
		} else {
			p.Src = private
		}
		return without(11)(p, number)
	}
	for name, c := range map[string]struct {
		ends
		script, want    string
		retransmissions int64
	}{
		"a first copy":           {ends{nil, without(11)}, repeated, "1>2 lost 1 missed 0, 2>1 lost 0 missed 0", 1},
		"a repeat that both saw": {ends{}, repeated, "1>2 lost 0 missed 0, 2>1 lost 0 missed 0", 1},
		"behind a NAT":           {ends{nil, nat}, repeated, "1>2 lost 1 missed 0, 2>1 lost 0 missed 0", 1},
		"a mirror that doubles": {
			ends{nil, func(p *scenario.Packet, n int) int { return 2 * without(11)(p, n) }},
			repeated, "1>2 lost 1 missed 0, 2>1 lost 0 missed 0", 1,
		},
		"a command that's answered": {ends{nil, without(5)}, audits + audits, "1>2 lost 0 missed 1, 2>1 lost 0 missed 0", 0},
		"an answer not asked again": {ends{without(6), nil}, audits + audits, "1>2 lost 0 missed 0, 2>1 lost 0 missed 1", 0},
		"after the site's end":      {ends{nil, without(from(11, 23)...)}, repeated, "1>2 lost 0 missed 0, 2>1 lost 0 missed 0", 1},
		"before the site's start":   {ends{nil, without(from(1, 13)...)}, repeated, "1>2 lost 0 missed 0, 2>1 lost 0 missed 0", 1},
		"another site's path": {
			ends{nil, without(11, 12, 13)}, audits + "+2s ca>gw2*2 AUEP aaln/2 => +30ms 200\n" + audits,
			"1>2 lost 0 missed 0, 2>1 lost 0 missed 0", 1,
		},
		"an agent elsewhere": {
			ends{without(11, 12, 13), nil}, audits + "+2s gw>ca2*2 NTFY aaln/2 | X: 1 | O: L/hd => 200\n" + audits,
			"1>2 lost 0 missed 0, 2>1 lost 0 missed 0", 1,
		},
		"a direction that goes another way": {
			ends{nil, func(p *scenario.Packet, _ int) int { return bytes.Count(p.Payload, []byte("AUEP")) }}, repeated, "1>2 lost 0 missed 0", 1,
		},
	} {
		o := c.judge(t, c.script).Overview
		var got []string
		for _, l := range o.Losses {
			got = append(got, fmt.Sprintf("%d>%d lost %d missed %d", l.From, l.To, l.Commands.Lost+l.Answers.Lost, l.Missed))
		}
		if strings.Join(got, ", ") != c.want || o.Retransmissions != c.retransmissions {
			t.Errorf("%s: %v, with %d retransmissions; want %s", name, got, o.Retransmissions, c.want)
		}
	}
}

func TestTheDelayHasItsSpread(t *testing.T) {
	queued := func(p *scenario.Packet, number int) int {
		if number == 7 {
			p.Time += 8 * time.Millisecond
		}
		return 1
	}
	losses := ends{nil, queued}.judge(t, audits+audits).Overview.Losses
	if d := losses[0].Delay; d.Least != delay || d.Median != delay || d.Most != delay+8*time.Millisecond || losses[1].Delay.Most != delay {
		t.Errorf("the delays are %+v and %+v", d, losses[1].Delay)
	}
}

// The core sees the same in both: one gateway that stops answering.
func TestADeadPeerIsToldFromADeadPath(t *testing.T) {
	const script = audits + "repeat 4\n+5s ca>gw*5 AUEP aaln/1\nend\n+5s idle" // packets 11 to 30
	for want, atSite := range map[string]func(*scenario.Packet, int) int{
		"The packets are lost beyond capture point 2, on the side of gw1.example.net: 20 datagrams": nil,
		"of 20 datagrams to gw1.example.net that passed point 1, none reached point 2":              without(from(11, 30)...),
	} {
		result := ends{nil, atSite}.judge(t, script)
		if len(result.Incidents) != 1 || len(result.Findings) != 1 {
			t.Fatalf("%+v", result.Incidents)
		}
		in := result.Incidents[0]
		if in.Confidence != analyze.Proved || !strings.Contains(in.Reasoning, want) || strings.Contains(in.Reasoning, "would tell") {
			t.Errorf("%v: %s\nwant %s", in.Confidence, in.Reasoning, want)
		}
		if summary := result.Findings[0].Summary; !strings.Contains(summary, want) {
			t.Errorf("%s\nwant %s", summary, want)
		}
	}
}

func TestMediaThatIsLostBetweenThePointsStaysLost(t *testing.T) {
	const script = audits + "ca>gw CRCX aaln/1 | C: 1 | M: sendrecv || sdp(gw2:5000 PCMU) => +30ms 200 | I: 1 || sdp(gw:4000 PCMU)\n" +
		"gw:4000>gw2:5000 rtp 0 4s\n" + audits
	if o := (ends{without(from(100, 109)...), nil}).judge(t, script).Overview; o.VoiceLost != 10 {
		t.Errorf("%d of %d packets are lost, want 10", o.VoiceLost, o.VoicePackets)
	}
}

// A restart frees the ids, but not that of a packet which is still on its way to the next point.
func TestARestartBetweenTwoSightingsMakesNoNewCommand(t *testing.T) {
	const script = audits + "gw>ca NTFY aaln/1 | X: 1 | O: L/hd => +1ms 200\n+1s gw>ca again\n" +
		"+2ms gw>ca RSIP * | RM: restart => +1ms 200\n" + audits
	if o := (ends{}).judge(t, script).Overview; o.Transactions != 12 || o.Losses[1].Commands.Lost != 0 {
		t.Errorf("%d transactions, with %+v", o.Transactions, o.Losses)
	}
}
