package analyze

import (
	"cmp"
	"time"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/decode"
	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

var (
	stormRestarts = number("restart-storm.restarts", 5, "restarts of the same endpoints")
	stormWindow   = duration("restart-storm.window", 10*time.Minute, "the time in which they must come")
	stormSpacing  = duration("restart-storm.spacing", 10*time.Second, "restarts closer than this count as one")
	stormGateways = number("restart-storm.gateways", 20, "gateways that restart together")
	stormTogether = duration("restart-storm.together", time.Minute, "the time in which those must restart")
)

var _ = register(&analyzer{
	name: "restart-storm", family: failoverFamily, severity: Warning, rfc: "RFC 3435 §4.4.6", timed: true,
	title:   "a gateway keeps restarting, or many restart at once",
	meaning: `The same endpoints restarted again and again, or many gateways restarted within a minute, as after a power cut.`,
	innocent: `One RSIP for each line, the burst of one registration, retries of an RSIP that got no success, keep-alives,
		and gateways that register with a backup agent are not counted.`,
	next: `For one gateway, look for a crash, a flapping span or a bad power supply. For many, look for what they share, and
		check that their maximum waiting delay spreads the restarts.`,
	start: func(p *pass) {
		watchRestartLoops(p)
		watchMassRestarts(p)
	},
})

type restartLoop struct {
	*occurrence
	restarts []*correlate.Transaction
	count    int
}

func watchRestartLoops(p *pass) {
	window := p.duration(stormWindow)
	loops := newRecent[target, *restartLoop](p, window)
	p.on(correlate.CommandAnswered, func(ev *correlate.Event) {
		t := ev.Transaction
		if t.Method != decode.Restart || !t.Succeeded() {
			return
		}
		k := targetOf(t)
		loop := cmp.Or(loops.get(k), &restartLoop{})
		loops.put(k, loop)
		if n := len(loop.restarts); n > 0 && t.First.Time.Sub(loop.restarts[n-1].First.Time) < p.duration(stormSpacing) {
			return
		}
		loop.restarts = dropOlder(append(loop.restarts, t), t.First.Time, window)
		if len(loop.restarts) < p.count(stormRestarts) {
			loop.occurrence = nil
			return
		}
		if loop.occurrence == nil {
			loop.occurrence = p.occurrence(t.Gateway).on(k.name)
			loop.count = len(loop.restarts) - 1
			for _, restart := range loop.restarts {
				loop.cite(restart, "RM: restart")
			}
		}
		loop.count++
		loop.cite(t, "RM: restart").reportf("%s restarted %d times in %s.", k.name, loop.count, words.Span(t.First.Time.Sub(loop.start)))
	}, decode.RSIP)
}

func watchMassRestarts(p *pass) {
	together, enough := p.duration(stormTogether), max(p.count(stormGateways), 1)
	counted := newRecent[*correlate.Gateway, correlate.Time](p, together)
	var latest []*correlate.Transaction // the first restart of each gateway
	var storm *occurrence
	gateways := 0
	p.on(correlate.CommandSent, func(ev *correlate.Event) {
		t := ev.Transaction
		if t.Method != decode.Restart || len(silentAgents(t.Gateway)) > 0 {
			return
		}
		last := counted.get(t.Gateway)
		counted.put(t.Gateway, p.Now())
		if last != 0 && p.Now().Sub(last) <= together {
			return
		}
		latest = append(latest[max(0, len(latest)-enough+1):], t)
		if len(latest) < enough || t.First.Time.Sub(latest[0].First.Time) > together {
			storm = nil
			return
		}
		if storm == nil {
			storm, gateways = p.occurrence(nil), len(latest)-1
			for _, restart := range latest {
				storm.on(restart.Target()).mark(restart.First, "RM: restart")
			}
		}
		gateways++
		storm.on(t.Target()).mark(t.First, "RM: restart")
		storm.reportf("%d gateways restarted within %s.", gateways, words.Span(t.First.Time.Sub(storm.start)))
	}, decode.RSIP)
}
