package analyze

import (
	"cmp"
	"slices"
	"strings"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/decode"
)

var _ = register(&analyzer{
	name: "vbd-codec-mismatch", family: faxFamily, severity: Warning, rfc: "RFC 6498 §4.1.1, §5",
	title:   "voiceband data uses a codec that was not agreed for it",
	meaning: `gwvbd names a codec that the two descriptions did not both mark with gpmd. The far end may treat it as voice, or drop it.`,
	innocent: `A RED type must be in both, and so must its primary codec. The rule is silent unless both descriptions were seen,
		and under V.150.1, which needs no gpmd.`,
	next: `Compare the gateway's configured VBD codec with the gpmd lines; PCMU against PCMA is the usual mistake.`,
	start: func(p *pass) {
		coordination := newRecent[*correlate.Connection, string](p, longMemory) // which only a start names
		p.onFax(func(ev *correlate.Event, step decode.Transition) {
			conn := ev.Connection
			if conn == nil || !isUnderWay(step) {
				return
			}
			if step.Phase == decode.Start {
				coordination.store(conn, strings.Clone(strings.ToLower(quoted(step.Coordination))))
			}
			how := coordination.get(conn)
			relayed := how == "v150fw" || how == "" && lists(&conn.Local, "V150FW") && lists(&conn.Remote, "V150FW")
			if step.Codec == "" || relayed || !describedAsAudio(conn) {
				return
			}
			agreed := agreedVBD(conn)
			if used := decode.CodecName(step.Codec); used == decode.CodecT38 || slices.Contains(agreed, used) {
				return
			}
			p.faxOccurrence(ev).context(conn.Local.Seen, "the local description").context(conn.Remote.Seen, "the remote description").
				reportf("%s carries voiceband data in %s, but the descriptions agreed on %s for it.",
					conn.Endpoint.Name, quoted(step.Codec), cmp.Or(quoted(strings.Join(agreed, " or ")), "no codec"))
		}, decode.GatewayVBD)
	},
})

// describedAsAudio reports whether both descriptions are known in full, current, and audio.
func describedAsAudio(conn *correlate.Connection) bool {
	e := conn.Endpoint
	if e.Busy() || e.Gateway.MissedSince(conn.Confirmed) {
		return false
	}
	return conn.Local.Text != "" && conn.Local.OnAudio() && conn.Remote.Text != "" && conn.Remote.OnAudio()
}
