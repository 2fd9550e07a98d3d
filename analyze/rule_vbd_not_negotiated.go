package analyze

import (
	"slices"
	"time"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/decode"
	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

var _ = register(&analyzer{
	name: "vbd-not-negotiated", family: faxFamily, severity: Error, rfc: "RFC 6498 §4.1.2, §5; RFC 5347 §2.2.2", timed: true,
	title: "a modem or fax is left on a compressing codec",
	meaning: `The gateway heard a modem or fax, had no procedure negotiated for it, and the codec stayed as it was. Such
		signals do not survive compression.`,
	innocent: `G.711 carries them as it is. A gateway may switch by itself and say so in codec=, or by Cisco's NSE.`,
	next:     `Have the agent authorise VBD on both legs, with gpmd/gpmd:"PCMU vbd=yes", or change to G.711 on this event.`,

	explainsInCall: []string{"vbd-failure"},
	start: func(p *pass) {
		calls := newCallOccurrences(p)
		p.onFax(func(ev *correlate.Event, step decode.Transition) {
			conn, t := ev.Connection, ev.Transaction
			if conn != nil && decode.CarriesModems(step.Codec) {
				calls.take(conn).withdraw()
			}
			if conn == nil || step.Phase != decode.Start || !compresses(conn) {
				return
			}
			check := func() {
				since := t.First.Time.Add(-time.Second)
				rescued := !compresses(conn) || conn.Carrying() != correlate.Voice || conn.T38Asked >= since || startedT38(conn)
				if switchedItself(conn) || rescued || !t.Answer.IsSet() || !watched(conn, since) || calls.open[conn] != nil {
					return
				}
				oc := p.inCall(conn).cite(t, eventName(step))
				oc.context(conn.Local.Seen, "the local description").context(conn.Remote.Seen, "the remote description")
				calls.open[conn] = oc.lasting().reportf("%s reported %s%s, and the call stayed on %s: %s.",
					conn.Endpoint.Name, eventName(step), stimulus(step), conn.Codec(), lackingGPMD(conn))
			}
			p.After(p.duration(switchTime), func() { p.whenSettled(conn.Endpoint, check) })
		}, decode.NoVBD, decode.NoFax)
		p.on(correlate.ConnectionChanged, func(ev *correlate.Event) {
			if oc := calls.open[ev.Connection]; oc != nil && !compresses(ev.Connection) {
				calls.take(ev.Connection).finishf(ev.Transaction, "The codec was changed only after %s.", words.Span(p.Now().Sub(oc.start)))
			}
		})
	},
})

// switchedItself reports whether a gateway has left the voice codec unasked, by its events or its media.
func switchedItself(conn *correlate.Connection) bool {
	reported := conn.ReportedCodec()
	seenInMedia := conn.Sent != nil && decode.CarriesModems(conn.Sent.Codec)
	return seenInMedia || decode.CarriesModems(reported) || decode.CodecName(reported) == "RED"
}

// compresses reports whether the connection is known to be on a codec that
// destroys modem signals, with no way out of it inside RTP.
func compresses(conn *correlate.Connection) bool {
	codec := conn.Codec()
	if codec == "" || codec == decode.CodecT38 || decode.CarriesModems(codec) {
		return false
	}
	if offersNSE(&conn.Local) && offersNSE(&conn.Remote) {
		return false
	}
	lists := func(d *correlate.Description, name string) bool {
		return slices.ContainsFunc(d.Formats().Formats, func(f decode.Format) bool { return decode.CodecName(f.Codec) == name })
	}
	// A gateway sends what the far end prefers, if it has that too.
	return !decode.CarriesModems(conn.Remote.Codec) || !lists(&conn.Local, conn.Remote.Codec)
}

func lackingGPMD(conn *correlate.Connection) string {
	local := len(vbdCodecs(&conn.Local)) > 0
	remote := len(vbdCodecs(&conn.Remote)) > 0
	switch {
	case !conn.Local.Seen.IsSet() || !conn.Remote.Seen.IsSet():
		return "not both descriptions were seen, so it is not known which lacked gpmd"
	case !local && !remote:
		return "neither the local nor the remote description has gpmd"
	case !local:
		return "the local description lacks gpmd"
	case !remote:
		return "the remote description lacks gpmd"
	}
	return "the descriptions have gpmd for different codecs"
}
