package analyze

import (
	"slices"
	"strings"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/decode"
	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

var _ = register(&analyzer{
	name: "vbd-interference", family: faxFamily, severity: Warning, rfc: "RFC 6498 §4.1.1, RFC 5347 §2.2.1", timed: true,
	title: "the agent changes a call while the gateway handles a modem or fax",
	meaning: `During gwvbd or gwfax the agent should leave the media alone. It changed the codec or the mode,
		or took the VBD payload type out of the remote description, which breaks the carrier.`,
	innocent: `The switch to T.38, a new request alone, answering the call and clearing it do not count.`,
	next:     `Find the agent feature that sent the MDCX, such as call waiting or a session refresh, and suppress it on data calls.`,
	start: func(p *pass) {
		inUse := newRecent[*correlate.Connection, []string](p, longMemory) // the agreed codecs that VBD may be running in
		p.onFax(func(ev *correlate.Event, step decode.Transition) {
			if conn := ev.Connection; conn != nil && isUnderWay(step) {
				agreed := agreedVBD(conn)
				if used := decode.CodecName(step.Codec); slices.Contains(agreed, used) {
					inUse.store(conn, []string{strings.Clone(used)})
				} else if step.Phase == decode.Start {
					inUse.store(conn, agreed)
				}
			}
		}, decode.GatewayVBD)
		p.on(correlate.ConnectionChanged, func(ev *correlate.Event) {
			conn, t := ev.Connection, ev.Transaction
			if !ev.Call.HasData() || conn.Local.Image || conn.Remote.Image || startedT38(conn) || ev.Call.Clearer != correlate.NoParty {
				return
			}
			procedure, started := gatewayProcedure(conn)
			if procedure == decode.NoProcedure || t.First.Time < started.Time {
				return
			}
			what, holds := describeChange(ev), func() bool { return true }
			if used := inUse.get(conn); what == "" && procedure == decode.GatewayVBD && t.Command().Body != "" && lostVBD(conn, used) {
				what, holds = "took the payload type for voiceband data out of the remote description", func() bool { return lostVBD(conn, used) }
			}
			if what == "" {
				return
			}
			p.After(p.duration(switchTime), func() { // it may be a first step of clearing, or of the switch to T.38
				if watched(conn, started.Time) && conn.Call.Clearer == correlate.NoParty && conn.T38Asked == 0 && holds() {
					p.inCall(conn).cite(t, "the change").mark(started, procedure.String()+"(start)").
						reportf("%s %s on %s, %s into %s.",
							agentOf(t).capital(), what, conn.Endpoint.Name, words.Span(t.First.Time.Sub(started.Time)), procedure)
				}
			})
		}, decode.MDCX)
	},
})

// gatewayProcedure returns the procedure that the gateway runs on a connection, if any, and its start.
func gatewayProcedure(conn *correlate.Connection) (decode.Procedure, correlate.Mark) {
	for _, procedure := range [...]decode.Procedure{decode.GatewayVBD, decode.GatewayFax} {
		if activity, started := conn.Activity(procedure); activity == correlate.Active {
			return procedure, started
		}
	}
	return decode.NoProcedure, correlate.Mark{}
}

// describeChange words what a command did to a connection's codec or mode, or returns "".
func describeChange(ev *correlate.Event) string {
	switch conn := ev.Connection; {
	case ev.Change&correlate.CodecChanged != 0:
		return "changed the codec to " + conn.Codec()
	case ev.Change&correlate.CodecsAsked != 0:
		list, _ := decode.OptionText(ev.Transaction.Command().Value(decode.KeyLocalOptions), "a")
		return "changed the codecs to " + quoted(list)
	case ev.Change&correlate.ModeChanged != 0 && conn.Mode != decode.SendRecv:
		return "changed the mode to " + conn.Mode.String()
	}
	return ""
}

// lostVBD reports whether the descriptions no longer agree on any of the codecs that voiceband data began with.
func lostVBD(conn *correlate.Connection, used []string) bool {
	agreed := agreedVBD(conn)
	kept := slices.ContainsFunc(used, func(name string) bool { return slices.Contains(agreed, name) })
	return len(used) > 0 && conn.Remote.OnAudio() && conn.Local.Text != "" && !kept
}
