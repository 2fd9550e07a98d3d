package decode

import "strings"

// Kind tells commands from responses.
type Kind uint8

// The kinds of message.
const (
	Unreadable Kind = iota // the first line is neither a command nor a response
	Command
	Response
)

// Param is one parameter line. Name is spelt as it was sent.
type Param struct {
	Key         Key
	Name, Value string
}

// Message is one command or response.
type Message struct {
	Raw  string
	Kind Kind
	Verb Verb
	// Cut says that the capture lost the end of the message. A parameter line
	// that was cut is left out of Params.
	Cut bool
	// IDCut says that TransactionText may be only the start of the id.
	IDCut bool

	Transaction     uint32
	TransactionText string

	VerbText string
	Endpoint EndpointName
	Version  string // with its profile, as in "MGCP 1.0 NCS 1.0"

	Code    int
	Package string // whose code an 8xx is, if the response says
	Comment string

	Params []Param
	Body   string // one session description, or two in an audit; see SplitSDP

	present  uint64 // a bit for each Key in Params
	problems []Problem
}

const largestTransactionID = 999_999_999

// Parse fills m from the text of one message, as Split returns it. cut says
// that the capture lost its end.
func (m *Message) Parse(text string, cut bool) {
	params, problems := m.Params[:0], m.problems[:0]
	*m = Message{} // cleared in place: a literal with values would be built aside and copied
	m.Raw, m.Cut, m.Params, m.problems = text, cut, params, problems
	for text != "" && (isLineEnd(text[0]) || isSpace(text[0])) {
		text = text[1:]
	}
	for text != "" && text[len(text)-1] == 0 { // C strings sent with their terminator
		text = text[:len(text)-1]
	}
	line, rest, ended := nextLine(text)
	m.parseFirstLine(line, cut && !ended)
	if m.Kind != Unreadable {
		m.parseParams(rest)
	}
}

func (m *Message) parseFirstLine(line string, cut bool) {
	first, rest := nextWord(line)
	m.TransactionText, rest = nextWord(rest)
	if code, ok := number(first); ok && len(first) == 3 {
		m.Kind, m.Code, m.Comment = Response, code, trim(rest)
		if strings.HasPrefix(m.Comment, "/") && code/100 == 8 {
			m.Package, rest = nextWord(m.Comment[1:])
			m.Comment = trim(rest)
		}
	} else if m.Verb = parseVerb(first); m.Verb != NoVerb {
		m.Kind, m.VerbText = Command, first
		m.parseTarget(rest, cut)
	}
	m.IDCut = cut && trim(rest) == "" && (m.TransactionText == "" || !isSpace(line[len(line)-1]))
	id, ok := wide(m.TransactionText)
	switch {
	case m.Kind == Unreadable, !ok && !m.IDCut && (m.Verb == OtherVerb || m.Kind == Response):
		*m = Message{Raw: m.Raw, Cut: m.Cut, Params: m.Params, problems: m.problems[:0]}
		m.note(BadFirstLine, line)
	case !m.IDCut && (!ok || id == 0 || id > largestTransactionID):
		m.note(BadTransactionID, m.TransactionText)
		fallthrough
	default:
		m.Transaction = uint32(min(id, 1<<32-1))
	}
}

func (m *Message) parseTarget(s string, cut bool) {
	name, version := nextWord(s)
	if cut && version == "" {
		return // half a name would pass for another endpoint
	}
	m.Endpoint, m.Version = ParseEndpointName(name), trim(version)
	if m.Endpoint.Local == "" || m.Endpoint.Domain == "" {
		m.note(BadEndpointName, name)
	}
	if m.Version == "" && !cut {
		m.note(NoVersion, "")
	}
}

func (m *Message) parseParams(s string) {
	for s != "" {
		line, rest, ended := nextLine(s)
		if !ended && m.Cut {
			return
		}
		colon := 1
		if len(line) < 2 || line[1] != ':' {
			if trim(line) == "" {
				m.Body = strings.TrimLeft(rest, " \t\r\n")
				return
			}
			if trim(line) == "v=0" {
				m.note(NoBlankLine, "")
				m.Body = s
				return
			}
			colon = strings.IndexByte(line, ':')
		}
		s = rest
		name := trim(line[:max(colon, 0)])
		if name == "" {
			m.note(BadParameterLine, line) // one bad line must not hide the next
			continue
		}
		key := ParseKey(name)
		m.present |= 1 << key
		m.Params = append(m.Params, Param{key, name, trim(line[colon+1:])})
	}
}

// CopyFrom makes m a copy of from that shares its text but none of its slices.
func (m *Message) CopyFrom(from *Message) {
	params, problems := m.Params[:0], m.problems[:0]
	params = append(params, from.Params...)
	problems = append(problems, from.problems...)
	*m = *from
	m.Params, m.problems = params, problems
}

// Has reports whether the parameter is present, even if empty.
func (m *Message) Has(key Key) bool { return m.present&(1<<key) != 0 }

// Value returns the first value of the parameter, or "".
func (m *Message) Value(key Key) string {
	if m.Has(key) {
		for i := range m.Params {
			if m.Params[i].Key == key {
				return m.Params[i].Value
			}
		}
	}
	return ""
}

// Number returns the value of a numeric parameter, such as RD or LCK/LST.
func (m *Message) Number(key Key) (n int, ok bool) { return number(m.Value(key)) }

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
		return m.Has(KeyCounters) || m.Has(KeyReason) && m.Has(KeyConnectionID) && !m.Has(KeyRequestID)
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
