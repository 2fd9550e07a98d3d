package analyze

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

// Who was hurt, and who is still down.

// endsService tells a trouble that leaves something without service from one that only degrades it.
func (t *trouble) endsService() bool {
	return t.kind != repeating && t.kind != waiting && t.kind != neglected
}

func (t *trouble) isBroken() bool { return t.endsService() && !t.over }

// reason says why an open trouble has not ended.
func (t *trouble) reason() string {
	switch {
	case t.kind == lineDown:
		return t.occurrence.analyzer.leavesDown
	case t.kind == forcedOut:
		return "out of service"
	case t.kind == refusing:
		return fmt.Sprintf("it refuses new connections with %d", t.code)
	case t.kind == faxFailing:
		return "its fax and modem calls fail"
	case t.kind == unreached && isDeaf(t):
		return "it receives nothing from its agent"
	case t.kind == unreached:
		return "it does not answer"
	case isDeaf(t):
		return "its agent receives nothing from it"
	case t.backupCode != 0:
		return fmt.Sprintf("the backup, %s, refuses it with %d", agent(t.backup.addr), t.backupCode)
	case t.backup != nil:
		return fmt.Sprintf("the backup, %s, is silent too", agent(t.backup.addr))
	case t.idle:
		return "it has sent nothing, and no other agent has taken it over"
	case !t.agent.addr.IsValid():
		return "its agent does not answer"
	}
	return "it has tried no backup"
}

func (t *trouble) suffering() string {
	if t.kind == orphaned && !isDeaf(t) {
		return "lost " + agent(t.agent.addr).String()
	}
	return [troubleKinds]string{
		orphaned: "was not heard by its agent", unreached: "was out of reach", repeating: "lost packets", waiting: "waited for answers",
		refusing: "refused connections", faxFailing: "failed fax and modem calls", lineDown: "had endpoints without service",
		forcedOut: "had endpoints out of service", restarted: "restarted", neglected: "left callers waiting",
	}[t.kind]
}

// recovered says how a trouble ended.
func (t *trouble) recovered() string {
	r, by := t.recovery, agent(t.recovery.agent)
	switch {
	case t.kind == refusing:
		return "made a connection again"
	case t.kind == faxFailing:
		return "a fax or modem call worked"
	case t.kind == repeating, t.kind == waiting, t.kind == neglected:
		return "the fault ended"
	case r.how == registered:
		return "restarted with " + by.String()
	case r.how == reconnected:
		return "reconnected to " + by.String()
	case r.how == agentReturned:
		return by.String() + " came back"
	case r.how == takenOver && t.kind == orphaned && r.agent != t.agent.addr:
		return "taken over by " + by.String()
	case r.how == takenOver:
		return "was reached by " + by.String()
	case t.kind == orphaned && r.agent != t.agent.addr:
		return "moved to " + by.String()
	case r.at.Frame == 0:
		return "the capture does not show how"
	}
	return "it worked again"
}

// victims has a row for each gateway with a trouble or a finding, those without service first.
func (d *diagnosis) victims(dr *draft) []Victim {
	var list []Victim
	listed := map[*correlate.Gateway]bool{nil: true}
	for _, troubles := range groupBy(dr.troubles, byGateway) {
		listed[troubles[0].gateway.gateway] = true
		list = append(list, d.victimOf(troubles))
	}
	for _, s := range dr.symptoms {
		if listed[s.gateway] {
			continue
		}
		listed[s.gateway] = true
		v := newVictim(s.gateway, s.start)
		switch v.Trouble = s.analyzer.title; {
		case dr.cause != nil: // the cause has touched only its calls
			v.Until, v.Outcome = s.end.UTC(), "it stayed in service"
		case s.goesOn:
			v.Outcome = "the fault continues"
		default:
			v.Until = s.end.UTC()
		}
		list = append(list, v)
	}
	slices.SortStableFunc(list, func(a, b Victim) int {
		return cmp.Or(openFirst(a.Until.IsZero(), b.Until.IsZero()), CompareNames(a.Gateway, b.Gateway), cmp.Compare(a.GatewayID, b.GatewayID))
	})
	return list
}

func openFirst(a, b bool) int {
	switch {
	case a == b:
		return 0
	case a:
		return -1
	}
	return 1
}

func newVictim(g *correlate.Gateway, from correlate.Time) Victim {
	v := Victim{Gateway: g.Name, GatewayID: g.ID, From: from.UTC()}
	if len(g.Addrs) > 0 {
		v.GatewayAddr = g.Addrs[0]
	}
	return v
}

func (d *diagnosis) victimOf(troubles []*trouble) Victim {
	first, last := troubles[0], troubles[0]
	v := newVictim(first.gateway.gateway, first.start())
	v.Trouble = first.suffering()
	var until correlate.Time
	var open []*trouble
	for _, t := range troubles {
		end, lasts := d.endOf(t)
		if lasts {
			open = append(open, t)
		} else if end >= until {
			until, last = end, t
		}
	}
	broken := filter(open, (*trouble).isBroken)
	switch whole := slices.IndexFunc(broken, func(t *trouble) bool { return !t.single }); {
	case len(open) == 0:
		v.Until, v.Outcome = until.UTC(), last.recovered()
	case len(broken) == 0:
		v.Outcome = "the fault continues"
	case whole >= 0:
		v.Outcome = "still down: " + broken[whole].reason()
	default:
		v.Outcome = fmt.Sprintf("%s still down: %s", words.Plural(len(broken), "endpoint"), broken[0].reason())
	}
	return v
}

// stillBroken lists whole gateways, then spans, and then the endpoints that neither covers.
func (d *diagnosis) stillBroken(dr *draft) (list []Broken, troubles []*trouble) {
	open := filter(dr.troubles, (*trouble).isBroken)
	width := func(t *trouble) int {
		switch {
		case localName(t.name()) == "*":
			return 0
		case !t.single:
			return 1
		}
		return 2
	}
	slices.SortStableFunc(open, func(a, b *trouble) int {
		return cmp.Or(cmp.Compare(width(a), width(b)), CompareNames(domainFirst(a), domainFirst(b)))
	})
	wide, named := map[*gatewayWatch][]*trouble{}, map[lineKey]bool{}
	for _, t := range open {
		name := t.name()
		if t.kind == forcedOut && t.single && dr.culprit.kind == SpanCulprit && len(open) >= len(spells(dr.troubles, lead)[0]) {
			name = dr.culprit.name // all its channels are still out
		}
		covers := func(other *trouble) bool { return other.scope == "" || matchesLocal(other.scope, name) }
		if named[lineKey{t.gateway, name}] || slices.ContainsFunc(wide[t.gateway], covers) {
			continue
		}
		if named[lineKey{t.gateway, name}] = true; !t.single {
			wide[t.gateway] = append(wide[t.gateway], t)
		}
		list, troubles = append(list, Broken{name, t.gateway.gateway.ID, t.start().UTC(), t.reason()}), append(troubles, t)
	}
	return list, troubles
}

func domainFirst(t *trouble) string { return t.gateway.gateway.Name + " " + t.scope }

// tellStillBroken gives each reason once. It names whole gateways and spans, and single lines if they are few.
func tellStillBroken(list []Broken, troubles []*trouble) string {
	const mostNamed, mostReasons = 3, 4
	if len(list) == 0 {
		return ""
	}
	names := map[*trouble]string{}
	for i, t := range troubles {
		names[t] = strings.TrimPrefix(list[i].Name, "*@")
	}
	type kind struct{ noun, reason string }
	groups := groupBy(troubles, func(t *trouble) kind { return kind{t.noun(), t.reason()} })
	var parts []string
	for i, alike := range groups {
		if i == mostReasons {
			parts = append(parts, fmt.Sprint(len(slices.Concat(groups[i:]...)), " more"))
			break
		}
		who, reason := words.Plural(len(alike), alike[0].noun()), alike[0].reason()
		if len(list) <= mostNamed || len(alike) < mostNamed && !alike[0].single {
			var named []string
			for _, t := range alike {
				named = append(named, names[t])
			}
			who = words.Series(named)
		}
		if len(alike) > 1 && !alike[0].single {
			reason = "for each: " + reason
		}
		parts = append(parts, fmt.Sprintf("%s (%s)", who, reason))
	}
	return " Still down: " + strings.Join(parts, "; ") + "."
}

func (t *trouble) noun() string {
	switch {
	case t.single:
		return "line"
	case localName(t.name()) == "*":
		return "gateway"
	}
	return "span"
}
