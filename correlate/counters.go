package correlate

import (
	"strings"

	"github.com/mgcpdump/mgcpdump/decode"
)

const longestCounters = 1024

// counters is the value of P, as written and as read.
type counters struct {
	text string
	read decode.Counters
}

func readCounters(value string) *counters {
	text := strings.Clone(clip(value, longestCounters))
	return &counters{text, decode.ParseCounters(text)}
}

// Counters returns the connection's latest P, or "".
func (conn *Connection) Counters() string {
	if conn.counters == nil {
		return ""
	}
	return conn.counters.text
}

// Counts returns what Counters says.
func (conn *Connection) Counts() decode.Counters {
	if conn.counters == nil {
		return decode.ParseCounters("")
	}
	return conn.counters.read
}

func (conn *Connection) keepCounters(m *Message) {
	if m.counters != nil {
		conn.counters = m.counters
	}
	if m.Has(decode.KeyLocalMetrics) || m.Has(decode.KeyRemoteMetrics) {
		conn.detailed().Metrics = strings.Clone(clip(m.Value(decode.KeyLocalMetrics), longestCounters))
		conn.detailed().RemoteMetrics = strings.Clone(clip(m.Value(decode.KeyRemoteMetrics), longestCounters))
	}
}
