package analyze_test

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/mgcpdump/mgcpdump/analyze"
	"github.com/mgcpdump/mgcpdump/internal/model"
	"github.com/mgcpdump/mgcpdump/internal/session/pipeline"
	"github.com/mgcpdump/mgcpdump/internal/testkit/outage"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenario"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenariotest"
	"github.com/mgcpdump/mgcpdump/internal/testkit/testenv"
)

var pointSeeds = flag.Uint64("point-seeds", 1, "networks of each fault that are captured at several points")

// capturePoint is one capture of a network, with a clock of its own.
type capturePoint struct {
	place    int // counted from the agents
	packets  []scenario.Packet
	ahead    time.Duration
	drift    float64
	from, to time.Duration
}

const atCore, midway, atSite = 0, 1, 2

func (p *capturePoint) aheadAt(at time.Duration) time.Duration {
	return p.ahead + time.Duration(p.drift*float64(at))
}

func (p *capturePoint) write(t *testing.T, path string) string {
	var stamped []scenario.Packet
	for _, packet := range p.packets {
		if packet.Time >= p.from && packet.Time <= p.to {
			packet.Time += p.aheadAt(packet.Time)
			stamped = append(stamped, packet)
		}
	}
	return scenariotest.WriteFile(t, path, scenario.Pcap(stamped))
}

// troubledSite returns the site of the culprit, or else the one with the most traffic.
func troubledSite(n *outage.Network) (site netip.Prefix) {
	flights := map[netip.Prefix]int{}
	for _, f := range n.Flights {
		for _, in := range n.Truth {
			if in.Culprit == f.Site.String() || strings.Contains(strings.ToLower(string(f.Payload)), "@"+in.Culprit) {
				return f.Site
			}
			if in.Culprit == f.Dst.Addr().String() {
				flights[f.Site] += 1000
			}
		}
		if flights[f.Site]++; flights[f.Site] > flights[site] {
			site = f.Site
		}
	}
	return site
}

// drawPoints captures a network at its core, at a site and perhaps between, and gives the captures in any order.
func drawPoints(random *rand.Rand, n *outage.Network, site netip.Prefix) []*capturePoint {
	points := []*capturePoint{{place: atCore, packets: n.Packets}, {place: atSite, packets: n.Capture(site, outage.AtSite)}}
	if random.IntN(3) == 0 {
		points = append(points, &capturePoint{place: midway, packets: n.Capture(site, outage.Midway)})
	}
	for _, p := range points {
		scale := []time.Duration{0, time.Second, time.Minute, 20 * time.Minute, 14 * time.Hour}[random.IntN(5)]
		p.ahead, p.to = time.Duration((2*random.Float64()-1)*float64(scale)), time.Hour
		p.drift = float64(random.IntN(2)) * (2*random.Float64() - 1) * 150e-6
	}
	random.Shuffle(len(points), func(i, j int) { points[i], points[j] = points[j], points[i] })
	return points
}

func judgePoints(t *testing.T, points []*capturePoint) *pipeline.Result {
	dir := t.TempDir()
	var paths []string
	for _, p := range points {
		paths = append(paths, p.write(t, filepath.Join(dir, []string{"core", "midway", "site"}[p.place]+".pcap")))
	}
	result := scenariotest.AnalyzeFiles(t, paths...)
	checkInvariants(t, t.Name(), result.Findings, result.Incidents)
	return result
}

func clockMistakes(points []*capturePoint, found []model.Point) (list []string) {
	if len(found) != len(points) {
		return []string{fmt.Sprint(len(found), " points")}
	}
	for i, p := range points {
		want := p.aheadAt(p.from) - points[0].aheadAt(p.from)
		if got := found[i].Offset; (got - want).Abs() > 25*time.Millisecond {
			list = append(list, fmt.Sprintf("point %d is %v ahead, want %v", i+1, got, want))
		}
	}
	return list
}

// hears reports whether the point has any packet of an agent. If not, nothing says that it should have.
func (p *capturePoint) hears(f outage.Flight) bool {
	agent := f.Dst
	if f.Outward {
		agent = f.Src
	}
	return slices.ContainsFunc(p.packets, func(seen scenario.Packet) bool { return seen.Src == agent || seen.Dst == agent })
}

func lossMistakes(n *outage.Network, site netip.Prefix, points []*capturePoint, found []model.Loss) (list []string) {
	for i, from := range points {
		for j, to := range points {
			var got, want, unknowable int64
			for _, f := range n.Flights {
				watched := f.Time >= max(from.from, to.from) && f.Time <= min(from.to, to.to)
				crosses := max(from.place, to.place) == atSite && i != j && f.Outward == (from.place < to.place)
				if f.Site == site && f.Lost && watched && crosses {
					if want++; !to.hears(f) {
						unknowable++
					}
				}
			}
			if at := slices.IndexFunc(found, func(l model.Loss) bool { return l.From == i+1 && l.To == j+1 }); at >= 0 {
				got = found[at].Commands.Lost + found[at].Answers.Lost
			}
			if got > want || want-unknowable-got > max(5, want/10) {
				list = append(list, fmt.Sprintf("%d are lost from %d to %d, want %d", got, i+1, j+1, want))
			}
		}
	}
	return list
}

// newMistakes compares the incidents with the truth on the first point's clock, unless the core's capture alone gets it wrong too.
func newMistakes(t *testing.T, n *outage.Network, result *pipeline.Result, first *capturePoint) []string {
	truth := slices.Clone(n.Truth)
	for i := range truth {
		truth[i].Start = truth[i].Start.Add(first.ahead)
		truth[i].Within += time.Second // for the drift
		truth[i].CallsFailed.Most *= 3 // the site shows attempts that never reached the core
	}
	wrong := mistakes(result.Incidents, truth)
	if len(wrong) > 0 && len(mistakes(diagnose(t, n.Packets).Incidents, n.Truth)) > 0 {
		return nil
	}
	return wrong
}

// isTriedInVain reports whether a site sent enough to a dead agent for its capture to show anything.
func isTriedInVain(n *outage.Network, site netip.Prefix, death outage.Incident) bool {
	const enough = 8
	sent := 0
	for _, f := range n.Flights {
		if since := scenario.Start.Add(f.Time).Sub(death.Start); f.Site == site && f.Dst.Addr().String() == death.Culprit && since > 0 {
			sent++
		}
	}
	return sent >= enough
}

func TestSeveralPointsProveEachFault(t *testing.T) {
	aboutPackets := []string{"agent-down", "site-down", "gateway-down", "path-lossy", "path-one-way"}
	for _, fault := range testenv.Thinned(outage.Faults()) {
		if *pointSeeds == 1 && fault > outage.GatewayDies && fault != outage.MirrorPauses { // these lose no packets
			continue
		}
		for seed := range *pointSeeds {
			n, random := outage.Generate(seed+1, fault), rand.New(rand.NewPCG(seed, uint64(fault)))
			site := troubledSite(n)
			points := drawPoints(random, n, site)
			result := judgePoints(t, points)
			wrong := clockMistakes(points, result.Overview.Points)
			if fault != outage.MirrorPauses {
				wrong = append(wrong, lossMistakes(n, site, points, result.Overview.Losses)...)
			}
			wrong = append(wrong, newMistakes(t, n, result, points[0])...)
			for _, in := range result.Incidents {
				unnoticed := in.Cause == "agent-down" && !isTriedInVain(n, site, n.Truth[0])
				if in.Severity > analyze.Info && slices.Contains(aboutPackets, in.Cause) && in.Confidence != analyze.Proved && !unnoticed {
					wrong = append(wrong, "not proved: "+in.Reasoning)
				}
			}
			if len(wrong) > 0 {
				t.Errorf("seed %d, %v, %s\n%s", seed+1, fault, n.About, strings.Join(wrong, "\n"))
				for _, in := range result.Incidents {
					t.Log(in.Summary)
				}
			}
		}
	}
}

// Each capture starts and stops at its own time, and the hosts that only one of them sees do not fall silent with it.
func TestPointsThatCoverDifferentTimesRaiseNoAlarm(t *testing.T) {
	for seed := range 3 * *pointSeeds {
		n, random := outage.Generate(seed), rand.New(rand.NewPCG(seed, 23))
		site, length := troubledSite(n), n.Packets[len(n.Packets)-1].Time
		points := drawPoints(random, n, site)
		for _, p := range points {
			p.from, p.to = time.Duration(random.Int64N(int64(length)*2/5)), length-time.Duration(random.Int64N(int64(length)*2/5))
		}
		result := judgePoints(t, points)
		wrong := slices.Concat(lossMistakes(n, site, points, result.Overview.Losses), mistakes(result.Incidents, nil))
		if slices.ContainsFunc(result.Overview.Points, func(p model.Point) bool { return p.Basis == model.LeftAlone }) {
			wrong = append(wrong, "a point is left alone")
		}
		if len(wrong) > 0 {
			t.Errorf("seed %d, %s\n%s", seed, n.About, strings.Join(wrong, "\n"))
		}
	}
}

// The engineer comes when the site is down already, and starts the second capture later still.
func TestPointsThatBeginInAnOutageBlameNobodyElse(t *testing.T) {
	for _, fault := range []outage.Fault{outage.SiteCutOff, outage.SiteDeaf, outage.SiteLossy, outage.GatewayDies, outage.AgentDies} {
		for seed := range *pointSeeds {
			n, random := outage.Generate(seed+1, fault), rand.New(rand.NewPCG(seed, 5))
			truth, points := n.Truth[0], drawPoints(random, n, troubledSite(n))
			for _, p := range points {
				p.from = truth.Start.Sub(scenario.Start) + time.Duration(random.Int64N(int64(time.Minute))) - 20*time.Second
				p.to = p.from + 2*time.Minute + time.Duration(random.Int64N(int64(3*time.Minute)))
			}
			result := judgePoints(t, points)
			if slices.ContainsFunc(result.Overview.Points, func(p model.Point) bool { return p.Basis == model.LeftAlone }) {
				continue // nothing got through while both captured
			}
			for _, in := range result.Incidents {
				if _, named := analyze.LookupCause(in.Cause); named && in.Confidence == analyze.Proved && in.Cause != truth.Cause {
					t.Errorf("seed %d, %s\n%s %s", seed+1, n.About, in.Summary, in.Reasoning)
				}
			}
		}
	}
}

func TestHalvesOfATapShowWhatOneCaptureDoes(t *testing.T) {
	for _, fault := range []outage.Fault{outage.SiteCutOff, outage.SiteDeaf, outage.SiteLossy, outage.AgentSlow} {
		for seed := range *pointSeeds {
			n, random := outage.Generate(seed+1, fault), rand.New(rand.NewPCG(seed, 7))
			agents := map[netip.AddrPort]bool{}
			for _, f := range n.Flights {
				agents[f.Src] = f.Outward
			}
			halves := drawPoints(random, n, netip.Prefix{})[:2]
			for i, half := range halves {
				half.packets = slices.DeleteFunc(slices.Clone(n.Packets), func(p scenario.Packet) bool { return agents[p.Src] == (i == int(seed%2)) })
			}
			result := judgePoints(t, halves)
			wrong := clockMistakes(halves, result.Overview.Points)
			wrong = append(wrong, newMistakes(t, n, result, halves[0])...)
			if len(wrong)+len(result.Overview.Losses) > 0 {
				t.Errorf("seed %d, %s\n%s\n%+v", seed+1, n.About, strings.Join(wrong, "\n"), result.Overview.Losses)
			}
		}
	}
}
