package analyze

import (
	"time"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/decode"
	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

var missedKeepAlives = number("gateway-silent.missed", 3, "keep-alives in a row that a gateway must miss")

var _ = register(&analyzer{
	name: "gateway-silent", family: failoverFamily, severity: Info, rfc: "RFC 3435 §4.3", timed: true,
	title: "a gateway's keep-alives stop",
	meaning: `A gateway that sent regular keep-alives missed three in a row and sent nothing else, while the capture went on.
		It may be down, or it may have moved to an agent outside the capture.`,
	innocent: `The rule is silent if the gateway announced its leaving by RSIP, if its last commands got no answer,
		and if everything is silent.`,
	next: `Check whether another agent has the gateway now. If none has, check its power and its link.`,
	start: func(p *pass) {
		k := &keepAlives{pass: p, rhythms: newRecent[*correlate.Gateway, *rhythm](p, longMemory)}
		p.adopt(func(oc *occurrence) bool {
			if k.rhythms.get(oc.gateway) != nil {
				return false
			}
			k.rhythms.store(oc.gateway, &rhythm{occurrence: oc})
			k.quiet++
			return true
		})
		p.on(correlate.CommandSent, k.sent, gatewayVerbs...)
		p.on(correlate.CommandAnswered, func(ev *correlate.Event) {
			if k.quiet > 0 {
				k.heard(ev.Transaction)
			}
		})
	},
})

type keepAlives struct {
	*pass
	rhythms *recent[*correlate.Gateway, *rhythm]
	quiet   int // gateways that are silent now
}

// rhythm is how a gateway sends its keep-alives.
type rhythm struct {
	*occurrence // while it is silent
	last        correlate.Mark
	pause       time.Duration // between the last two
	period      time.Duration // the latest pause that came twice in a row
	watched     bool
	leaving     bool
}

func (k *keepAlives) sent(ev *correlate.Event) {
	const tolerance = 5 // a fifth of the pause
	t := ev.Transaction
	if !t.KeepAlive && t.Verb != decode.RSIP {
		return
	}
	r := k.rhythms.get(t.Gateway)
	if !t.KeepAlive {
		if r != nil && localOf(t) == "*" {
			r.leaving = isGoodbye(t)
		}
		return
	}
	if r == nil {
		r = new(rhythm)
	}
	k.rhythms.store(t.Gateway, r)
	pause := t.First.Time.Sub(r.last.Time)
	if r.last.IsSet() && pause < time.Second { // to a second agent
		return
	}
	if (pause - r.pause).Abs() <= pause/tolerance {
		r.period = pause
	}
	r.last, r.pause, r.leaving = t.First, pause, false
	if r.period > 0 && !r.watched {
		r.watched = true
		k.watch(t.Gateway, r)
	}
}

// watch looks again whenever the gateway would have missed enough, were it to send nothing more.
func (k *keepAlives) watch(g *correlate.Gateway, r *rhythm) {
	last := g.LastHeard
	limit := time.Duration((max(k.number(missedKeepAlives), 1) + 0.25) * float64(r.period))
	k.Correlator.After(last.Time.Add(limit).Sub(k.Now()), func() {
		othersGoOn := k.Now().Sub(k.Totals().Last) < 2*r.period
		switch {
		case g.Forgotten() || r.leaving || len(silentAgents(g)) > 0 || k.runner.witness.isRetrying(g):
			r.watched = false
		case g.LastHeard != last:
			k.watch(g, r)
		case !othersGoOn || g.MissedSince(last.Time):
			r.watched = false
		default:
			r.watched = false
			k.report(g, r)
		}
	})
}

func (k *keepAlives) report(g *correlate.Gateway, r *rhythm) {
	k.runner.witness.keepAlivesMissed(g, g.LastHeard.Time.Add(r.period))
	k.quiet++
	r.occurrence = k.occurrence(g).on("*@" + g.Name).lasting().fromSilence()
	r.context(r.last, "its last keep-alive").mark(g.LastHeard, "its last message")
	r.reportf("%s sent a keep-alive every %s, and has sent nothing since %s.", g.Name, words.Span(r.period), timeOfDay(g.LastHeard.Time))
}

func (k *keepAlives) heard(t *correlate.Transaction) {
	if r := k.rhythms.get(t.Gateway); r != nil && r.occurrence != nil {
		r.finishf(t, "It was heard again after %s.", words.Span(k.Now().Sub(r.start)))
		r.occurrence = nil
		k.quiet--
	}
}
