package textlog

import (
	"net/netip"
	"regexp"
	"strings"
)

var (
	ngrepBanner = regexp.MustCompile(`^([UTI]) (.*?)(\S+) -> (\S+)(?: \S+)*\s*$`)
	// Where lines end in LF alone, only what follows a dot can tell it from a real one.
	ngrepLineStart = regexp.MustCompile(`\.([A-Z][A-Z\d]?(?:/[A-Z]+)?:|[a-z]=|$)`)
	ngrepDots      = strings.NewReplacer(".....", "\n.\n", "....", "\n\n", "...", ".\n", "..", "\n")
)

// ngrep, which prints each CR and LF as a dot, with or without -W byline.
var _ = register(&framing{name: "ngrep", marks: []string{" -> "}, read: func(r *Reader, line string) bool {
	p := ngrepBanner.FindStringSubmatch(strings.TrimLeft(line, "#"))
	if p == nil {
		return false
	}
	if hasPort := strings.Contains(p[3], ":"); p[1] == "U" && !hasPort {
		return false
	}
	packet := &ngrepPacket{reader: r, isUDP: p[1] == "U"}
	packet.envelope = envelope{stamp: r.calendar.read(p[2]), src: colonPeer(p[3]), dst: colonPeer(p[4])}
	packet.unwrap, packet.flush = packet.add, packet.feedWrapped
	r.open(&packet.envelope)
	return true
}})

// colonPeer also reads an IPv6 address that has no brackets.
func colonPeer(text string) netip.AddrPort {
	colon := max(strings.LastIndexByte(text, ':'), 0)
	return netip.AddrPortFrom(parsePeer("["+strings.Trim(text[:colon], "[]")+"]").Addr(), uint16(atoi(text[min(colon+1, len(text)):])))
}

type ngrepPacket struct {
	envelope
	reader       *Reader
	isUDP, hasCR bool
	lines        int
	first        int64
	wrapped      []string
}

func (p *ngrepPacket) add(line string) {
	const mostLines = 2000
	p.lines++
	if !p.isUDP || strings.Trim(line, "# ") == "" || p.lines > mostLines {
		return
	}
	mayBeFolded := p.lines == 1 || len(p.wrapped) > 0
	if mayBeFolded && strings.HasPrefix(line, "  ") {
		p.wrapped = append(p.wrapped, line[2:])
		if p.lines == 1 {
			p.first = p.reader.lines.number
		}
		return
	}
	line = strings.TrimRight(line, " ")
	if p.lines == 1 {
		p.hasCR = strings.HasSuffix(line, ".")
	}
	if p.hasCR || strings.IndexByte(line, '=') == 1 {
		line = strings.TrimSuffix(line, ".")
	}
	p.reader.feed(line)
}

func (p *ngrepPacket) feedWrapped() {
	const widest = 1000
	width := &p.reader.ngrepWidth
	for _, line := range p.wrapped[:max(len(p.wrapped)-1, 0)] {
		*width = max(*width, min(len(strings.TrimRight(line, " ")), widest))
	}
	var joined strings.Builder
	for _, line := range p.wrapped { // an editor may have trimmed a space at the fold
		if *width > 0 && len(line) > *width+1 && strings.TrimSpace(line[*width:]) == "" {
			line = line[:*width] // or added some
		}
		joined.WriteString(line + strings.Repeat(" ", max(*width-len(line), 0)))
	}
	text := strings.TrimSpace(joined.String())
	if strings.HasSuffix(text, "..") {
		text = ngrepDots.Replace(text)
	} else {
		text = ngrepLineStart.ReplaceAllString(strings.ReplaceAll(text, "..", "\n"), "\n$1")
	}
	r, here := p.reader, p.reader.lines.number
	p.wrapped, r.lines.number = nil, p.first
	for line := range strings.SplitSeq(text, "\n") {
		r.feed(line)
	}
	r.lines.number = here
}
