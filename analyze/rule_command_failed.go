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
	failedCalls  = number("command-failed.calls", 3, "calls in a row that one endpoint or gateway must fail for an error")
)

var _ = register(&analyzer{
	name: "command-failed", family: transactionsFamily, severity: Warning, rfc: "RFC 3435 §2.4, RFC 3661",
	title: "commands are refused",
	meaning: `Commands were answered with an error; there is one finding for each gateway and code. It is an error when one
		endpoint, or a whole gateway, fails every call from some moment on while others work.`,
	innocent: `Not counted: glare (401, 402) and "restarting" (405, 520) that recover, an unknown connection while clearing or
		auditing, redirects, and audits that serve as keep-alives. An unknown connection does count if its id is a live one,
		written differently.`,
	next: `Run "mgcpdump explain" with the code, and read the refused command with "mgcpdump decode -v".`,
	start: func(p *pass) {
		f := &failures{p, newRefusedRuns(p), newRecent[*correlate.Gateway, []*occurrence](p, time.Hour)}
		p.on(correlate.CommandAnswered, f.answered)
		p.on(correlate.NamesDiffer, func(ev *correlate.Event) {
			for _, oc := range f.unknownNames.take(ev.Former) {
				oc.withdraw()
			}
		})
	},
})

type failures struct {
	*pass
	calls *refusedRuns
	// unknownNames has the latest refusals with 500, which may turn out to be name-mismatch.
	unknownNames *recent[*correlate.Gateway, []*occurrence]
}

func (f *failures) answered(ev *correlate.Event) {
	t, e := ev.Transaction, ev.Endpoint
	switch {
	case t.Succeeded():
		if t.Verb == decode.CRCX {
			f.calls.worked(t)
		}
	case t.Replayed:
	case isRespelt(t):
		f.report(t)
	case t.Redirected() || isRoutine(t) || isToldElsewhere(t):
	case t.Code == codeUnknownEndpoint && !t.FromGateway && (t.Gateway.SameAs != nil || t.Disowned): // a wrong name
	case mayPass(t):
		f.After(f.duration(recoveryTime), func() {
			if !recovered(t) {
				f.report(t)
			}
		})
	case t.Code == codeUnknownConnection && t.Verb == decode.MDCX: // it may have crossed the end of the call
		const crossing = 2 * time.Second
		f.afterRetry(t, crossing, func() {
			if e == nil || e.Cleared < t.First.Time.Add(-crossing) {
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
	case codeAlreadyOffHook, codeAlreadyOnHook, codeRestartingBriefly, codeRestarting:
		return true
	}
	return t.Verb == decode.RSIP && failedForNow(t)
}

// isRoutine recognises the errors that healthy networks are full of.
func isRoutine(t *correlate.Transaction) bool {
	m := t.Command()
	switch t.Code {
	case codeAborted: // by a DLCX
		return t.Verb != decode.DLCX
	case codeUnknownConnection, codeUnknownCall:
		return t.Verb == decode.DLCX || t.Verb == decode.AUCX
	}
	if t.Verb != decode.AUEP {
		return t.Method == decode.KeepAlive
	}
	// Such audits only probe whether the gateway is there.
	asksNothing := m.Value(decode.KeyRequestedInfo) == "" && !m.Has(decode.KeyBulkInfo)
	return asksNothing || strings.EqualFold(m.Endpoint.Local, "null")
}

// isToldElsewhere reports whether a more specific rule has this refusal.
func isToldElsewhere(t *correlate.Transaction) bool {
	if isRefusedRestart(t) || isRefusedRedirect(t) || isRefusedFax(t) || len(faultsOfCommand(t.Command())) > 0 {
		return true
	}
	triedBefore := func(s *correlate.Silence) bool { return s.Path != t.Served().Path && s.Includes(t) }
	return t.FromGateway && slices.ContainsFunc(silentAgents(t.Gateway), triedBefore)
}

func recovered(t *correlate.Transaction) bool {
	if t.Gateway.MissedSince(t.First.Time) {
		return true
	}
	isGlare := t.Code == codeAlreadyOffHook || t.Code == codeAlreadyOnHook
	if e := t.Endpoint; e != nil && isGlare && !t.FromGateway {
		return e.Request.Answer.Time >= t.Answer.Time || e.Asked()
	}
	const bootTime = 30 * time.Second
	stillBooting := !t.FromGateway && t.First.Time.Sub(t.Gateway.LastRestart) < bootTime
	return stillBooting || t.Served().Path.LastSuccess.Time >= t.Answer.Time
}

func (f *failures) report(t *correlate.Transaction) {
	oc, path := f.about(t, ""), t.Served().Path
	if oc.code = t.Code; t.Code == codeUnknownEndpoint && !t.FromGateway {
		f.unknownNames.put(t.Gateway, appendRecent(f.unknownNames.get(t.Gateway), oc))
	}
	if t.Connection != nil {
		oc.connections = []int64{t.Connection.ID}
	}
	oc.advice = fmt.Sprintf(`Read the refused command with "mgcpdump decode -v", and see "mgcpdump explain %d".`, t.Code)
	oc.because(Blame{CommandsRefused, strconv.Itoa(int(t.Code))})
	oc.reportf("%s refused %s for %s with %s.", receiver(path).capital(), t.Verb, t.Target(), refusal(t))
	if isRespelt(t) {
		conn := t.Connection
		oc.context(conn.Created, "the connection").context(conn.Local.Seen, "the gateway's spelling")
		oc.advice = "The agent must send the id back exactly as it got it (RFC 3435 §3.2.2.5). Delete the connection by hand."
		oc.reportf("%s The gateway had named the connection %s, and the agent wrote it as %s, so it is still up.",
			oc.summary, conn.Name, quoted(t.Command().Value(decode.KeyConnectionID)))
	}
	if t.Verb == decode.CRCX {
		f.calls.failed(t, oc)
	}
}

// isRespelt reports whether a gateway does not know a live connection under the agent's spelling of its id.
func isRespelt(t *correlate.Transaction) bool {
	conn := t.Connection
	return t.Code == codeUnknownConnection && conn != nil && conn.Name != t.Command().Value(decode.KeyConnectionID)
}
