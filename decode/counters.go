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
	for at := 0; at < len(value); at++ {
		start := at
		for at < len(value) && value[at] != '=' && value[at] != ',' {
			at++
		}
		equals := at
		for at < len(value) && value[at] != ',' {
			at++
		}
		if counter := c.named(trim(value[start:equals])); counter != nil && equals < at {
			if n, ok := wide(trim(value[equals+1 : at])); ok {
				*counter = n
			}
		}
	}
	return c
}

func (c *Counters) named(name string) *int64 {
	switch {
	case is(name, "FXR/PGS"):
		return &c.PagesSent
	case is(name, "FXR/PGR"):
		return &c.PagesReceived
	case len(name) != 2:
		return nil
	}
	folded := [2]byte{upper(name[0]), upper(name[1])}
	switch string(folded[:]) {
	case "PS":
		return &c.PacketsSent
	case "OS":
		return &c.OctetsSent
	case "PR":
		return &c.PacketsReceived
	case "OR":
		return &c.OctetsReceived
	case "PL":
		return &c.PacketsLost
	case "JI":
		return &c.Jitter
	case "LA":
		return &c.Latency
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
