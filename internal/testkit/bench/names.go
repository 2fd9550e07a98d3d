package main

import (
	"fmt"
	"os"
	"path/filepath"
	"time"
)

// names measures inputs that name far more than they hold. Cost must follow their text.
func (b *bench) names() {
	fmt.Println("\nsmall inputs that name much:")
	few, many := b.generated("few-spans", restartingSpans(5000)), b.generated("many-spans", restartingSpans(50_000))
	costs := b.measureInTurn(5, []string{b.program, few}, []string{b.program, many})
	b.atMost(fmt.Sprintf("50,000 endpoints, each span restarted (%v)", costs[1]), costs[0].timesFasterThan(costs[1]), 15, "times 5,000")

	stored := b.measure(3, b.program, "--force", "--db", b.path("lists.db"), b.generated("lists", longLists))
	b.atMost("storing 100 lists of 8,000 endpoints", stored.wall.Seconds(), 3, "s")
	b.atMost("storing 100 lists of 8,000 endpoints", float64(stored.peak)/1e6, 300, "MB")

	extract := func(files int) []string { return []string{b.program, "extract", "-o", "-", b.rotated(files)} }
	costs = b.measureInTurn(3, extract(10), extract(3000))
	b.atMost(fmt.Sprintf("extract from 3,000 files (%v)", costs[1]), costs[1].memoryShareOf(costs[0]), 1.5, "times the memory from 10")
}

func (b *bench) generated(name string, start func(*network)) string {
	path := b.path(name + ".pcap")
	_, err := generate(path, start)
	b.must(err)
	return path
}

// restartingSpans is one gateway, each of whose endpoints is named before each span restarts.
func restartingSpans(endpoints int) func(*network) {
	const perSpan = 24
	return func(n *network) {
		for e := range endpoints {
			span, at := fmt.Sprint("ds/ds1-", 1+e/perSpan), time.Duration(e)*time.Millisecond
			n.play(exchange{at, line{1, fmt.Sprint(span, "/", 1+e%perSpan)}, "RQNT", "X: 1|R: D/x|Q: loop", "200", "", nil})
			if e%perSpan == 0 {
				n.play(exchange{at + time.Minute, line{1, span + "/*"}, "RSIP", "RM: restart", "200", "", nil})
			}
		}
	}
}

func longLists(n *network) {
	for i := range 100 {
		params := fmt.Sprintf("RED/EL: ds/%d/[1-8000]|RED/N: ca2@ca2.example.net", i+1)
		n.play(exchange{time.Duration(i) * time.Second, line{1, "MG"}, "EPCF", params, "200", "", nil})
	}
}

// rotated returns a folder that has the same 30,000 commands, however many files they are in.
func (b *bench) rotated(files int) string {
	const commands, apart = 30_000, 100 * time.Millisecond
	dir := b.path(fmt.Sprint("rotated-", files))
	b.must(os.MkdirAll(dir, 0o755))
	for file := range files {
		_, err := generate(filepath.Join(dir, fmt.Sprintf("%04d.pcap", file)), func(n *network) {
			n.lastID = file * commands / files
			for i := n.lastID; i < (file+1)*commands/files; i++ {
				n.play(exchange{time.Duration(i) * apart, line{1, fmt.Sprint("aaln/", 1+i%24)}, "RQNT", "X: 1|R: L/hd", "200", "", nil})
			}
		})
		b.must(err)
	}
	return dir
}
