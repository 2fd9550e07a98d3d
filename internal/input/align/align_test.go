package align_test

import (
	"bytes"
	"cmp"
	"compress/gzip"
	"fmt"
	"math"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/mgcpdump/mgcpdump/analyze"
	"github.com/mgcpdump/mgcpdump/internal/input/align"
	"github.com/mgcpdump/mgcpdump/internal/input/capture"
	"github.com/mgcpdump/mgcpdump/internal/model"
	"github.com/mgcpdump/mgcpdump/internal/session/pipeline"
	"github.com/mgcpdump/mgcpdump/internal/testkit/outage"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenario"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenariotest"
)

type packets = []scenario.Packet

var healthy = sync.OnceValue(func() *outage.Network { return outage.Generate(2) })

func core() packets { return healthy().Packets }
func site() packets { return healthy().Capture(healthy().Flights[0].Site, outage.AtSite) }

func changed(list packets, change func(*scenario.Packet)) packets {
	list = slices.Clone(list)
	for i := range list {
		change(&list[i])
	}
	return list
}

func ahead(list packets, by time.Duration, drift float64) packets {
	return changed(list, func(p *scenario.Packet) { p.Time += by + time.Duration(drift*float64(p.Time)) })
}

func only(list packets, keep func(scenario.Packet) bool) packets {
	return slices.DeleteFunc(slices.Clone(list), func(p scenario.Packet) bool { return !keep(p) })
}

func during(list packets, from, to time.Duration) packets {
	return only(list, func(p scenario.Packet) bool { return p.Time >= from && p.Time < to })
}

func outward(p scenario.Packet) bool {
	return netip.MustParsePrefix("192.0.2.0/24").Contains(p.Src.Addr())
}
func inward(p scenario.Packet) bool { return !outward(p) }

func otherIDs(p *scenario.Packet) { p.ID ^= 0x5a5a }

type files map[string][]byte

func (f files) write(t *testing.T) string {
	dir := t.TempDir()
	for name, content := range f {
		scenariotest.WriteFile(t, filepath.Join(dir, name), content)
	}
	return dir
}

func pair(a, b packets) files { return files{"a.pcap": scenario.Pcap(a), "b.pcap": scenario.Pcap(b)} }

func (f files) rotate(name string, list packets, every time.Duration, encode func(packets) []byte) files {
	for i := 0; len(list) > 0; i++ {
		part := during(list, list[0].Time, list[0].Time+every)
		f[fmt.Sprint(name, i)], list = encode(part), list[len(part):]
	}
	return f
}

func gzipped(list packets) []byte {
	var file bytes.Buffer
	w, _ := gzip.NewWriterLevel(&file, gzip.NoCompression)
	_, _ = w.Write(scenario.Pcap(list))
	_ = w.Close()
	return file.Bytes()
}

func pcapng(list packets) []byte { return scenario.Pcapng(list) }

func TestClocksAreFound(t *testing.T) {
	const zone = 5*time.Hour + 30*time.Minute
	withoutIDs := func(p *scenario.Packet) { p.ID = 0 }
	length := core()[len(core())-1].Time - core()[0].Time
	alone := scenariotest.Analyze(t, scenario.Pcap(core()), pipeline.Options{}).Overview
	for name, c := range map[string]struct {
		files  files
		offset time.Duration
		ppm    float64
		basis  model.Basis
	}{
		"a wrong zone": {pair(core(), ahead(site(), zone, 0)), zone, 0, model.SharedBothWays},
		"years behind": {pair(core(), ahead(site(), -2e5*time.Hour, 0)), -2e5 * time.Hour, 0, model.SharedBothWays},
		"drift":        {pair(core(), ahead(site(), -3*time.Second, 400e-6)), -3 * time.Second, 400, model.SharedBothWays},
		"a short late one": {
			pair(core(), ahead(during(site(), 500*time.Second, 520*time.Second), -zone, 0)), -zone, 0, model.SharedBothWays,
		},
		"no ids of packets": {
			pair(changed(core(), withoutIDs), ahead(changed(site(), withoutIDs), zone, 0)), zone, 0, model.SharedBothWays,
		},
		"a firewall's ids": {pair(core(), ahead(changed(site(), otherIDs), zone, 0)), zone, 0, model.SharedBothWays},
		"one direction":    {pair(core(), ahead(only(site(), inward), zone, 0)), zone, 0, model.SharedOneWay},
		"halves of a tap":  {pair(only(core(), outward), ahead(only(core(), inward), -zone, 0)), -zone, 0, model.TapHalves},
		"halves that drift": {
			pair(only(core(), inward), ahead(only(core(), outward), time.Second, -300e-6)), time.Second, -300, model.TapHalves,
		},
		"two interfaces": {files{"both": scenario.Pcapng(core(), ahead(site(), -zone, 0))}, -zone, 0, model.SharedBothWays},
		"a rotation's names": {
			files{"1": scenario.Pcap(core()), "2": scenario.Pcap(ahead(core(), length+time.Second, 0))},
			length + time.Second, 0, model.SharedBothWays,
		},
		"two rotations": {
			files{}.rotate("end1-", core(), time.Minute, scenario.Pcap).rotate("end2-", ahead(site(), time.Second, 0), time.Minute, scenario.Pcap),
			time.Second, 0, model.SharedBothWays,
		},
	} {
		t.Run(name, func(t *testing.T) {
			result := scenariotest.AnalyzeFiles(t, c.files.write(t))
			o := result.Overview
			if len(o.Points) != 2 {
				t.Fatalf("the points are %+v", o.Points)
			}
			p := o.Points[1]
			if (p.Offset-c.offset).Abs() > 30*time.Millisecond || math.Abs(p.Drift*1e6-c.ppm) > 10 || p.Basis != c.basis {
				t.Errorf("the point is %+v", p)
			}
			if p.Margin != 0 && (p.Offset-c.offset).Abs() > p.Margin+time.Millisecond {
				t.Errorf("%v is further from %v than the margin of %v", p.Offset, c.offset, p.Margin)
			}
			alarms := scenariotest.Verdicts(result.Findings, analyze.Warning)
			// The site adds the few copies that were lost on their way to the core.
			if o.Transactions-alone.Transactions > 1 || o.Retransmissions-alone.Retransmissions > 5 || len(alarms) > 0 {
				t.Errorf("it holds %+v, and the core alone %+v\n%v", o.Totals, alone.Totals, alarms)
			}
		})
	}
}

// repeatedForSeconds is a busy network, whose agent answers nothing for a while.
func repeatedForSeconds(t *testing.T) (list packets) {
	const healthy = "repeat 100\n+20ms gw>ca NTFY aaln/{i} | X: 1 | O: L/hd => +1ms 200\nend\n"
	sent := scenariotest.Compile(t, healthy+"repeat 300\n+20ms gw>ca NTFY aaln/{i} | X: 1 | O: L/hu\nend\n"+healthy+healthy+healthy).Packets
	for _, p := range sent {
		if list = append(list, p); bytes.Contains(p.Payload, []byte("L/hu")) {
			for _, later := range []time.Duration{200, 600, 1400, 3000, 6200} {
				list = append(list, ahead(packets{p}, later*time.Millisecond, 0)...)
			}
		}
	}
	slices.SortStableFunc(list, func(a, b scenario.Packet) int { return cmp.Compare(a.Time, b.Time) })
	for i := range list {
		list[i].ID = uint16(i + 1)
	}
	return list
}

func TestOrdinaryInputsAreLeftAlone(t *testing.T) {
	other := outage.Generate(4).Packets
	// Here commands are repeated across the ends of the files, with nothing to tell the copies apart.
	repeats := changed(outage.Generate(2, outage.SiteDeaf).Packets, func(p *scenario.Packet) { p.ID = 0 })
	var doubled packets
	for _, p := range core() {
		doubled = append(doubled, p, p)
	}
	storm := repeatedForSeconds(t)
	resent := changed(storm, func(p *scenario.Packet) { p.ID = 7 }) // as by a stack that keeps the whole packet
	for name, c := range map[string]struct {
		files  files
		points int
		same   packets // as one file, if that must give the same counts
	}{
		"one file":               {files{"a": scenario.Pcap(doubled)}, 1, doubled},
		"a rotation":             {files{}.rotate("out.pcap", core(), 45*time.Second, scenario.Pcap), 1, core()},
		"a rotation of pcapng":   {files{}.rotate("ring_", core(), 45*time.Second, pcapng), 1, core()},
		"a compressed one":       {files{}.rotate("out", repeats, 20*time.Second, gzipped), 1, repeats},
		"one with an empty file": {files{"out99": scenario.Pcap(nil)}.rotate("out", repeats, 7*time.Second, scenario.Pcap), 1, repeats},
		"one of short files":     {files{}.rotate("out", storm, 400*time.Millisecond, scenario.Pcap), 1, storm},
		"short and compressed":   {files{}.rotate("out", resent, 400*time.Millisecond, gzipped), 1, resent},
		"one with a file missing": {
			files{"out1": scenario.Pcap(during(core(), 0, time.Minute)), "out3": scenario.Pcap(during(core(), 3*time.Minute, time.Hour))},
			1, nil,
		},
		"one with other names": {pair(during(core(), 0, time.Minute), during(core(), time.Minute, time.Hour)), 1, core()},
		"two networks":         {pair(core(), ahead(other, time.Minute, 0)), 2, nil},
		"two runs of one script": {
			pair(during(core(), 0, 5*time.Second), changed(ahead(during(core(), 0, 5*time.Second), time.Hour, 0.3), otherIDs)), 2, nil,
		},
		"interfaces with nothing":  {files{"a": scenario.Pcapng(core(), other, nil)}, 3, nil},
		"halves of a tap together": {files{"a": scenario.Pcapng(only(core(), outward), only(core(), inward))}, 2, core()},
	} {
		t.Run(name, func(t *testing.T) {
			o := scenariotest.AnalyzeFiles(t, c.files.write(t)).Overview
			if len(o.Points) != c.points || o.HasAlignedPoints() || len(o.Losses) > 0 {
				t.Errorf("the points are %+v, with %+v", o.Points, o.Losses)
			}
			if want := scenariotest.Analyze(t, scenario.Pcap(c.same), pipeline.Options{}).Overview; c.same != nil && o.Totals != want.Totals {
				t.Errorf("it holds %+v, want %+v", o.Totals, want.Totals)
			}
		})
	}
}

func TestAClockThatWasSetIsReported(t *testing.T) {
	stepped := slices.Concat(during(site(), 0, 400*time.Second), ahead(during(site(), 400*time.Second, time.Hour), time.Minute, 0))
	p := scenariotest.AnalyzeFiles(t, pair(core(), stepped).write(t)).Overview.Points[1]
	if p.Offset.Abs() > time.Millisecond || p.Misfits == 0 {
		t.Errorf("the point is %+v", p)
	}
}

func bytesRead(t *testing.T) (n int64) {
	counts, err := os.ReadFile("/proc/self/io")
	if err != nil {
		t.Skip("this system does not count what a process reads")
	}
	_, err = fmt.Sscanf(string(counts), "rchar: %d", &n)
	scenariotest.Must(t, err)
	return n
}

func TestAligningReadsLittle(t *testing.T) {
	long := scenariotest.Compile(t, "repeat 40000\nca>gw AUEP aaln/1 | X-Pad: "+string(bytes.Repeat([]byte("x"), 200))+" => 200\nend").Packets
	for name, c := range map[string]struct {
		files   files
		percent int64
	}{
		"one point":        {files{"a": scenario.Pcap(long)}, 1},
		"a rotation":       {files{}.rotate("out", long, 4*time.Minute, scenario.Pcap), 8},
		"a compressed one": {files{}.rotate("out", long, 4*time.Minute, gzipped), 12},
		"two points":       {pair(long, ahead(long, time.Hour, 0)), 16},
	} {
		reader, err := capture.Open([]string{c.files.write(t)}, capture.Options{})
		scenariotest.Must(t, err)
		before := bytesRead(t)
		_, err = align.Inputs(t.Context(), reader, nil)
		scenariotest.Must(t, err)
		if read := bytesRead(t) - before; 100*read > c.percent*reader.Size() {
			t.Errorf("%s: %d of %d bytes were read", name, read, reader.Size())
		}
	}
}
