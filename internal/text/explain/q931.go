package explain

import (
	"cmp"
	"encoding/hex"
	"fmt"
	"strconv"
	"strings"

	"github.com/mgcpdump/mgcpdump/decode"
)

// Backhaul is a message of a PRI's backhaul, decoded. Its JSON is what decode prints.
type Backhaul struct {
	Protocol  string  `json:"protocol"` // "q931", or "backhaul" for the other messages
	Message   string  `json:"message"`
	Interface *uint16 `json:"interface,omitempty"`
	Domain    string  `json:"domain,omitempty"`

	Reference   *uint16   `json:"call_reference,omitempty"`
	ToCaller    *bool     `json:"call_reference_flag,omitempty"`
	Channel     int       `json:"channel,omitempty"`
	Called      string    `json:"called,omitempty"`
	Calling     string    `json:"calling,omitempty"`
	Redirecting string    `json:"redirecting,omitempty"`
	Bearer      string    `json:"bearer,omitempty"`
	Progress    []int     `json:"progress,omitempty"`
	Cause       *uint8    `json:"cause,omitempty"`
	CauseText   string    `json:"cause_text,omitempty"`
	Location    *uint8    `json:"location,omitempty"`
	Elements    []Element `json:"elements,omitempty"`
	Unread      string    `json:"unread,omitempty"` // in hexadecimal

	cause    decode.Q850Cause
	received bool
}

// Element is an information element, known or not.
type Element struct {
	ID      uint8  `json:"id"`
	Codeset uint8  `json:"codeset"`
	Name    string `json:"name"`
	Value   string `json:"value"` // in hexadecimal
	Meaning string `json:"meaning,omitempty"`
}

var backhaulNames = map[decode.BackhaulKind]string{
	decode.DChannelAsked: "bring the D channel up", decode.DChannelUp: "the D channel is up",
	decode.Hello: "hello", decode.HelloAnswered: "hello answered",
}

// BackhaulOf decodes a message as decode.FindBackhaul finds it.
func BackhaulOf(raw string) *Backhaul {
	framed, _ := decode.ParseBackhaul(raw)
	b := &Backhaul{Protocol: "backhaul", Domain: framed.Domain(), received: framed.Kind != decode.Q931Sent}
	if framed.Kind.IsOfDChannel() {
		b.Interface = &framed.Interface
	}
	m, ok := decode.ParseQ931(framed.Body)
	if !ok || !framed.Kind.IsQ931() {
		b.Message = cmp.Or(backhaulNames[framed.Kind], fmt.Sprintf("backhaul message 0x%x", uint32(framed.Kind)))
		if b.Domain == "" {
			b.Unread = hex.EncodeToString([]byte(framed.Body))
		}
		return b
	}
	b.Protocol, b.Message, b.Reference, b.ToCaller = "q931", m.Type.String(), &m.Reference, &m.ToCaller
	if m.Maintenance {
		b.Message = fmt.Sprintf("maintenance message 0x%02x", uint8(m.Type))
	}
	b.Channel, b.Unread = m.Element(decode.ChannelElement).Channel().Number, hex.EncodeToString([]byte(m.Rest))
	b.Called, _ = m.Element(decode.CalledElement).Digits()
	b.Calling, _ = m.Element(decode.CallingElement).Digits()
	b.Redirecting, _ = m.Element(decode.RedirectingElement).Digits()
	if bearer, _, ok := m.Element(decode.BearerElement).Bearer(); ok {
		b.Bearer = bearer.String()
	}
	if b.cause, _, ok = m.Element(decode.CauseElement).Cause(); ok {
		b.Cause, b.CauseText, b.Location = &b.cause.Value, b.cause.Meaning(), new(uint8(b.cause.Location))
	}
	for _, e := range m.Elements {
		b.Elements = append(b.Elements, Element{uint8(e.ID), e.Codeset, e.Name(), hex.EncodeToString([]byte(e.Value)), meaningOf(e)})
		if progress, ok := e.Progress(); ok && e.Is(decode.ProgressElement) {
			b.Progress = append(b.Progress, int(progress))
		}
	}
	return b
}

func meaningOf(e decode.Q931Element) string {
	if digits, ok := e.Digits(); ok {
		return digits
	}
	if cause, _, ok := e.Cause(); ok && e.Is(decode.CauseElement) {
		return fmt.Sprintf("%s; location %d (%s)", strings.TrimPrefix(cause.String(), "cause "), cause.Location, cause.Location)
	}
	if progress, ok := e.Progress(); ok && e.Is(decode.ProgressElement) {
		return progress.String()
	}
	if bearer, law, ok := e.Bearer(); ok && e.Is(decode.BearerElement) {
		return strings.TrimSuffix(bearer.String()+", "+law, ", ")
	}
	switch channel := e.Channel(); {
	case e.Is(decode.DisplayElement):
		return strings.ToValidUTF8(e.Value, "")
	case !e.Is(decode.ChannelElement) || channel.Number == 0:
		return ""
	case channel.Exclusive:
		return fmt.Sprint(channel.Number, ", and no other")
	default:
		return fmt.Sprint(channel.Number, ", or another")
	}
}

// Label tells the message in a few words, as in "SETUP to 1001 from 3333, channel 1".
func (b *Backhaul) Label() string {
	text := b.Message
	add := func(lead, value string) {
		if value != "" {
			text += lead + value
		}
	}
	add(" from ", b.Domain)
	add(" to ", b.Called)
	add(" from ", b.Calling)
	add(", redirected by ", b.Redirecting)
	if b.Cause != nil {
		add(", ", b.cause.String())
	}
	if b.Channel != 0 {
		add(", channel ", strconv.Itoa(b.Channel))
	}
	for _, progress := range b.Progress {
		add(", ", decode.Progress(progress).String())
	}
	return text
}

// Step is Label for an endpoint's timeline, which has no arrows.
func (b *Backhaul) Step() string {
	if b.received {
		return "Q.931 in: " + b.Label()
	}
	return "Q.931 out: " + b.Label()
}

// Line is Label, with what tells one call from another.
func (b *Backhaul) Line() string {
	switch {
	case b.Reference != nil:
		return fmt.Sprintf("Q.931 %s  [interface 0x%04x, call 0x%04x]", b.Label(), *b.Interface, *b.Reference)
	case b.Interface != nil:
		return fmt.Sprintf("%s  [interface 0x%04x]", b.Label(), *b.Interface)
	}
	return b.Label()
}

// Tree explains every field.
func (b *Backhaul) Tree() []Node {
	t := &tree{}
	t.gloss(0, b.Message, q931Words[b.Message])
	if b.Domain != "" {
		t.addf(0, "Gateway: %s", b.Domain)
	}
	if b.Interface != nil {
		t.addf(0, "Interface: 0x%04x", *b.Interface)
	}
	if b.Reference != nil {
		t.addf(0, "Call reference: 0x%04x, %s the side that chose it", *b.Reference, map[bool]string{true: "to", false: "from"}[*b.ToCaller])
	}
	for _, e := range b.Elements {
		if e.Meaning == "" && e.Value != "" {
			e.Meaning = "0x" + e.Value
		}
		t.gloss(0, strings.ToUpper(e.Name[:1])+e.Name[1:], e.Meaning)
	}
	if b.Unread != "" {
		t.addf(0, "Not understood: 0x%s", b.Unread)
	}
	return t.nodes
}

var q931Words = map[string]string{
	"SETUP": "asks for a call", "SETUP ACKNOWLEDGE": "more digits may follow", "CALL PROCEEDING": "the call is being routed",
	"PROGRESS": "the call has left the ISDN, or tones are played", "ALERTING": "the called party's phone is ringing",
	"CONNECT": "the called party has answered", "CONNECT ACKNOWLEDGE": "confirms a CONNECT",
	"INFORMATION": "more digits, or other information",
	"DISCONNECT":  "begins to clear a call", "RELEASE": "frees the channel", "RELEASE COMPLETE": "ends the call, or refuses a SETUP",
	"RESTART": "clears a channel, or the whole span", "RESTART ACKNOWLEDGE": "confirms a RESTART", "FACILITY": "a supplementary service",
	"STATUS": "tells the state of a call, or objects to a message", "STATUS ENQUIRY": "asks for the state of a call",
}
