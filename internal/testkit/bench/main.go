// Command bench generates workloads, and measures mgcpdump on them beside tshark. It fails if a floor is missed.
//
//	bench [-program FILE] [-dir DIR] [PART...]
package main

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"log"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
)

type bench struct {
	program, dir string
	made         map[string]counts
	cleanUps     []func()
	missed       []string // floors
}

type part struct {
	name  string
	usual bool
	run   func(*bench)
}

var parts = []part{
	{"signalling", true, (*bench).signalling}, {"span", true, (*bench).span}, {"sound", true, (*bench).sound},
	{"long", true, (*bench).long}, {"questions", true, (*bench).questions},
	{"bad-days", true, (*bench).badDays}, {"names", true, (*bench).names},
	{"tui", false, (*bench).tui}, {"ship", false, (*bench).ship}, {"live", false, (*bench).live}, {"soak", false, (*bench).soak},
	{"profile", false, (*bench).profile},
}

func main() {
	b := &bench{made: map[string]counts{}}
	flag.StringVar(&b.program, "program", "bin/mgcpdump", "the build to measure")
	flag.StringVar(&b.dir, "dir", "bin/bench", "where the workloads go; they take about 4 GB")
	flag.Parse()
	for _, name := range flag.Args() {
		if !slices.ContainsFunc(parts, func(p part) bool { return p.name == name }) {
			log.Fatalf("there is no part %q", name)
		}
	}
	b.must(os.MkdirAll(b.dir, 0o755))
	fmt.Printf("%d cores, %s/%s, %s\n", runtime.NumCPU(), runtime.GOOS, runtime.GOARCH, runtime.Version())
	for _, part := range parts {
		if slices.Contains(flag.Args(), part.name) || flag.NArg() == 0 && part.usual {
			part.run(b)
			b.cleanUp()
		}
	}
	if len(b.missed) > 0 {
		log.Fatalf("floors were missed:\n  %s", strings.Join(b.missed, "\n  "))
	}
}

func (b *bench) must(err error) {
	if err != nil {
		b.cleanUp()
		log.Fatal(err)
	}
}

func (b *bench) cleanUp() {
	for _, cleanUp := range slices.Backward(b.cleanUps) {
		cleanUp()
	}
	b.cleanUps = nil
}

func (b *bench) path(name string) string { return filepath.Join(b.dir, name) }

// healthy generates a workload once, and checks what the program makes of it.
func (b *bench) healthy(name string) string {
	path := b.path(name + ".pcap")
	if _, made := b.made[name]; !made {
		holds, err := generate(path, workloads[name])
		info, errStat := os.Stat(path)
		b.must(errors.Join(err, errStat))
		b.check(path, holds)
		b.made[name] = holds
		fmt.Printf("\n%s: %d packets, %d messages, %d calls, %d MB\n", name, holds.Frames, holds.Messages, holds.Calls, info.Size()/1e6)
	}
	return path
}

func compare(what string, ours cost, peer string, theirs cost) {
	fmt.Printf("  %-13s %-18v %-8s %-20v %5.1f times as fast, in %.2f of the memory\n",
		what, ours, peer, theirs, ours.timesFasterThan(theirs), ours.memoryShareOf(theirs))
}

func tshark(path string) []string {
	return []string{"tshark", "-n", "-q", "-z", "mgcp,rtd", "-r", path}
}

func (b *bench) signalling() {
	path := b.healthy("signalling")
	costs := b.measureInTurn(9, tshark(path), []string{b.program, path}, []string{b.program, "--force", "--db", b.path("signalling.db"), path})
	compare("analyze", costs[1], "tshark", costs[0])
	compare("analyze --db", costs[2], "tshark", costs[0])
	b.hold(signallingFloor, costs[1], costs[0])
	b.hold(databaseFloor, costs[2], costs[0])
	costs = b.measureInTurn(5, []string{"tshark", "-n", "-r", path}, []string{b.program, "decode", path})
	compare("decode", costs[1], "tshark", costs[0])
}

func (b *bench) sound() {
	path := b.healthy("sound")
	costs := b.measureInTurn(5, tshark(path), []string{b.program, path})
	compare("analyze", costs[1], "tshark", costs[0])
	b.hold(soundFloor, costs[1], costs[0])
}

func (b *bench) span() {
	path := b.healthy("span")
	costs := b.measureInTurn(5, tshark(path), []string{b.program, path}, []string{"tcpdump", "-r", path, "-w", "-", "udp port 2427"})
	compare("analyze", costs[1], "tshark", costs[0])
	compare("analyze", costs[1], "tcpdump", costs[2])
	b.hold(spanFloor, costs[1], costs[0])
}

func (b *bench) long() {
	path := b.healthy("long")
	costs := b.measureInTurn(5, []string{b.program, b.healthy("signalling")}, []string{b.program, path})
	short, long := costs[0], costs[1]
	growth := float64(b.made["long"].Messages) / float64(b.made["signalling"].Messages)
	fmt.Printf("  analyze       %v: %.1f times the messages in %.1f times the time and %.2f times the memory\n",
		long, growth, short.timesFasterThan(long), long.memoryShareOf(short))
	fmt.Printf("  analyze --db  %v\n", b.measure(1, b.program, "--force", "--db", b.path("long.db"), path))
	b.made[b.path("long.db")] = b.made["long"]
	fmt.Printf("  timeline      %v\n", b.measure(9, b.program, "timeline", "--endpoint", "aaln/7@gw201.example.net", b.path("long.db")))
}

func (b *bench) tui() {
	database, err := filepath.Abs(b.path("million.db"))
	b.must(err)
	b.output(io.Discard, b.program, "--force", "--db", database, b.healthy("million"))
	keys := []string{"go", "test", "./internal/show/tui", "-run", "^$", "-bench", "Keys", "-benchtime", "3x"}
	b.output(os.Stdout, append([]string{"env", "MGCPDUMP_BENCH=" + database}, keys...)...)
}

func (b *bench) badDays() {
	fmt.Println("\nbad days, at half size and at full size:")
	for i, day := range badDays {
		var costs []cost
		for _, size := range []int{day.size / 2, day.size} {
			path := b.generated(fmt.Sprint("bad-day-", i+1), day.of(size))
			costs = append(costs, b.measure(3, b.program, path))
		}
		fmt.Printf("  %7d %-37s %-18v %-18v %.1f times the time\n", day.size, day.name, costs[0], costs[1], costs[0].timesFasterThan(costs[1]))
	}
}
