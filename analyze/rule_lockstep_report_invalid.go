package analyze

import (
	"fmt"
	"time"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/decode"
	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

var earlyShare = number("lockstep-report-invalid.early", 50, "the percentage of LCK/LST before which a report is far too early")

var _ = register(&analyzer{
	name: "lockstep-report-invalid", family: lockstepFamily, severity: Warning, rfc: "RFC 3992 §2.2", timed: true,
	title: "a gateway reports lockstep against the rules",
	meaning: `An RSIP with RM: LCK/lockstep came a second time for one Notify, far before the timer could have run out,
		with reporting turned off, with a restart delay, or from an endpoint that was not waiting and notified again unasked.
		An agent may treat such a report as a restart.`,
	innocent: `Setting LCK/LST again allows another report, and one that got a 521 or a 4xx may be sent again.
		If the timer was set before the capture began, the number and time of reports are not judged.`,
	next: `Send these messages to the gateway's vendor, and check that the agent does not clear calls on these reports.`,
	start: func(p *pass) {
		// A report of a wait that we did not see begin is taken on trust, until the endpoint disproves it.
		trusted := map[*correlate.Endpoint]*correlate.Transaction{}
		p.on(correlate.LockstepLeft, func(ev *correlate.Event) {
			e, t := ev.Endpoint, trusted[ev.Endpoint]
			delete(trusted, e)
			if t == nil || !notifiedUnasked(e) {
				return
			}
			why := "had not notified since its latest request"
			if e.Request.Loop {
				why = "was in loop mode"
			}
			oc := p.about(t, "the report").context(e.Request.Set, "the request").accepted(e.Request.Answer, "request accepted")
			oc.mark(ev.Transaction.First, "a Notify, with no new request")
			oc.reportf("%s reported lockstep although it %s, and then notified with no new request: it was not waiting.", e.Name, why)
		})
		p.on(correlate.LockstepReported, func(ev *correlate.Event) {
			t, e := ev.Transaction, ev.Endpoint
			fault := ""
			if t.Command().Has(decode.KeyRestartDelay) {
				fault = "with RD:, which this method must not have"
			} else if e != nil && e.Timer != nil && !e.Busy() && !e.Gateway.MissedSince(e.Timer.Answer.Time) {
				fault = faultOfReport(p, e)
			}
			if fault == "" {
				if e != nil && !e.Wait.Notify.IsSet() && e.Request.Set.IsSet() && trusted[e] == nil {
					t.Keep()
					trusted[e] = t
				}
				return
			}
			oc := p.about(t, "the report")
			if e != nil && e.Timer != nil {
				oc.context(e.Timer.Set, "LCK/LST is set").accepted(e.Timer.Answer, "accepted")
				oc.context(e.Wait.Notify, "Notify").context(e.Wait.LastReport, "the earlier report")
			}
			oc.reportf("%s reported lockstep %s.", t.Target(), fault)
		})
	},
})

func faultOfReport(p *pass, e *correlate.Endpoint) string {
	timer, wait := e.Timer, &e.Wait
	limit := time.Duration(timer.Seconds) * time.Second
	waited := p.Now().Sub(wait.Since)
	if !timer.Audited {
		waited = min(waited, p.Now().Sub(timer.Answer.Time))
	}
	switch {
	case p.Now().Sub(timer.Answer.Time) < time.Second && timer.Answer.Time > wait.Since:
		return "" // it crossed the new setting
	case timer.Seconds == 0:
		return "although LCK/LST: 0 had turned reporting off"
	case wait.Reports > 0 && wait.LastReport.Time > timer.Answer.Time:
		return "a second time for one Notify, though the timer had not been set again"
	case wait.Notify.IsSet() && waited.Seconds() < limit.Seconds()*p.number(earlyShare)/100:
		return fmt.Sprintf("after only %s, where LCK/LST is %d s", words.Span(waited), timer.Seconds)
	}
	return ""
}
