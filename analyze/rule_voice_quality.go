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
	meaning:  `At the end of a call, P: or XRM showed more packet loss or jitter than callers accept.`,
	innocent: `Very short calls are not judged, nor fax and modem calls, during which counters may freeze.`,
	next:     `Look for congestion or a missing QoS marking on the way to this gateway: it counts what it received.`,
	start: func(p *pass) {
		shortest := p.duration(voiceShortest)
		mostLoss := p.number(voiceLoss)
		mostJitter := p.duration(voiceJitter).Milliseconds()
		p.on(correlate.ConnectionEnded, func(ev *correlate.Event) {
			conn := ev.Connection
			uncounted := conn.Counters() == "" && conn.Metrics() == "" && conn.RemoteMetrics() == ""
			if uncounted || ev.Transaction == nil || ev.Call.HasData() {
				return
			}
			counters := conn.Counts()
			expected := counters.PacketsReceived + max(counters.PacketsLost, 0)
			const usualPacket = 20 * time.Millisecond
			brief := conn.Watched && conn.Ended.Timing != correlate.Untimed && conn.Ended.Time.Sub(conn.Created.Time) < shortest
			fewPackets := counters.PacketsReceived >= 0 && expected < int64(shortest/usualPacket)
			if brief || fewPackets || counters.PagesSent > 0 || counters.PagesReceived > 0 {
				return
			}
			loss, jitter := worstQuality(conn, counters)
			if loss > mostLoss || jitter > mostJitter {
				oc := p.inCall(conn).cite(ev.Transaction, "the counters")
				oc.reportf("The call on %s had %.1f%% packet loss and %d ms of jitter.", conn.Endpoint.Name, max(loss, 0), max(jitter, 0))
			}
		})
	},
})

// worstQuality returns the percentage of loss and the jitter in milliseconds, by
// the gateway's own counters, the far end's (PacketCable) and XRM.
func worstQuality(conn *correlate.Connection, counters decode.Counters) (loss float64, jitter int64) {
	const (
		wrapped     = 1 << 23 // the loss is a signed count of 24 bits, so from here it is negative
		unavailable = 127     // XRM's value for a metric that was not measured
		allLost     = 256     // XRM gives loss as a fraction of this
	)
	if counters.PacketsReceived > 0 && counters.PacketsLost < wrapped {
		loss = 100 * float64(counters.PacketsLost) / float64(counters.PacketsReceived+max(counters.PacketsLost, 0))
	}
	jitter = counters.Jitter
	metrics := slices.Concat(decode.ParseMetrics(conn.Metrics()), decode.ParseMetrics(conn.RemoteMetrics()))
	metrics = slices.DeleteFunc(metrics, func(m decode.Metric) bool { return m.Value == unavailable })
	if strings.Contains(conn.Counters(), "/") {
		metrics = append(metrics, decode.ParseMetrics(conn.Counters())...)
	}
	for _, metric := range metrics {
		switch strings.ToUpper(metric.Name) {
		case "NLR":
			loss = max(loss, 100*float64(metric.Value)/allLost)
		case "PC/RPL":
			if counters.PacketsSent > 0 && metric.Value <= counters.PacketsSent {
				loss = max(loss, 100*float64(metric.Value)/float64(counters.PacketsSent))
			}
		case "IAJ", "PC/RJI":
			jitter = max(jitter, metric.Value)
		}
	}
	return loss, jitter
}
