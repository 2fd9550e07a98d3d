package analyze

import (
	"slices"
	"time"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/decode"
)

// pass is what an analyzer works with.
type pass struct {
	*correlate.Correlator
	analyzer *analyzer
	runner   *Runner
}

// gatewayVerbs are those that a gateway may send.
var gatewayVerbs = []decode.Verb{decode.NTFY, decode.RSIP, decode.DLCX, decode.MESG, decode.OtherVerb}

// on subscribes to a kind of event: to all, or to those about commands with some verbs.
func (p *pass) on(kind correlate.Kind, handle func(ev *correlate.Event), verbs ...decode.Verb) {
	byVerb := &p.runner.handlers[kind]
	for verb := range byVerb {
		if len(verbs) == 0 || slices.Contains(verbs, decode.Verb(verb)) {
			byVerb[verb] = append(byVerb[verb], handle)
		}
	}
}

func (p *pass) duration(l durationLimit) time.Duration {
	return time.Duration(p.runner.config.value(l.threshold))
}

func (p *pass) number(l numberLimit) float64 { return p.runner.config.value(l.threshold) }

func (p *pass) count(l numberLimit) int { return int(p.number(l)) }

// keep lets a rule hold the transaction of the present event. Setting a timer and
// putting anything in a recent map both do so.
func (p *pass) keep() {
	if t := p.runner.inHand; t != nil {
		t.Keep()
	}
}

// After is the Correlator's, for a check that may use the present event's transaction.
func (p *pass) After(d time.Duration, run func()) {
	p.keep()
	p.Correlator.After(d, run)
}

// at runs a check at a time, or at once if that has passed.
func (p *pass) at(t correlate.Time, run func()) { p.After(t.Sub(p.Now()), run) }

// whenSettled runs a check once no command that could change the endpoint is
// unanswered, since that answer may decide it.
func (p *pass) whenSettled(e *correlate.Endpoint, run func()) {
	givenUp := p.Now().Add(p.duration(tHist))
	var try func()
	try = func() {
		if !e.Busy() {
			run()
		} else if p.Now() < givenUp {
			p.After(time.Second, try)
		}
	}
	try()
}

// occurrence starts an occurrence on a gateway, which is nil for the capture as a
// whole. It counts once it is reported.
func (p *pass) occurrence(g *correlate.Gateway) *occurrence {
	return &occurrence{runner: p.runner, analyzer: p.analyzer, gateway: g, severity: p.analyzer.severity}
}

// about starts an occurrence on the endpoint of a transaction, with that as evidence.
func (p *pass) about(t *correlate.Transaction, note string) *occurrence {
	return p.occurrence(t.Gateway).on(t.Target()).cite(t, note)
}

// inCall starts an occurrence on one leg of a call.
func (p *pass) inCall(conn *correlate.Connection) *occurrence {
	return p.occurrence(conn.Endpoint.Gateway).leg(conn)
}
