package decode

import "strings"

// Counters is the value of P (RFC 3435 §3.2.2.7). A counter that was not
// given is -1.
type Counters struct {
	PacketsSent, OctetsSent         int64
	PacketsReceived, OctetsReceived int64
	PacketsLost                     int64
	Jitter, Latency                 int64 // in milliseconds
	PagesSent, PagesReceived        int64 // RFC 5347 §2.3
}

// ParseCounters reads the value of P. Use ParseMetrics for vendors' counters.
func ParseCounters(value string) Counters {
	c := Counters{-1, -1, -1, -1, -1, -1, -1, -1, -1}
	for value != "" {
		var item string
		item, value, _ = strings.Cut(value, ",")
		name, text, _ := strings.Cut(item, "=")
		n, ok := wide(trim(text))
		if counter := c.named(trim(name)); ok && counter != nil {
			*counter = n
		}
	}
	return c
}

func (c *Counters) named(name string) *int64 {
	switch {
	case is(name, "PS"):
		return &c.PacketsSent
	case is(name, "OS"):
		return &c.OctetsSent
	case is(name, "PR"):
		return &c.PacketsReceived
	case is(name, "OR"):
		return &c.OctetsReceived
	case is(name, "PL"):
		return &c.PacketsLost
	case is(name, "JI"):
		return &c.Jitter
	case is(name, "LA"):
		return &c.Latency
	case is(name, "FXR/PGS"):
		return &c.PagesSent
	case is(name, "FXR/PGR"):
		return &c.PagesReceived
	}
	return nil
}

// Metric is one numeric item of P, XRM/LVM, XRM/RVM or a vendor's line.
type Metric struct {
	Name  string
	Value int64
}

// ParseMetrics reads the NAME=number items of a list, and skips the others.
func ParseMetrics(value string) []Metric {
	var metrics []Metric
	for _, item := range SplitList(value) {
		name, text, _ := strings.Cut(item, "=")
		digits, negative := strings.CutPrefix(trim(text), "-")
		if n, ok := wide(digits); ok {
			if negative {
				n = -n
			}
			metrics = append(metrics, Metric{trim(name), n})
		}
	}
	return metrics
}
