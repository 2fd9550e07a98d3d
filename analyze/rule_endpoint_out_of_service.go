package analyze

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/decode"
	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

var returnTime = duration("endpoint-out-of-service.wait", time.Minute, "how long after RM: forced a restart may come")

var _ = register(&analyzer{
	name: "endpoint-out-of-service", family: failoverFamily, severity: Warning, rfc: "RFC 3435 §2.3.12, §4.4.5", timed: true,
	title: "endpoints went out of service and stayed out",
	meaning: `An RSIP with RM: forced was not followed by a restart in time. A restart counts from the end of its RD:.
		No call can use these endpoints.`,
	innocent: `Forced and then restart is how many gateways boot. Somebody may have shut the port on purpose.
		An audit that shows the endpoints in service ends the finding.`,
	next: `Check the line or span for alarms, and whether the port is administratively down.`,
	start: func(p *pass) {
		o := &outages{p, newRecent[*correlate.Gateway, *gatewayOutages](p, longMemory)}
		p.adopt(func(oc *occurrence) bool {
			added := o.add(oc.gateway, decode.ParseEndpointName(oc.firstEndpoint()))
			if added != nil {
				added.occurrence = oc
			}
			return added != nil
		})
		p.on(correlate.CommandSent, func(ev *correlate.Event) {
			t := ev.Transaction
			reportsEvent := t.Verb == decode.NTFY && !t.KeepAlive
			if t.Method == decode.Forced {
				o.begin(t, ev.Message, t.First.Time)
			} else if delay := delayOf(t); delay > 0 {
				o.postpone(t, delay)
			} else if isRegistration(t) {
				o.endWhere(t, func(local string) bool { return !leavesOthersOut(t, local) })
			} else if reportsEvent {
				o.end(t)
			}
		}, decode.RSIP, decode.NTFY)
		p.on(correlate.CommandAnswered, func(ev *correlate.Event) {
			if t := ev.Transaction; showsService(ev) {
				p.afterAudit(ev, func() { o.endWhere(t, func(local string) bool { return isBackInService(t.Gateway, local) }) })
			}
		}, decode.AUEP)
		p.on(correlate.CommandAnswered, func(ev *correlate.Event) {
			if t := ev.Transaction; t.Succeeded() && !t.Command().Endpoint.IsWildcard() {
				o.end(t)
			}
		}, decode.CRCX)
		p.on(correlate.GatewayParted, func(ev *correlate.Event) {
			if t := ev.Transaction; t != nil {
				o.begin(t, t.Command(), p.Now().Add(1))
			}
		})
	},
})

type outages struct {
	*pass
	open *recent[*correlate.Gateway, *gatewayOutages]
}

// gatewayOutages holds what is out of service, by its local name in lower case.
type gatewayOutages struct {
	single, wildcards map[string]*outage
}

type outage struct {
	*occurrence // nil until it has lasted
	over        bool
	delayed     *correlate.Transaction // a restart that is yet to take effect
}

// add returns nil for endpoints that are out already, or too many.
func (o *outages) add(g *correlate.Gateway, name decode.EndpointName) *outage {
	const mostWildcards = 512
	known := o.open.get(g)
	if known == nil {
		known = &gatewayOutages{map[string]*outage{}, map[string]*outage{}}
	}
	o.open.put(g, known)
	table := known.single
	if name.IsWildcard() {
		table = known.wildcards
	}
	full := name.IsWildcard() && len(table) == mostWildcards
	if table[name.Local] != nil || full {
		return nil
	}
	table[name.Local] = new(outage)
	return table[name.Local]
}

// begin waits for a return, which the capture must be able to show from a time on.
func (o *outages) begin(t *correlate.Transaction, m *decode.Message, from correlate.Time) {
	added := o.add(t.Gateway, decode.ParseEndpointName(t.Target()))
	if added == nil {
		return
	}
	reason, _ := decode.ParseReason(m.Value(decode.KeyReason))
	o.After(o.duration(returnTime), func() {
		if !added.over && !o.restartedElsewhere(t) && !t.Gateway.MissedSince(from) {
			added.occurrence = o.about(t, "RM: forced").lasting().reportf("%s went out of service%s, and %sdid not come back within %s.",
				t.Target(), withReason(reason.Code), stillOut(t), words.Span(o.duration(returnTime)))
			added.tellDelay()
		}
	})
}

// restartedElsewhere reports whether the gateway seems to have come back under another address.
func (o *outages) restartedElsewhere(forced *correlate.Transaction) bool {
	return slices.ContainsFunc(o.Namesakes(forced.Gateway), func(g *correlate.Gateway) bool {
		cameUp := g.Paths[0].Opened.Time > forced.First.Time && g.LastRestart > forced.First.Time
		return g != forced.Gateway && cameUp && forced.Gateway.LastSeen < g.Paths[0].Opened.Time
	})
}

func (out *outage) tellDelay() {
	if t := out.delayed; t != nil && out.occurrence != nil {
		out.cite(t, "RM: restart, with RD:").reportf("%s Its restart asks for a delay of %s.", out.summary, words.Span(delayOf(t)))
	}
}

// delayOf returns the time for which a restart leaves its endpoints out of service.
func delayOf(t *correlate.Transaction) time.Duration {
	if t.Method != decode.Restart {
		return 0
	}
	return t.Command().RestartDelay()
}

func (o *outages) postpone(restart *correlate.Transaction, delay time.Duration) {
	o.each(restart, func(table map[string]*outage, local string) {
		out := table[local]
		if out.delayed == nil {
			out.delayed = restart
			out.tellDelay()
		}
		o.After(delay, func() {
			if table[local] == out {
				o.finish(table, local, restart)
			}
		})
	})
}

// showsService reports whether an answered audit says which of its endpoints are in service.
func showsService(ev *correlate.Event) bool {
	return ev.Transaction.Succeeded() && (ev.Message.Has(decode.KeyBulkStates) || ev.Message.Has(decode.KeyRestartMethod))
}

// afterAudit runs a check at once, or when the restart delay that an audit shows is over.
func (p *pass) afterAudit(ev *correlate.Event, check func()) {
	restarts := decode.ParseRestartMethod(ev.Message.Value(decode.KeyRestartMethod)) == decode.Restart
	if delay := ev.Message.RestartDelay(); delay > 0 && restarts {
		p.After(delay+1, check)
	} else {
		check()
	}
}

// leavesOthersOut reports whether a restart passes over some endpoints that a local name covers, and that are out of service.
func leavesOthersOut(restart *correlate.Transaction, local string) bool {
	own := localOf(restart)
	return !decode.MatchLocal(own, local) && slices.ContainsFunc(restart.Gateway.Endpoints(), func(e *correlate.Endpoint) bool {
		return e.Service == correlate.OutOfService && decode.MatchLocal(local, e.Local) && !decode.MatchLocal(own, e.Local)
	})
}

// stillOut words which of the endpoints of a forced restart have not come back.
func stillOut(forced *correlate.Transaction) (who string) {
	local, out, back := localOf(forced), 0, 0
	for _, e := range forced.Gateway.Endpoints() {
		if covered := decode.MatchLocal(local, e.Local); covered && e.Service == correlate.OutOfService {
			out++
		} else if covered {
			back++
		}
	}
	if out == 0 || back == 0 {
		return ""
	}
	return fmt.Sprintf("%d of those endpoints ", out)
}

// isBackInService reports whether some of the endpoints that a local name covers are known, and none of them is out of service.
func isBackInService(g *correlate.Gateway, local string) (back bool) {
	endpoints := g.Endpoints()
	if e := g.Find(local); e != nil {
		endpoints = []*correlate.Endpoint{e}
	}
	for _, e := range endpoints {
		if decode.MatchLocal(local, e.Local) {
			if e.Service == correlate.OutOfService {
				return false
			}
			back = true
		}
	}
	return back
}

// end takes a command that shows its endpoints to be in service.
func (o *outages) end(t *correlate.Transaction) { o.endWhere(t, func(string) bool { return true }) }

func (o *outages) endWhere(t *correlate.Transaction, isBack func(local string) bool) {
	o.each(t, func(table map[string]*outage, local string) {
		if isBack(local) {
			o.finish(table, local, t)
		}
	})
}

func (o *outages) finish(table map[string]*outage, local string, by *correlate.Transaction) {
	out := table[local]
	delete(table, local)
	out.over = true
	if out.occurrence != nil {
		out.finishf(by, "It came back after %s.", words.Span(o.Now().Sub(out.start)))
	}
}

// each visits the outages that have an endpoint in common with a command.
func (o *outages) each(t *correlate.Transaction, visit func(table map[string]*outage, local string)) {
	known := o.open.get(t.Gateway)
	if known == nil {
		return
	}
	own := localOf(t)
	try := func(table map[string]*outage, local string) {
		if table[local] != nil && overlap(local, own) {
			visit(table, local)
		}
	}
	for local := range known.wildcards {
		try(known.wildcards, local)
	}
	if t.Endpoint != nil {
		try(known.single, own)
		return
	}
	for local := range known.single {
		try(known.single, local)
	}
}

func localOf(t *correlate.Transaction) string { return decode.ParseEndpointName(t.Target()).Local }

// overlap reports whether two local names, either of which may be a wildcard,
// have an endpoint in common.
func overlap(a, b string) bool {
	if decode.MatchLocal(a, b) || decode.MatchLocal(b, a) {
		return true
	}
	if !strings.Contains(a, "[") || !strings.Contains(b, "[") {
		return false
	}
	names, _ := decode.ExpandLocal(nil, a)
	return slices.ContainsFunc(names, func(name string) bool { return decode.MatchLocal(b, name) })
}
