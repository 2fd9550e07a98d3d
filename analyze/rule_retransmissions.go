package analyze

import (
	"time"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/decode"
)

var (
	repeatedShare    = number("retransmissions.percent", 2, "the share of commands that may be repeated")
	repeatedAtLeast  = number("retransmissions.repeated", 3, "repeated commands needed")
	repeatedCommands = number("retransmissions.commands", 20, "commands needed on a path")
)

var _ = register(&analyzer{
	name: "retransmissions", family: transactionsFamily, severity: Warning, rfc: "RFC 3435 §3.5.3",
	title:    "many commands have to be repeated",
	meaning:  `Too many of the commands between a gateway and an agent were sent more than once. Each repeat delays dial tone or a call.`,
	innocent: `Packets that a mirror port doubled are not repeats, nor are copies after a provisional answer.`,
	next:     `Look for packet loss between them. If the answers are merely slow, the sender's first timer is too short.`,
	start: func(p *pass) {
		blocked := newRecent[tallyKey, int](p, time.Hour) // the commands among them that an outage or a blocked way back explains
		y := newTally(p, repeatedCommands, func(path *correlate.Path) int64 { return path.Commands }, func(w *tallyWindow, commands int) {
			w.faults -= blocked.take(w.tallyKey)
			share := 100 * float64(w.faults) / float64(commands)
			if w.faults >= p.count(repeatedAtLeast) && w.hasAnswers() && share > p.number(repeatedShare) {
				w.occurrence(p, "repeated").blameOn(CommandsRepeated, agent(w.agent)).
					reportf("%d of %d commands (%.0f%%) between %s and %s had to be repeated.", w.faults, commands, share, w.gateway.Name, agent(w.agent))
			}
		})
		const exhausted = 3 // copies that a lossy path seldom needs
		discount := func(t *correlate.Transaction) {
			if key := (tallyKey{t.Gateway, t.Served().Path.Agent()}); y.open[key] != nil && len(t.Attempts) == 1 {
				blocked.store(key, blocked.get(key)+1)
			}
		}
		p.on(correlate.CommandRepeated, func(ev *correlate.Event) {
			t := ev.Transaction
			if t.Retransmissions == 1 && !t.Provisional && t.Method != decode.KeepAlive && len(t.Attempts) == 1 && !t.Accounted() {
				y.add(t)
			}
			if t.Ignored == exhausted {
				discount(t)
			}
		})
		p.on(correlate.CommandAbandoned, func(ev *correlate.Event) {
			if t := ev.Transaction; t.Retransmissions >= exhausted {
				discount(t)
			}
		})
	},
})
