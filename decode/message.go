package decode

// Kind tells commands from responses.
type Kind uint8

// The kinds of message.
const (
	Unreadable Kind = iota // the first line is neither a command nor a response
	Command
	Response
)

// Message is one command or response. It is a small value that may be copied.
type Message struct {
	Raw  string
	Kind Kind
	Verb Verb
	// Cut says that the capture lost the end of the message.
	Cut bool
	// IDCut says that Transaction may be only the start of the id.
	IDCut bool

	Transaction uint32
	Code        int
	Endpoint    EndpointName
	Body        string // one session description, or two in an audit; see SplitSDP

	present uint64 // a bit for each Key that it has
	values  [usualKeys]extent
}

// Parse fills m from the text of one message, as Split returns it. cut says
// that the capture lost its end.
func (m *Message) Parse(text string, cut bool) {
	*m = Message{Raw: text, Cut: cut}
	line, rest, ended := nextLine(content(text))
	m.parseFirstLine(line, cut && !ended)
	if m.Kind != Unreadable && rest != "" {
		m.parseParams(rest, len(withoutTerminator(text)))
	}
}

// content returns a message's text from its first word on.
func content(text string) string {
	for text != "" && (isLineEnd(text[0]) || isSpace(text[0])) {
		text = text[1:]
	}
	return withoutTerminator(text)
}

// withoutTerminator is for the stacks that send C strings whole.
func withoutTerminator(text string) string {
	for text != "" && text[len(text)-1] == 0 {
		text = text[:len(text)-1]
	}
	return text
}

// IsProvisional reports whether m is a 1xx response.
func (m *Message) IsProvisional() bool { return m.Kind == Response && m.Code/100 == 1 }

// IsAck reports whether m is a 0xx, which acknowledges a final response.
func (m *Message) IsAck() bool { return m.Kind == Response && m.Code < 100 }

// IsSuccess reports whether m is a 2xx response.
func (m *Message) IsSuccess() bool { return m.Kind == Response && m.Code/100 == 2 }

// FromGateway reports whether a command is one that gateways send. A DLCX goes
// both ways; the gateway's carries a reason code and counters (RFC 3435 §2.3.8).
func (m *Message) FromGateway() bool {
	switch m.Verb {
	case NTFY, RSIP, MESG:
		return true
	case DLCX:
		givesReason := m.Has(KeyReason) && m.Has(KeyConnectionID) && !m.Has(KeyRequestID)
		return givesReason || m.Has(KeyCounters)
	}
	return false
}

// IsKeepAlive reports whether a command only shows that its gateway is alive:
// a Notify with no real event, or an RSIP with the method X-keepalive.
func (m *Message) IsKeepAlive() bool {
	switch m.Verb {
	case RSIP:
		return ParseRestartMethod(m.Value(KeyRestartMethod)) == KeepAlive
	case NTFY:
		if m.Endpoint.IsWildcard() {
			return true
		}
		if m.Cut && !m.Has(KeyObservedEvents) {
			return false
		}
		for event := range Events(m.Value(KeyObservedEvents)) {
			if !is(event.Package, "NAT") && !is(event.Name, "ping") {
				return false
			}
		}
		return true
	}
	return false
}
