package textlog

import (
	"encoding/hex"
	"net/netip"
	"regexp"
	"strings"

	"github.com/mgcpdump/mgcpdump/decode"
	"github.com/mgcpdump/mgcpdump/internal/input/capture"
)

// Cisco IOS, "debug isdn q931". It prints the bytes of each element, from which the message is put together as a backhaul has it.

var (
	q931Banner = regexp.MustCompile(`ISDN (?:Se|BR|Vi)[a-zA-Z]*([\d/]+)(?::\d+)?:? *(?:Q931: *)?` +
		`(?:(RX <-|TX ->) +([A-Z_]+) +pd = (\d+)(?: +callref = (?:0x([\dA-Fa-f]{1,4}))?)?|$)`)
	q931Element = regexp.MustCompile(`([A-Z][A-Za-z/ -]+?) i = (.*)|(Sending Complete)`)
	// q931Octets finds hexadecimal or quoted text, at the start of what is left of an element.
	q931Octets = regexp.MustCompile(`^(?:0x([\dA-Fa-f]+)|'(.*?)')(?:, *|\s|$)`)
)

var q931Types = map[string]byte{
	"ALERTING": 0x01, "CALL_PROC": 0x02, "PROGRESS": 0x03, "SETUP": 0x05, "CONNECT": 0x07, "SETUP_ACK": 0x0d, "CONNECT_ACK": 0x0f,
	"USER_INFO": 0x20, "DISCONNECT": 0x45, "RESTART": 0x46, "RELEASE": 0x4d, "RESTART_ACK": 0x4e, "RELEASE_COMP": 0x5a, "FACILITY": 0x62,
	"NOTIFY": 0x6e, "STATUS_ENQ": 0x75, "INFORMATION": 0x7b, "STATUS": 0x7d, "SERVICE": 0x0f, "SERVICE_ACK": 0x07,
}

var q931Elements = map[string]decode.ElementID{
	"Bearer Capability": decode.BearerElement, "Cause": decode.CauseElement, "Call State": decode.CallStateElement,
	"Channel ID": decode.ChannelElement, "Facility": 0x1c, "Progress Ind": decode.ProgressElement, "Net Specific Fac": 0x20,
	"Notification Ind": 0x27, "Display": decode.DisplayElement, "Date/Time": 0x29, "Keypad Facility": decode.KeypadElement, "Signal": 0x34,
	"Connected Number": decode.ConnectedElement, "Calling Party Number": decode.CallingElement, "Called Party Number": decode.CalledElement,
	"Original Called Number": decode.OriginalCalledElement, "Redirecting Number": decode.RedirectingElement,
	"Redirection Number": decode.RedirectionElement, "Restart Indicator": decode.RestartElement, "Low Layer Compat": 0x7c,
	"High Layer Compat": 0x7d, "User-User": 0x7e,
}

// q931Message is the one being collected. It ends with the next message of any kind.
type q931Message struct {
	decode.Backhaul
	stamp
	line, lastLine int64
}

var _ = register(&framing{name: "Cisco IOS", marks: []string{"ISDN ", " i = ", "Sending Complete"}, read: (*Reader).readQ931})

func (r *Reader) readQ931(line string) bool {
	if at := q931Banner.FindStringSubmatchIndex(line); at != nil {
		return r.beginQ931(line, at)
	}
	const mostLinesBetween = 16 // the element's own explanation, and other debugs
	parts := q931Element.FindStringSubmatch(line)
	if r.q931 == nil || parts == nil || r.lines.number-r.q931.lastLine > mostLinesBetween {
		return false
	}
	r.q931.lastLine = r.lines.number
	if id, known := elementNamed(parts[1]); known {
		value := readOctets(parts[2])
		r.q931.Body += string([]byte{byte(id), byte(len(value))}) + value
	} else if parts[3] != "" {
		r.q931.Body += "\xa1"
	}
	return true
}

// elementNamed finds the longest name that a text ends with, since a prefix may have words too.
func elementNamed(text string) (id decode.ElementID, known bool) {
	for ; text != "" && !known; _, text, _ = strings.Cut(text, " ") {
		id, known = q931Elements[text]
	}
	return id, known
}

func (r *Reader) beginQ931(line string, at []int) bool {
	part := func(i int) string { return line[max(at[2*i], 0):max(at[2*i+1], 0)] }
	if part(2) == "" { // it was wrapped after the interface
		r.carry(line)
		return true
	}
	messageType, known := q931Types[part(3)]
	if r.endQ931(); !known {
		return false
	}
	if len(r.message.lines) > 0 { // IOS prints a message in one piece, so that one only lacks its end marker
		r.open(nil)
	}
	m := &q931Message{stamp: r.calendar.read(line[:at[0]]), line: r.lines.number, lastLine: r.lines.number}
	if m.Kind = decode.Q931Sent; part(2) == "RX <-" {
		m.Kind = decode.Q931Received
	}
	// The interface only has to be told from the others: Se0/1/2 becomes 0x0012.
	for number := range strings.SplitSeq(part(1), "/") {
		m.Interface = m.Interface<<4 + uint16(atoi(number))
	}
	reference := readOctets("0x" + part(5))
	m.Body, r.q931 = string([]byte{byte(atoi(part(4))), byte(len(reference))})+reference+string([]byte{messageType}), m
	return true
}

// readOctets reads a list such as "0x0081, '5550100'", up to the explanation that may follow it.
func readOctets(text string) (octets string) {
	const longest = 255
	for parts := q931Octets.FindStringSubmatch(text); parts != nil; parts = q931Octets.FindStringSubmatch(text) {
		value, _ := hex.DecodeString(strings.Repeat("0", len(parts[1])%2) + parts[1]) // the pattern lets nothing else pass
		octets, text = octets+string(value)+parts[2], text[len(parts[0]):]
	}
	return octets[:min(len(octets), longest)]
}

// endQ931 passes on the message being collected, if there is one.
func (r *Reader) endQ931() {
	m := r.q931
	if r.q931 = nil; m == nil {
		return
	}
	e := envelope{stamp: m.stamp}
	e.setPeer(r.own, m.Kind == decode.Q931Received, netip.AddrPort{})
	f := e.frame(m.line, m.Encode())
	f.Ready.Kind = capture.Backhaul
	r.ready = append(r.ready, f)
}
