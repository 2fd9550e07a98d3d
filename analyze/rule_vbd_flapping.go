package analyze

import (
	"cmp"
	"strings"
	"time"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/decode"
	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

var (
	flapStarts = number("vbd-flapping.starts", 5, "starts of voiceband data on one connection")
	flapWindow = duration("vbd-flapping.window", time.Minute, "the time in which they must come")
)

var _ = register(&analyzer{
	name: "vbd-flapping", family: faxFamily, severity: Warning, rfc: "RFC 6498 §4.1.1", timed: true,
	title:   "a call keeps switching between voice and voiceband data",
	meaning: `VBD started again and again on one connection. Each return to voice breaks the modem's carrier.`,
	innocent: `Text telephones take turns with speech, and are not counted. A leg that only follows the far end,
		with rc=PTSW, may be carrying one, so that is info.`,
	next: `Lengthen the gateway's silence timeout for VBD, or look for music or noise that it detects as a tone.`,
	start: func(p *pass) {
		type flaps struct {
			*occurrence
			starts []*correlate.Transaction
			heard  bool // some start had a reason of its own, and did not just follow the far end
		}
		window := p.duration(flapWindow)
		history := newRecent[*correlate.Connection, *flaps](p, window)
		p.onFax(func(ev *correlate.Event, step decode.Transition) {
			conn, t := ev.Connection, ev.Transaction
			if conn == nil || step.Phase != decode.Start {
				return
			}
			f := cmp.Or(history.get(conn), &flaps{})
			history.put(conn, f)
			f.starts = dropOlder(appendRecent(f.starts, t), t.First.Time, window)
			f.heard = f.heard || !strings.EqualFold(step.Reason, "PTSW")
			severity := Info
			if f.heard {
				severity = Warning
			}
			switch {
			case conn.Call.Fax.Stimulus == decode.TextStimulus:
				f.withdraw()
			case f.occurrence != nil:
				f.cite(t, eventName(step)).rate(severity)
			case len(f.starts) >= p.count(flapStarts):
				f.occurrence = p.inCall(conn).rate(severity)
				for _, start := range f.starts {
					f.cite(start, eventName(step))
				}
				f.reportf("%s started voiceband data %d times in %s.",
					conn.Endpoint.Name, len(f.starts), words.Span(t.First.Time.Sub(f.starts[0].First.Time)))
			}
		}, decode.GatewayVBD, decode.NoVBD)
	},
})
