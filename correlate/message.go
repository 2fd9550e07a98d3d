package correlate

import (
	"hash/maphash"

	"github.com/mgcpdump/mgcpdump/decode"
)

// Message is a decoded message with a digest of all that its text alone tells. A Parser makes the digest, which needs no
// state, so another goroutine than the Correlator's can do it. If the message was filled in any other way, Add makes it.
type Message struct {
	decode.Message

	digestOf    string // the Raw that the fields below were read from
	nameKey     uint64 // a hash, too wide to collide, of the one endpoint that a command names, or 0
	requestID   uint64 // the foldedHash of X
	options     options
	number      string // that a Notify dials, or that a request shows as the caller's
	description *Description
	mediaKey    uint64 // of the description
	counters    *counters

	quarantine decode.Quarantine
	requested  requestedEvents
	signals    signals
	observed   observed
	mode       decode.Mode

	keepAlive, asksT38, invalid bool
	digested, digestedCut       bool
}

// isDigested reports whether the digest belongs to the decoded message, which its owner can replace.
func (m *Message) isDigested() bool {
	sameText := m.digestOf == m.Raw && m.digestedCut == m.Cut
	return m.digested && sameText && (m.Body != "") == (m.description != nil)
}

// Parser makes Messages. It is for one goroutine, and its zero value is ready to use.
type Parser struct {
	describer describer
	options   memo[options]
	events    memo[requestedEvents]
}

// Parse fills m from the text of one message, as decode.Split returns it. cut
// says that the capture lost its end.
func (p *Parser) Parse(m *Message, text string, cut bool) {
	*m = Message{}
	m.Parse(text, cut)
	p.digest(m)
}

// digest fills in the rest of m, which is blank but for the decoded message.
func (p *Parser) digest(m *Message) {
	m.digested, m.digestOf, m.digestedCut = true, m.Raw, m.Cut
	m.invalid = len(m.Violations()) > 0
	if m.Body != "" {
		m.description = p.describer.describe(m.Body)
		m.mediaKey = mediaKey(m.description.Addr)
	}
	if m.Has(decode.KeyCounters) {
		m.counters = readCounters(m.Value(decode.KeyCounters))
	}
	if m.Kind != decode.Command {
		return
	}
	if !m.Endpoint.IsWildcard() && !m.Endpoint.IsGateway() {
		m.nameKey = maphash.Comparable(hashSeed, m.Endpoint) | 1
	}
	m.requestID, m.keepAlive = foldedHash(m.Value(decode.KeyRequestID)), m.IsKeepAlive()
	switch m.Verb {
	case decode.NTFY:
		m.readObserved()
	case decode.CRCX, decode.MDCX:
		m.mode = decode.ParseMode(m.Value(decode.KeyMode))
		m.options = p.options.get(m.Value(decode.KeyLocalOptions), readOptions)
		m.asksT38 = m.options.codec == decode.CodecT38 || m.describesT38()
	}
	if m.isRequest() {
		m.quarantine, _ = decode.ParseQuarantine(m.Value(decode.KeyQuarantine))
		m.requested = p.events.get(m.Value(decode.KeyRequestedEvents), readRequestedEvents)
		m.readSignals()
	}
}

func (m *Message) describesT38() bool { return m.description != nil && m.description.leadsWithT38 }
