package analyze

import (
	"fmt"
	"path"
	"slices"
	"strings"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

var trunkFlaps = number("trunk-down.flaps", 3, "times that a span must be forced out, however briefly, without any finding")

var _ = registerCause(&cause{
	name: "trunk-down", rank: trunkDownRank, signs: signsOf[forcedOut],
	title: "a span is out of service", culprit: "the span, as in ds/ds1-2/*@gw1.example.net",
	sign: `The span is forced out of service, once or again and again: by a wildcard, or each of its channels at once.`,
	told: `The rest of the gateway works. A span that is forced out while its gateway stops or starts belongs to that.`,
	next: `Look at the span's alarms on the gateway (loss of signal or frame, AIS), and ask its carrier.`,
	find: func(d *diagnosis, c *cause) {
		var troubles []*trouble
		for _, t := range d.left(forcedOut, func(t *trouble) bool { return spanOf(t) != "" }) {
			if whole := gatewayOutageAround(d, t); whole != nil {
				d.claim(d.owner[whole], t)
			} else {
				troubles = append(troubles, t)
			}
		}
		for _, ofSpan := range groupBy(troubles, func(t *trouble) lineKey { return lineKey{t.gateway, spanOf(t)} }) {
			for _, spell := range spells(ofSpan, d.duration(wellTime)) {
				if first := spell[0]; !first.single || isWholeSpan(spell) {
					who := culprit{SpanCulprit, spanOf(first), first.gateway.gateway.ID}
					d.raise(c, who, spell, len(spells(spell, lead)) >= d.count(trunkFlaps))
				}
			}
		}
	},
	tell: func(d *diagnosis, dr *draft) account {
		forced := filter(dr.troubles, func(t *trouble) bool { return t.kind == forcedOut })
		first, span := forced[0], dr.culprit.name
		a := account{title: "Span " + span + d.tense(dr, " is", " was") + " down", confidence: Proved}
		a.story = fmt.Sprintf("Span %s went out of service%s%s.", span, atTime(first.first), withReason(int(first.code)))
		if flaps := len(spells(forced, lead)); flaps > 1 {
			a.story += fmt.Sprintf(" That happened %s, the last time%s.", words.Times(flaps), atTime(lastOf(forced)))
		}
		a.story += d.endedAt(dr, "It was back")
		a.reasoning = "The gateway reports it, with RM: forced for the span"
		if first.gateway.served.Time > first.first.Time {
			a.reasoning += ", and goes on working"
		}
		a.reasoning += "."
		a.citeTrouble(first, "RM: forced")
		a.cite(lastOf(forced), "RM: forced, for the last time")
		a.citeEnds(dr)
		return a
	},
})

// spanOf returns the wildcard of the span that a trouble concerns, or "" for a whole gateway and for lines.
func spanOf(t *trouble) string {
	local := localName(t.scope)
	switch {
	case !strings.Contains(local, "/") || strings.HasPrefix(local, "aaln"):
		return ""
	case t.single:
		return path.Dir(local) + "/*@" + t.gateway.gateway.Name
	}
	return t.scope
}

// isWholeSpan reports whether the first channels to be forced out one by one are all that the span is known to have.
func isWholeSpan(channels []*trouble) bool {
	together := distinct(spells(channels, lead)[0], func(t *trouble) string { return t.scope })
	parent := path.Dir(localName(channels[0].scope))
	known := count(channels[0].gateway.gateway.Endpoints(), func(e *correlate.Endpoint) bool { return path.Dir(e.Local) == parent })
	return together > 1 && together >= known
}

func gatewayOutageAround(d *diagnosis, span *trouble) *trouble {
	all := span.gateway.recent()
	at := slices.IndexFunc(all, func(t *trouble) bool {
		wholeGateway := t.kind == unreached && !isDeaf(t) || t.kind == restarted
		returnedWithIt := span.until(d.now) <= t.until(d.now).Add(aftermath)
		return wholeGateway && d.isExplained(t) && t.spans(span.first.Time, span.first.Time, aftermath) && returnedWithIt
	})
	if at < 0 {
		return nil
	}
	return all[at]
}
