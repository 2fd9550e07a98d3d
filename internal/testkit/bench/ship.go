package main

import (
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/mgcpdump/mgcpdump/internal/testkit/rig"
)

func (b *bench) ship() {
	b.output(io.Discard, b.program, "--force", "--db", b.path("long.db"), b.healthy("long"))
	dir, err := os.MkdirTemp("", "mgcpdump-bench-")
	b.must(err)
	servers, err := rig.NewCluster(dir, 1)
	b.must(err)
	server := servers[0]
	b.cleanUps = append(b.cleanUps, func() { server.Kill(); _ = os.RemoveAll(dir) })
	b.must(server.Start())
	ask := func(query string) string {
		answer, err := server.Query(query)
		b.must(err)
		return answer
	}
	took := b.measure(1, b.program, "ship", b.path("long.db"), "--to", server.URL, "--site", "bench")
	sent := b.made["long"].Transactions
	if got := ask("SELECT count() FROM mgcpdump.transactions FINAL"); got != fmt.Sprint(sent) {
		b.must(fmt.Errorf("%s of %d transactions arrived", got, sent))
	}
	info, err := os.Stat(b.path("long.db"))
	b.must(err)
	rate := float64(sent) / took.wall.Seconds()
	fmt.Printf("  ship          %v: %.0f transactions a second, with their calls, to a server on the same cores\n", took, rate)
	sizes := ask(`SELECT table, round(sum(bytes_on_disk) / sum(rows), 1) FROM system.parts
		WHERE active AND table IN ('transactions', 'calls') GROUP BY table`)
	fmt.Printf("  bytes a transaction in SQLite, all included: %d\n", info.Size()/sent)
	fmt.Printf("  bytes a row in ClickHouse: %s\n", strings.Join(strings.Fields(sizes), " "))
}
