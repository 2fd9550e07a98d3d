package decode

import (
	"math"
	"net/netip"
	"slices"
	"strings"
)

// SDP is one session description (RFC 4566).
type SDP struct {
	Origin string
	Media  []Media
	// Capabilities are latent: what the sender could do, not what it does.
	Capabilities []Capability
	Sequence     string // of the capabilities, from sqn or X-sqn
	Preferred    string // from pmft: the fax and modem relays preferred to V.152
	Problems     []Problem
}

// Media is one m= line with its attributes.
type Media struct {
	Type, Proto string
	Port        int
	Host        string     // from c=, the media's own or else the session's
	Addr        netip.Addr // valid if Host is an address
	Direction   Mode       // NoMode unless an attribute gives it
	Ptime       int
	Formats     []Format
	T38         T38Options
}

// Format is one format of an m= line.
type Format struct {
	PT    int // the RTP payload type, or -1 for a format such as t38
	Codec string
	Rate  int
	VBD   bool // a=gpmd marks it for voiceband data
	Fmtp  string
}

// Capability is one cdsc or X-cap line, with its cpar lines (RFC 3407).
type Capability struct {
	Number      int
	Type, Proto string
	Formats     string
	Params      []string
}

// T38Options are the T38* attributes (RFC 5347 §2.5.2).
type T38Options struct {
	Version, MaxBitRate, MaxBuffer, MaxDatagram     int
	RateManagement, ErrorCorrection                 string
	FillBitRemoval, TranscodingMMR, TranscodingJBIG bool
}

// SplitSDP splits a message's body into its descriptions. An answer to AUCX
// may have two, the local one first.
func SplitSDP(body string) []string {
	var texts []string
	for body != "" {
		var text string
		text, body = FirstSDP(body)
		texts = append(texts, text)
	}
	return texts
}

// FirstSDP cuts a message's body after its first description.
func FirstSDP(body string) (text, rest string) {
	for from := 1; from < len(body); from += 2 {
		at := strings.Index(body[from:], "v=")
		if at < 0 {
			break
		}
		from += at
		if isLineEnd(body[from-1]) {
			return body[:from], body[from:]
		}
	}
	return body, ""
}

// Real descriptions have a handful of each; the bounds keep the matching of
// attributes to formats linear.
const mostFormats, mostMedia = 128, 64

// Parse fills s from one description.
func (s *SDP) Parse(text string) {
	*s = SDP{Media: s.Media[:0], Capabilities: s.Capabilities[:0], Problems: s.Problems[:0]}
	var session Media
	current := &session
	for text != "" {
		var line string
		line, text, _ = nextLine(text)
		line = trim(line)
		if line == "" {
			continue
		}
		if len(line) < 2 || line[1] != '=' {
			s.Problems = addProblem(s.Problems, BadSDPLine, line)
			continue
		}
		switch value := line[2:]; line[0] | 0x20 {
		case 'o':
			s.Origin = value
		case 'c':
			_, value = nextWord(value)
			_, value = nextWord(value)
			current.Host, _, _ = strings.Cut(trim(value), "/")
			current.Addr = parseAddr(current.Host)
		case 'm':
			if len(s.Media) == mostMedia {
				s.Problems = addProblem(s.Problems, BadSDPLine, line)
				return
			}
			current = s.addMedia(line, &session)
		case 'a':
			s.attribute(current, value)
		}
	}
	s.checkRedundancy()
}

func (s *SDP) addMedia(line string, session *Media) *Media {
	s.Media = slices.Grow(s.Media, 1)[:len(s.Media)+1]
	m := &s.Media[len(s.Media)-1]
	*m = Media{Host: session.Host, Addr: session.Addr, Direction: session.Direction, T38: session.T38, Formats: m.Formats[:0]}
	var port, rest string
	m.Type, rest = nextWord(line[2:])
	port, rest = nextWord(rest)
	m.Proto, rest = nextWord(rest)
	port, _, _ = strings.Cut(port, "/")
	var ok bool
	m.Port, ok = number(port)
	isPort := ok && m.Port <= math.MaxUint16
	lacksPort := !isPort && port != "$" && hasPrefix(m.Proto, "RTP")
	if lacksPort || m.Proto == "" {
		m.Port, s.Problems = 0, addProblem(s.Problems, BadSDPLine, line)
	}
	for word, rest := nextWord(rest); word != "" && len(m.Formats) < mostFormats; word, rest = nextWord(rest) {
		format := Format{PT: -1, Codec: word}
		if pt, ok := number(word); ok {
			format = StaticFormat(pt)
		}
		m.Formats = append(m.Formats, format)
	}
	return m
}

func (s *SDP) attribute(m *Media, text string) {
	name, value, _ := strings.Cut(text, ":")
	name, value = trim(name), trim(value)
	if hasPrefix(name, "X-") {
		name = name[2:]
	}
	switch {
	case is(name, "rtpmap"), is(name, "fmtp"), is(name, "gpmd"):
		s.formatAttribute(m, name, value)
	case is(name, "ptime"):
		m.Ptime, _ = number(value)
	case is(name, "cdsc"), is(name, "cap"):
		var c Capability
		word, rest := nextWord(value)
		c.Number, _ = number(word)
		c.Type, rest = nextWord(rest)
		c.Proto, rest = nextWord(rest)
		c.Formats = trim(rest)
		s.Capabilities = append(s.Capabilities, c)
	case hasPrefix(name, "cpar") && len(s.Capabilities) > 0:
		last := &s.Capabilities[len(s.Capabilities)-1]
		last.Params = append(last.Params, value)
	case is(name, "sqn"):
		s.Sequence = value
	case is(name, "pmft"):
		s.Preferred = value
	case hasPrefix(name, "T38"):
		m.T38.set(name[3:], value)
	default:
		if mode := ParseMode(name); mode != OtherMode && mode != NoMode {
			m.Direction = mode
		}
	}
}

func (s *SDP) formatAttribute(m *Media, name, value string) {
	word, rest := nextWord(value)
	pt, ok := number(word)
	format := m.Format(pt)
	rest = trim(rest)
	switch {
	case !ok || format == nil:
		if ok && is(name, "gpmd") && m.Type != "" {
			s.Problems = addProblem(s.Problems, NoSuchPayloadType, "a=gpmd:"+value)
		}
	case is(name, "rtpmap"):
		format.Codec, rest, _ = strings.Cut(rest, "/")
		rest, _, _ = strings.Cut(rest, "/")
		format.Rate, _ = number(rest)
	case is(name, "fmtp"):
		format.Fmtp = rest
	default:
		format.VBD = format.VBD || saysVBD(rest)
	}
}

func (o *T38Options) set(name, value string) {
	n, _ := number(value)
	switch {
	case is(name, "FaxVersion"):
		o.Version = n
	case is(name, "MaxBitRate"):
		o.MaxBitRate = n
	case is(name, "FaxMaxBuffer"):
		o.MaxBuffer = n
	case is(name, "FaxMaxDatagram"):
		o.MaxDatagram = n
	case is(name, "FaxRateManagement"):
		o.RateManagement = value
	case is(name, "FaxUdpEC"):
		o.ErrorCorrection = value
	case is(name, "FaxFillBitRemoval"):
		o.FillBitRemoval = value != "0"
	case is(name, "FaxTranscodingMMR"):
		o.TranscodingMMR = value != "0"
	case is(name, "FaxTranscodingJBIG"):
		o.TranscodingJBIG = value != "0"
	}
}

// checkRedundancy wants every type of a RED format on its m= line (RFC 2198 §5).
func (s *SDP) checkRedundancy() {
	for i := range s.Media {
		m := &s.Media[i]
		for _, format := range m.Formats {
			if slices.ContainsFunc(format.Redundant(), func(pt int) bool { return m.Format(pt) == nil }) {
				s.Problems = addProblem(s.Problems, NoSuchPayloadType, "RED "+format.Fmtp)
			}
		}
	}
}

// OffersT38 reports whether T.38 is in use or offered as a capability.
func (s *SDP) OffersT38() bool {
	for i := range s.Media {
		if slices.ContainsFunc(s.Media[i].Formats, func(f Format) bool { return is(f.Codec, "t38") }) {
			return true
		}
	}
	return slices.ContainsFunc(s.Capabilities, func(c Capability) bool {
		return is(c.Type, "image") || slices.ContainsFunc(c.Params, func(p string) bool { return strings.Contains(strings.ToLower(p), " t38/") })
	})
}
