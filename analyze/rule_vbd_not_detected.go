package analyze

import (
	"slices"
	"time"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/decode"
	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

var detectionTime = duration("vbd-not-detected.time", 5*time.Second, "how long after a tone is heard its report may come")

var _ = register(&analyzer{
	name: "vbd-not-detected", family: faxFamily, severity: Warning, rfc: "RFC 5347 §2.2, RFC 6498 §4.1", timed: true,
	title: "a gateway does not report a fax or modem tone",
	meaning: `An answer tone or V.21 flags were heard in G.711. The gateway that sent them had been asked to report fax or voiceband data,
		and neither leg showed an event, an NSE or a switch. Its echo canceller and jitter buffer stay set for voice.`,
	innocent: `The rule is silent for a calling tone alone, in lockstep, and if the request was not seen.
		A gateway that was asked only for fax need not report an answer tone, which may be a modem's.`,
	next: `Check that fax and modem detection is on for this port, and that the tone is loud enough at the gateway.`,
	start: func(p *pass) {
		calls := newCallOccurrences(p)
		p.on(correlate.MediaChanged, func(ev *correlate.Event) {
			s := ev.Stream
			conn, tone, heard := s.From, s.Heard, s.HeardAt
			if heard != ev.Origin.Mark || conn == nil || !shouldReport(conn, tone) || showsDetection(conn.Call) {
				return
			}
			asked := conn.Endpoint.Request.Set
			p.After(p.duration(detectionTime), func() {
				if calls.open[conn] != nil || showsDetection(conn.Call) || !shouldReport(conn, tone) || !allWatched(conn.Call, asked.Time) {
					return
				}
				oc := p.inCall(conn).mark(heard, "the tone is heard").context(asked, "the gateway is asked to report it").fromSilence()
				calls.open[conn] = oc.reportf("%s sent %s in its audio, and did not report that within %s, although it had been asked to. %s",
					conn.Endpoint.Name, toneInWords(tone), words.Span(p.duration(detectionTime)), offers(conn))
			})
		})
		p.on(correlate.FaxReported, func(ev *correlate.Event) {
			if oc := calls.take(ev.Connection); oc != nil {
				oc.finishf(ev.Transaction, "It reported only after %s.", words.Span(p.Now().Sub(oc.start)))
			}
		})
	},
})

func shouldReport(conn *correlate.Connection, tone correlate.FaxTones) bool {
	e := conn.Endpoint
	wantsVBD := e.Request.Wants(decode.GatewayVBD) || e.Request.Wants(decode.NoVBD)
	wantsFax := e.Request.Wants(decode.T38) || e.Request.Wants(decode.GatewayFax) || e.Request.Wants(decode.NoFax)
	wanted := wantsVBD && tone != correlate.CNG || wantsFax && tone == correlate.V21Flags
	return wanted && e.Request.Set.IsSet() && e.Notification == correlate.Processing && len(e.Connections) == 1
}

func showsDetection(call *correlate.Call) bool {
	switched := func(leg *correlate.Connection) bool { return leg.T38Asked != 0 || leg.MediaAsked != 0 }
	return call.Fax.Reached != correlate.InVoiceCodec || call.Fax.Reported != decode.NoPhase || slices.ContainsFunc(call.Legs, switched)
}

// allWatched reports whether every leg was seen from its start, so that no earlier event can have been missed.
func allWatched(call *correlate.Call, since correlate.Time) bool {
	return !slices.ContainsFunc(call.Legs, func(leg *correlate.Connection) bool {
		return leg.Cause == correlate.NotEnded && (!leg.Watched || !watched(leg, min(since, leg.Created.Time)))
	})
}

func toneInWords(tone correlate.FaxTones) string {
	if tone == correlate.V21Flags {
		return "the V.21 flags of a fax"
	}
	return "the answer tone " + tone.String()
}
