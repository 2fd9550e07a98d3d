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
	title:    "voiceband data uses a codec that was not agreed for it",
	meaning:  `gwvbd names a codec that the two descriptions did not both mark with gpmd. The far end may treat it as voice, or drop it.`,
	innocent: `A RED type counts as its primary codec. The rule is silent unless both descriptions were seen.`,
	next:     `Compare the gateway's configured VBD codec with the gpmd lines; PCMU against PCMA is the usual slip.`,
	start: func(p *pass) {
		p.onFax(func(ev *correlate.Event, step decode.Transition) {
			conn := ev.Connection
			namesCodec := step.Codec != "" && isUnderWay(step)
			relayed := strings.EqualFold(step.Coordination, "v150fw") // V.150.1 needs no gpmd
			if conn == nil || !namesCodec || relayed || !describedAsAudio(conn) {
				return
			}
			remote := vbdCodecs(&conn.Remote)
			agreed := slices.DeleteFunc(vbdCodecs(&conn.Local), func(name string) bool { return !slices.Contains(remote, name) })
			used := []string{decode.CodecName(step.Codec)}
			media := conn.Local.Formats()
			for _, format := range media.Formats {
				if decode.CodecName(format.Codec) == used[0] {
					used = append(used, decode.CodecName(media.Primary(format).Codec))
				}
			}
			if used[0] == decode.CodecT38 || slices.ContainsFunc(used, func(name string) bool { return slices.Contains(agreed, name) }) {
				return
			}
			p.faxOccurrence(ev).context(conn.Local.Seen, "the local description").context(conn.Remote.Seen, "the remote description").
				reportf("%s carries voiceband data in %s, but the descriptions agreed on %s for it.",
					conn.Endpoint.Name, quoted(step.Codec), cmp.Or(quoted(strings.Join(slices.Compact(agreed), " or ")), "no codec"))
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
