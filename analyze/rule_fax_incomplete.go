package analyze

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/mgcpdump/mgcpdump/correlate"
)

var _ = register(&analyzer{
	name: "fax-incomplete", family: mediaFamily, severity: Warning, rfc: "ITU-T T.30, T.38",
	title: "a fax ends without its last page confirmed",
	meaning: `T.30 began, in T.38 or in the sound of G.711, and the machines or the call ended before the sender's EOP was accepted.
		Or no machine answered the calling tone for 35 s. The finding names the last step, the side that stopped hearing, and the likely cause.`,
	innocent: `The rule is silent if the capture ends first, misses a direction that was sent, or lacks the packets that would tell.
		A V.34 fax in G.711 cannot be heard. A caller may have dialled a wrong number.`,
	next:      `Follow the direction that was not heard. After FTT or RTN, look for loss, then for noise on the line, and lower the speed.`,
	aboutData: true,
	start: func(p *pass) {
		f := &incompleteFaxes{p, map[*correlate.Call]*occurrence{}}
		p.on(correlate.MediaChanged, f.stepped)
		p.on(correlate.CallMerged, func(ev *correlate.Event) { delete(f.underWay, ev.Call) })
		p.on(correlate.ConnectionEnded, func(ev *correlate.Event) {
			if ev.Call.End != 0 && ev.Call.HasData() {
				f.judge(ev.Call, ev.Transaction)
				delete(f.underWay, ev.Call)
			}
		})
		p.on(correlate.InputEnded, func(*correlate.Event) {
			byID := func(a, b *correlate.Call) int { return cmp.Compare(a.ID, b.ID) }
			for _, call := range slices.SortedFunc(maps.Keys(f.underWay), byID) {
				f.judge(call, nil)
			}
		})
	},
})

var faxAdvice = map[correlate.FaxCause]string{
	correlate.NobodyAnswered: "Check the number, and that the machine there is on and answers.",
	correlate.SettingsDiffer: "Give both gateways the same T.38 settings; version 0 with redundancy is the most compatible.",
	correlate.PathBlocked:    "Follow that direction from its sender: look for a firewall, a NAT, or a port that changed with the switch.",
	correlate.PacketsLost:    "Look for congestion in that direction, and turn on or raise redundancy.",
	correlate.LineNoise:      "Check the lines at both ends for noise, level and clock slips, and try a lower speed.",
	correlate.HungUp:         "Find out why the call was cleared: look for a timer in the agent, or ask the sender.",
	correlate.MachineGaveUp:  "Read the error that this machine logged.",
}

type incompleteFaxes struct {
	*pass
	underWay map[*correlate.Call]*occurrence // which is nil until the fax has failed
}

func (f *incompleteFaxes) stepped(ev *correlate.Event) {
	// The call usually ends by then, and its counters tell more.
	const afterDisconnect = 10 * time.Second
	call := ev.Call
	if call.Fax.Tones == 0 && !call.Fax.LastSignalAt.IsSet() && !call.Fax.Disconnected {
		return
	}
	if _, known := f.underWay[call]; !known {
		f.underWay[call] = nil
	}
	if call.Fax.Disconnected {
		f.After(afterDisconnect, func() {
			if _, known := f.underWay[call]; known {
				f.judge(call, nil)
			}
		})
	}
}

// judge may come again for a call, when more is known. end is nil unless a command has ended it.
func (f *incompleteFaxes) judge(call *correlate.Call, end *correlate.Transaction) {
	verdict, oc := call.FaxVerdict(f.Now()), f.underWay[call]
	inMedia := verdict.StepAt.IsSet() || verdict.EndAt.IsSet() // or another rule tells of the gateway's report, or its counters
	if verdict.Outcome != correlate.FaxFailed || verdict.Cause == correlate.GatewayFailed || !inMedia {
		if oc.withdraw(); oc != nil {
			f.underWay[call] = nil
		}
		return
	}
	if oc == nil {
		oc = f.occurrence(verdict.Leg().Endpoint.Gateway).mark(verdict.StepAt, "where the fax stopped")
		oc.mark(verdict.AnswerAt, "the answer, "+verdict.Step).mark(verdict.EndAt, "a machine disconnects")
		for _, leg := range call.Legs {
			oc.leg(leg)
		}
		if verdict.Cause == correlate.NobodyAnswered {
			oc.fromSilence()
		}
	}
	oc.advice = faxAdvice[verdict.Cause]
	f.underWay[call] = oc.cite(end, "the end of the call").reportf("%s", verdict.Story())
}
