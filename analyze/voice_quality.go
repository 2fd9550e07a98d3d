package analyze

import (
	"slices"
	"strings"
	"time"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/decode"
)

var (
	voiceLoss     = number("voice-quality.loss", 2, "the percentage of packets that may be lost")
	voiceJitter   = duration("voice-quality.jitter", 50*time.Millisecond, "the jitter that is too much")
	voiceShortest = duration("voice-quality.shortest", 5*time.Second, "calls shorter than this are not judged")
)

var _ = register(&analyzer{
	name: "voice-quality", family: transactionsFamily, severity: Warning, rfc: "RFC 3435 §3.2.2.7",
	title:    "a gateway's counters show loss or jitter",
	meaning:  `At the end of a call, P: or XRM showed more packet loss or jitter than callers put up with.`,
	innocent: `Very short calls are not judged, nor fax and modem calls, during which counters may freeze.`,
	next:     `Look for congestion or a missing QoS marking on the way to this gateway: it counts what it received.`,
	start: func(p *pass) {
		shortest, mostLoss, mostJitter := p.duration(voiceShortest), p.number(voiceLoss), p.duration(voiceJitter).Milliseconds()
		p.on(correlate.ConnectionEnded, func(ev *correlate.Event) {
			conn := ev.Connection
			if conn.Counters == "" && conn.Metrics == "" && conn.RemoteMetrics == "" || ev.Transaction == nil || ev.Call.HasData() {
				return
			}
			counters := decode.ParseCounters(conn.Counters)
			expected := counters.PacketsReceived + max(counters.PacketsLost, 0)
			const usualPacket = 20 * time.Millisecond
			if conn.Watched && conn.Ended.Timing != correlate.Untimed && conn.Ended.Time.Sub(conn.Created.Time) < shortest ||
				counters.PacketsReceived >= 0 && expected < int64(shortest/usualPacket) || counters.PagesSent > 0 || counters.PagesReceived > 0 {
				return
			}
			loss, jitter := 0.0, counters.Jitter
			if counters.PacketsReceived > 0 && counters.PacketsLost < 1<<23 { // beyond that a signed count has wrapped
				loss = 100 * float64(counters.PacketsLost) / float64(expected)
			}
			for _, metric := range slices.Concat(decode.ParseMetrics(conn.Metrics), decode.ParseMetrics(conn.RemoteMetrics)) {
				if strings.EqualFold(metric.Name, "NLR") {
					loss = max(loss, 100*float64(metric.Value)/256)
				} else if strings.EqualFold(metric.Name, "IAJ") {
					jitter = max(jitter, metric.Value)
				}
			}
			if loss > mostLoss || jitter > mostJitter {
				p.inCall(conn).cite(ev.Transaction, "the counters").reportf("The call on %s had %.1f%% packet loss and %d ms of jitter.", conn.Endpoint.Name, max(loss, 0), max(jitter, 0))
			}
		})
	},
})
