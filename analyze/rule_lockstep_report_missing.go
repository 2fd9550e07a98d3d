package analyze

import (
	"time"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

var reportGrace = duration("lockstep-report-missing.grace", 10*time.Second, "how long after LCK/LST the report may come")

var _ = register(&analyzer{
	name: "lockstep-report-missing", family: lockstepFamily, severity: Warning, rfc: "RFC 3992 §2.1, §2.2", timed: true,
	title: "a gateway does not report a stall that it was asked to report",
	meaning: `The gateway accepted LCK/LST, an endpoint stayed in lockstep for longer than that, and no RSIP with
		RM: LCK/lockstep came. The report that should reveal stalls does not work.`,
	innocent: `A restart clears the timer, and LCK/LST: 0 turns it off; the rule is silent after either.`,
	next:     `Audit LCK/LST on the endpoint. If it is still set, ask the gateway's vendor why the timer did not fire.`,
	start: func(p *pass) {
		open := map[*correlate.Endpoint]*occurrence{}
		p.adoptWaits(open)
		watch := func(ev *correlate.Event) {
			e, wait, timer := ev.Endpoint, ev.Endpoint.Wait, ev.Endpoint.Timer
			if timer == nil || timer.Seconds == 0 {
				return
			}
			since := max(wait.Since, timer.Answer.Time)
			limit := time.Duration(timer.Seconds) * time.Second
			p.at(since.Add(limit+p.duration(reportGrace)), func() {
				reportedBeforeAudit := timer.Audited && e.Wait.LastSent != 0
				reported := e.Wait.LastSent >= since || reportedBeforeAudit
				// An endpoint first seen in lockstep may have reported before the capture began.
				nearTheStart := timer.Answer.Time < wait.Since && wait.Since.Sub(p.Started()) < limit
				mayBeOlder := timer.Audited || nearTheStart
				unseen := !wait.Notify.IsSet() && mayBeOlder
				changed := e.Wait.Serial != wait.Serial || e.Timer != timer || e.Asked()
				if changed || reported || unseen || e.Gateway.MissedSince(wait.Since) {
					return
				}
				oc := p.occurrence(e.Gateway).on(e.Name).fromSilence().lasting().context(timer.Set, "LCK/LST is set").accepted(timer.Answer, "accepted")
				oc.markRoutine(wait.Notify, "Notify")
				oc.mark(wait.Answer, "Notify answered; lockstep begins").mark(wait.Shown, "shown to be in lockstep")
				open[e].withdraw()
				open[e] = oc.reportf("%s stayed in lockstep past its LCK/LST of %d s, and the gateway did not report it.", e.Name, timer.Seconds)
			})
		}
		p.on(correlate.LockstepLasts, watch)
		p.on(correlate.LockstepTimerSet, watch)
		p.on(correlate.LockstepReported, func(ev *correlate.Event) {
			if e := ev.Endpoint; e != nil {
				open[e].finishf(ev.Transaction, "The report came late, after %s.", words.Span(p.Now().Sub(e.Wait.Since)))
			}
		})
		p.on(correlate.LockstepLeft, func(ev *correlate.Event) {
			if ev.Exit == correlate.Disproved {
				open[ev.Endpoint].withdraw()
			}
			open[ev.Endpoint].finishf(nil, "The stall ended after %s.", words.Span(p.Now().Sub(ev.Endpoint.Wait.Since)))
			delete(open, ev.Endpoint)
		})
	},
})
