package analyze

import (
	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/decode"
	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

var _ = register(&analyzer{
	name: "vbd-interference", family: faxFamily, severity: Warning, rfc: "RFC 6498 §4.1.1, RFC 5347 §2.2.1", timed: true,
	title:    "the agent changes a call while the gateway handles a modem or fax",
	meaning:  `During gwvbd or gwfax the agent should leave the media alone. It changed the codec or the mode, which breaks the carrier.`,
	innocent: `The switch to T.38, a new request alone, answering the call and clearing it do not count.`,
	next:     `Find the agent feature that sent the MDCX, such as call waiting or a session refresh, and suppress it on data calls.`,
	start: func(p *pass) {
		p.on(correlate.ConnectionChanged, func(ev *correlate.Event) {
			conn, t := ev.Connection, ev.Transaction
			if !ev.Call.HasData() || conn.Local.Image || conn.Remote.Image || startedT38(conn) {
				return
			}
			what := ""
			if ev.Change&correlate.CodecChanged != 0 {
				what = "codec to " + conn.Codec()
			} else if ev.Change&correlate.CodecsAsked != 0 {
				list, _ := decode.OptionText(t.Command().Value(decode.KeyLocalOptions), "a")
				what = "codecs to " + quoted(list)
			} else if ev.Change&correlate.ModeChanged != 0 && conn.Mode != decode.SendRecv {
				what = "mode to " + conn.Mode.String()
			}
			for _, procedure := range []decode.Procedure{decode.GatewayVBD, decode.GatewayFax} {
				activity, started := conn.Activity(procedure)
				if what == "" || activity != correlate.Active || t.First.Time.Sub(started.Time) < 0 || conn.Call.Clearer != correlate.NoParty {
					continue
				}
				p.After(p.duration(switchTime), func() { // it may be a first step of clearing, or of the switch to T.38
					if watched(conn, started.Time) && conn.Call.Clearer == correlate.NoParty && conn.T38Asked == 0 {
						p.inCall(conn).cite(t, "the change").mark(started, procedure.String()+"(start)").
							reportf("%s changed the %s on %s, %s into %s.",
								agentOf(t).capital(), what, conn.Endpoint.Name, words.Span(t.First.Time.Sub(started.Time)), procedure)
					}
				})
				return
			}
		}, decode.MDCX)
	},
})
