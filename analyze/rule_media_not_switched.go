package analyze

import (
	"time"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/decode"
	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

var _ = register(&analyzer{
	name: "media-not-switched", family: mediaFamily, severity: Error, rfc: "RFC 5347 §2.1.1, RFC 6498 §4.1.1", timed: true,
	title:    "a gateway goes on sending voice after a switch",
	meaning:  `The signalling, an event or an NSE handshake said T.38 or voiceband data, and this gateway went on sending its voice codec.`,
	innocent: `NSE may move both directions to a codec that the SDP never listed. Calls on G.711 need no change for voiceband data.`,
	next:     `Check this gateway's fax and modem settings against its peer's, and whether its DSP has the resources for the switch.`,

	explainsInCall: []string{"fax-failure", "vbd-failure", "fax-incomplete", "media-one-way"},
	aboutData:      true,
	start: func(p *pass) {
		calls := newCallOccurrences(p)
		watch := func(conn *correlate.Connection, cause correlate.Mark) {
			if conn == nil {
				return
			}
			p.After(p.duration(switchTime), func() {
				s := conn.Sent
				if s == nil || calls.open[conn] != nil || !watched(conn, cause.Time) || p.Now().Sub(s.LastSpeech.Time) > time.Second {
					return
				}
				if wanted, since := wantedMedia(conn); wanted != "" && p.Now().Sub(since) >= p.duration(switchTime) {
					oc := p.inCall(conn).mark(cause, "the switch").context(conn.Switched(), "the switch to T.38")
					oc.mark(s.LastSpeech, "still "+s.Codec).lasting()
					calls.open[conn] = oc.reportf("%s still sends %s, %s after %s.",
						conn.Endpoint.Name, s.Codec, words.Span(p.Now().Sub(cause.Time)), wanted)
				}
			})
		}
		p.on(correlate.ConnectionChanged, func(ev *correlate.Event) {
			if conn := ev.Connection; ev.Change&correlate.Described != 0 && conn.Local.OnT38() && conn.Remote.OnT38() {
				watch(conn, ev.Transaction.First)
			}
		})
		p.onFax(func(ev *correlate.Event, step decode.Transition) {
			if step.Phase == decode.Start {
				watch(ev.Connection, ev.Transaction.First)
			}
		}, decode.GatewayVBD)
		p.on(correlate.MediaChanged, func(ev *correlate.Event) {
			s := ev.Stream
			if s.LastNSEAt == ev.Origin.Mark {
				watch(s.From, s.LastNSEAt)
				watch(s.To, s.LastNSEAt)
			}
			if oc := calls.open[s.From]; oc != nil && s.Carrying != correlate.Voice {
				calls.take(s.From).finishf(nil, "It switched only after %s.", words.Span(p.Now().Sub(oc.start)))
			}
		})
	},
})

// wantedMedia says what the connection should have switched to and has not, and since when.
func wantedMedia(conn *correlate.Connection) (string, correlate.Time) {
	s := conn.Sent
	if s.Carrying == correlate.T38 {
		return "", 0
	}
	if conn.Local.OnT38() && conn.Remote.OnT38() {
		return "the signalling agreed on T.38", max(conn.Local.Seen.Time, conn.Remote.Seen.Time)
	}
	latest := s
	if other := conn.Received; other != nil && other.LastNSEAt.Time > s.LastNSEAt.Time {
		latest = other
	}
	if latest.LastNSE == decode.NSEAccepted {
		return "the NSE handshake agreed on T.38", latest.LastNSEAt.Time
	}
	// A payload type that no description names may be the gateway's own for VBD.
	if s.Carrying != correlate.Voice || decode.CarriesModems(s.Codec) || s.Unnamed {
		return "", 0
	}
	if activity, started := conn.Activity(decode.GatewayVBD); activity == correlate.Active {
		return "it reported gwvbd(start)", started.Time
	}
	if latest.LastNSE == decode.NSEVoicebandData {
		return "NSE 192 asked for voiceband data", latest.LastNSEAt.Time
	}
	return "", 0
}
