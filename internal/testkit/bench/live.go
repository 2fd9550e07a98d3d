package main

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/mgcpdump/mgcpdump/internal/testkit/rig"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenario"
)

// watched is a live run at one end of a link in namespaces of its own.
type watched struct {
	*rig.Process
	network *rig.Network
}

func (b *bench) watch(args ...string) *watched {
	for _, suffix := range []string{"", "-wal", "-shm"} {
		_ = os.Remove(b.path("live.db" + suffix)) // of an earlier run, if there was one
	}
	network, err := rig.NewNetwork()
	b.must(err)
	b.cleanUps = append(b.cleanUps, network.Remove)
	p, err := rig.Start(network.Near.Command(append([]string{b.program, "live", "-i", rig.Link, "--db", b.path("live.db")}, args...)...))
	b.must(err)
	b.cleanUps = append(b.cleanUps, func() { _ = p.Stop(os.Kill) })
	b.must(p.Notes.Await("listening on"))
	return &watched{p, network}
}

// resident returns the memory that the process holds now, in MiB.
func (w *watched) resident() int {
	var size, pages int
	status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/statm", w.Cmd.Process.Pid))
	_, _ = fmt.Sscan(string(status), &size, &pages) // a process that has ended holds none
	return pages * os.Getpagesize() >> 20
}

// stored also returns how long the messages took to arrive, by the kernel's timestamps.
func (b *bench) stored() (messages, dropped int64, took time.Duration) {
	var summary, rows bytes.Buffer
	var got struct {
		Summary struct {
			Dropped    int64
			Start, End time.Time
		}
	}
	b.output(&summary, b.program, "--format", "json", b.path("live.db"))
	b.output(&rows, b.program, "query", "--format", "csv", b.path("live.db"), "SELECT count(*) AS n FROM messages")
	_, err := fmt.Sscanf(rows.String(), "n\n%d", &messages)
	b.must(errors.Join(err, json.Unmarshal(summary.Bytes(), &got)))
	return messages, got.Summary.Dropped, got.Summary.End.Sub(got.Summary.Start)
}

func (b *bench) live() {
	paths := map[string]string{"signalling": b.healthy("signalling"), "span": b.healthy("span")}
	fmt.Println("\nlive, with --db:")
	for _, load := range []struct {
		name string
		rate int
	}{{"signalling", 20_000}, {"signalling", 40_000}, {"span", 200_000}} {
		w := b.watch()
		b.must(w.network.Far.Replay(paths[load.name], "--preload-pcap", fmt.Sprint("--pps=", load.rate)))
		b.must(w.Stop(os.Interrupt))
		messages, dropped, took := b.stored()
		fmt.Printf("  %-10s at %d packets a second (%.0f arrived): %d of %d messages stored, %d packets dropped, %.0f%% of a core\n",
			load.name, load.rate, float64(b.made[load.name].Frames)/took.Seconds(), messages, b.made[load.name].Messages, dropped,
			100*(w.ProcessState.UserTime()+w.ProcessState.SystemTime()).Seconds()/took.Seconds())
	}
	b.stallDelay()
}

func (b *bench) stallDelay() {
	s, err := scenario.Compile("ca>gw RQNT aaln/1 | X: 1 | R: L/hd(N) => 200\ngw>ca NTFY aaln/1 | X: 1 | O: L/hd => 200")
	b.must(err)
	b.must(os.WriteFile(b.path("stall.pcap"), scenario.Pcap(s.Packets), 0o600))
	w := b.watch("--format", "json")
	b.must(errors.Join(w.network.Far.Replay(b.path("stall.pcap")), w.Out.Await("\n")))
	var finding struct{ Start time.Time }
	b.must(json.Unmarshal([]byte(w.Out.String()), &finding))
	fmt.Printf("  a stall on a silent wire is printed %.2f s after its threshold\n", time.Since(finding.Start).Seconds()-30)
	b.must(w.Stop(os.Interrupt))
}

func (b *bench) soak() {
	const minutes = 20
	path := b.healthy("long")
	w := b.watch("--max-size", "200M")
	rate := b.made["long"].Frames / (minutes * 60)
	sent := make(chan error, 1)
	go func() { sent <- w.network.Far.Replay(path, "--timer=nano", fmt.Sprint("--pps=", rate)) }()
	fmt.Printf("\nsoak, %d messages a second with --db and --max-size 200M; the most MiB resident in each minute:\n ", rate)
	for range minutes {
		most := 0
		for range 60 {
			time.Sleep(time.Second)
			most = max(most, w.resident())
		}
		fmt.Print(" ", most)
	}
	b.must(errors.Join(<-sent, w.Stop(os.Interrupt)))
	info, err := os.Stat(b.path("live.db"))
	b.must(err)
	fmt.Printf("\nthe database has %d MiB\n%s%s", info.Size()>>20, &w.Notes, &w.Out)
}
