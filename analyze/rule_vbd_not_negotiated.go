package analyze

import (
	"slices"
	"strings"
	"time"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/decode"
	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

var _ = register(&analyzer{
	name: "vbd-not-negotiated", family: faxFamily, severity: Error, rfc: "RFC 6498 §4.1.2, §5; RFC 5347 §2.2.2", timed: true,
	title: "a modem or fax is left on a compressing codec",
	meaning: `The gateway heard a modem or fax, had no procedure negotiated for it, and the codec stayed as it was; or the agent
		cancelled T.38 and left the fax on such a codec. Their signals do not survive compression.`,
	innocent: `G.711 carries them as it is. A gateway may switch by itself and say so in codec=, or by Cisco's NSE.
		A calling tone is not a fault while T.38 is armed, nor is a start that is promptly followed by a stop.`,
	next: `Have the agent authorise VBD on both legs, with gpmd/gpmd:"PCMU vbd=yes", or change to G.711 on this event.`,

	explainsInCall: []string{"vbd-failure"},
	start: func(p *pass) {
		calls := newCallOccurrences(p)
		p.onFax(func(ev *correlate.Event, step decode.Transition) {
			conn, t := ev.Connection, ev.Transaction
			if conn != nil && isForVBD(step.Codec) {
				calls.take(conn).withdraw()
			}
			if conn == nil || !isUnderWay(step) || isCallingTone(step) && conn.ArmedForT38() {
				return
			}
			stays := func() bool {
				activity, _ := conn.Activity(step.Procedure)
				stopped := activity == correlate.Idle && conn.Call.Fax.Reported == decode.Stop
				if step.Procedure == decode.NoFax && len(agreedVBD(conn)) > 0 { // V.152 takes it, whether or not that is reported
					return false
				}
				since := t.First.Time.Add(-time.Second)
				return !stopped && !switchedItself(conn) && t.Answer.IsSet() && conn.T38Asked < since && !startedT38(conn) && !peerStartedT38(conn)
			}
			judgeCodec(p, calls, conn, t, eventName(step), conn.Endpoint.Name+" reported "+eventName(step)+stimulus(step), stays)
		}, decode.NoVBD, decode.NoFax)
		p.on(correlate.ConnectionChanged, func(ev *correlate.Event) {
			conn, t := ev.Connection, ev.Transaction
			if oc := calls.open[conn]; oc != nil && !compresses(conn) {
				calls.take(conn).finishf(t, "The codec was changed only after %s.", words.Span(p.Now().Sub(oc.start)))
			}
			if ev.Change&correlate.CalledOff != 0 {
				stays := func() bool { return len(agreedVBD(conn)) == 0 && conn.T38Asked < t.First.Time && !switchedItself(conn) }
				judgeCodec(p, calls, conn, t, "T.38 is cancelled", agentOf(t).capital()+" cancelled T.38 on "+conn.Endpoint.Name, stays)
			}
		})
	},
})

// judgeCodec reports a connection that is still on a compressing codec once a switch has had its time.
func judgeCodec(
	p *pass, calls *callOccurrences, conn *correlate.Connection, t *correlate.Transaction, note, story string, stays func() bool,
) {
	check := func() {
		rescued := !compresses(conn) || conn.Carrying() != correlate.Voice || !stays()
		if rescued || !watched(conn, t.First.Time.Add(-time.Second)) || calls.open[conn] != nil {
			return
		}
		oc := p.inCall(conn).cite(t, note)
		oc.context(conn.Local.Seen, "the local description").context(conn.Remote.Seen, "the remote description")
		calls.open[conn] = oc.lasting().reportf("%s, and the call stayed on %s: %s.", story, conn.Codec(), lackingGPMD(conn))
	}
	if compresses(conn) {
		p.After(p.duration(switchTime), func() { p.whenSettled(conn.Endpoint, check) })
	}
}

func isCallingTone(step decode.Transition) bool {
	return strings.EqualFold(step.Reason, "CNG") || strings.EqualFold(step.Reason, "CIfax")
}

func peerStartedT38(conn *correlate.Connection) bool {
	return conn.Peer != nil && startedT38(conn.Peer)
}

// isForVBD recognises the codecs that RFC 6498 §4.1.1 names for voiceband data.
func isForVBD(codec string) bool {
	name := decode.CodecName(codec)
	return decode.CarriesModems(codec) || name == "RED" || name == "G726-32"
}

// switchedItself reports whether a gateway has left the voice codec unasked, by its events or its media.
func switchedItself(conn *correlate.Connection) bool {
	seenInMedia := conn.Sent != nil && decode.CarriesModems(conn.Sent.Codec)
	return seenInMedia || isForVBD(conn.ReportedCodec())
}

// compresses reports whether the connection is known to be on a codec that
// destroys modem signals, with no way out of it inside RTP.
func compresses(conn *correlate.Connection) bool {
	codec := conn.Codec()
	if codec == "" || codec == decode.CodecT38 || decode.CarriesModems(codec) {
		return false
	}
	stillRings := conn.Watched && !conn.Remote.Seen.IsSet() && (conn.Mode == decode.RecvOnly || conn.Mode == decode.Inactive)
	if stillRings || offersNSE(&conn.Local) && offersNSE(&conn.Remote) {
		return false
	}
	// A gateway sends what the far end prefers, if it has that too.
	forVoice := func(f decode.Format) bool { return decode.CodecName(f.Codec) == conn.Remote.Codec && !f.VBD }
	return !decode.CarriesModems(conn.Remote.Codec) || !slices.ContainsFunc(conn.Local.Formats().Formats, forVoice)
}

func lackingGPMD(conn *correlate.Connection) string {
	local := len(vbdCodecs(&conn.Local)) > 0
	remote := len(vbdCodecs(&conn.Remote)) > 0
	switch {
	case !conn.Local.Seen.IsSet() || !conn.Remote.Seen.IsSet():
		return "one of the descriptions was not seen, so it is not known which lacked gpmd"
	case !local && !remote:
		return "neither the local nor the remote description has gpmd"
	case !local:
		return "the local description lacks gpmd"
	case !remote:
		return "the remote description lacks gpmd"
	case len(agreedVBD(conn)) > 0:
		return "both descriptions have gpmd for " + quoted(agreedVBD(conn)[0]) + ", and the gateway does not use it"
	}
	return "the descriptions have gpmd for different codecs"
}
