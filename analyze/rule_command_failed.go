package analyze

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/decode"
)

var (
	recoveryTime = duration("command-failed.recovery", 10*time.Second, "how long glare or a restart may take to recover")
	failedCalls  = number("command-failed.calls", 3, "calls that one endpoint must fail, with none working, for an error")
)

var _ = register(&analyzer{
	name: "command-failed", family: transactionsFamily, severity: Warning, rfc: "RFC 3435 §2.4, RFC 3661",
	title: "commands are refused",
	meaning: `Commands were answered with an error; there is one finding for each gateway and code. It is an error when one
		endpoint fails every call while its neighbours work.`,
	innocent: `Not counted: glare (401, 402) and "restarting" (405, 520) that recover, an unknown connection while clearing or
		auditing, redirects, and audits that serve as keep-alives.`,
	next: `Run "mgcpdump explain" with the code, and read the refused command with "mgcpdump decode -v".`,
	start: func(p *pass) {
		f := &failures{p, newRecent[*correlate.Endpoint, *occurrence](p, time.Hour), newRecent[*correlate.Gateway, []*correlate.Endpoint](p, time.Hour)}
		p.on(correlate.CommandAnswered, f.answered)
	},
})

type failures struct {
	*pass
	lastCall *recent[*correlate.Endpoint, *occurrence]
	suspects *recent[*correlate.Gateway, []*correlate.Endpoint] // wait for a neighbour to work
}

func (f *failures) answered(ev *correlate.Event) {
	t, e := ev.Transaction, ev.Endpoint
	switch {
	case t.Succeeded():
		if t.Verb == decode.CRCX && !f.lastCall.empty() {
			f.lastCall.take(e).rate(Warning)
			for _, suspect := range f.suspects.take(t.Gateway) {
				f.judgeEndpoint(suspect)
			}
		}
	case t.Redirected() || isRoutine(t) || isToldElsewhere(t):
	case mayPass(t):
		f.After(f.duration(recoveryTime), func() {
			if !recovered(t) {
				f.report(t)
			}
		})
	case t.Code == 515 && t.Verb == decode.MDCX: // it may have crossed the end of the call
		f.afterRetry(t, 2*time.Second, func() {
			if e == nil || e.Cleared < t.First.Time.Add(-2*time.Second) {
				f.report(t)
			}
		})
	default:
		f.report(t)
	}
}

// mayPass recognises glare, a restart in progress, and a restart that is to be tried again.
func mayPass(t *correlate.Transaction) bool {
	switch t.Code {
	case 401, 402, 405, 520:
		return true
	}
	return t.Verb == decode.RSIP && t.Code/100 == 4
}

// isRoutine recognises the errors that healthy networks are full of.
func isRoutine(t *correlate.Transaction) bool {
	m := t.Command()
	switch t.Code {
	case 407: // aborted by a DLCX
		return t.Verb != decode.DLCX
	case 515, 516:
		return t.Verb == decode.DLCX || t.Verb == decode.AUCX
	}
	isProbe := t.Verb == decode.AUEP && (strings.EqualFold(m.Endpoint.Local, "null") || m.Value(decode.KeyRequestedInfo) == "" && !m.Has(decode.KeyBulkInfo))
	return isProbe || t.Method == decode.KeepAlive
}

// isToldElsewhere reports whether a more specific rule has this refusal.
func isToldElsewhere(t *correlate.Transaction) bool {
	if isRefusedRestart(t) || isRefusedRedirect(t) || isRefusedFax(t) || len(faultsOfCommand(t.Command())) > 0 {
		return true
	}
	return t.FromGateway && slices.ContainsFunc(silentAgents(t.Gateway), func(s *correlate.Silence) bool { return s.Path != t.Served().Path && s.Includes(t) })
}

func recovered(t *correlate.Transaction) bool {
	if t.Gateway.MissedSince(t.First.Time) {
		return true
	}
	if e := t.Endpoint; e != nil && t.Code <= 402 && !t.FromGateway {
		return e.Request.Answer.Time >= t.Answer.Time || e.Asked()
	}
	return t.Served().Path.LastSuccess.Time >= t.Answer.Time || !t.FromGateway && t.First.Time.Sub(t.Gateway.LastRestart) < 30*time.Second
}

func (f *failures) report(t *correlate.Transaction) {
	oc, path := f.about(t, ""), t.Served().Path
	oc.code = t.Code
	if t.Connection != nil {
		oc.connections = []int64{t.Connection.ID}
	}
	oc.advice = fmt.Sprintf(`Read the refused command with "mgcpdump decode -v", and see "mgcpdump explain %d".`, t.Code)
	oc.because(Blame{CommandsRefused, strconv.Itoa(int(t.Code))})
	oc.reportf("%s refused %s for %s with %s.", receiver(path).capital(), t.Verb, t.Target(), refusal(t))
	if e := t.Endpoint; e != nil && t.Verb == decode.CRCX && e.Connected == 0 {
		f.lastCall.get(e).rate(Warning)
		f.lastCall.put(e, oc)
		f.judgeEndpoint(e)
	}
}

func (f *failures) judgeEndpoint(e *correlate.Endpoint) {
	oc := f.lastCall.get(e)
	switch {
	case oc == nil || oc.severity == Error || int(e.Refused) < f.count(failedCalls):
	case e.Gateway.Connected == 0:
		f.suspects.put(e.Gateway, appendRecent(f.suspects.get(e.Gateway), e))
	default:
		oc.rate(Error).reportf("%s This endpoint failed all of its %d calls while its neighbours worked.", oc.summary, e.Refused)
	}
}
