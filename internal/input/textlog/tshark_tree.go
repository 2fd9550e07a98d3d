package textlog

import (
	"cmp"
	"net/netip"
	"regexp"
	"slices"
	"strings"

	"github.com/mgcpdump/mgcpdump/decode"
)

const mgcpHeading = "Media Gateway Control Protocol"

var (
	treeFrame = regexp.MustCompile(`^\W*Frame (\d+)(?::| \() ?(?:Packet, )?\d+ bytes`)
	treeHosts = regexp.MustCompile(`^Internet Protocol(?: Version \d)?, Src: (.+?), Dst: (.+)`)
	treePorts = regexp.MustCompile(`^User Datagram Protocol, Src Port: (.+?), Dst Port: (.+)`)
	treeVerb  = regexp.MustCompile(`^(?:Verb: )?([A-Za-z]\w{3})(?: \(\w+\))?$`)
	treeCode  = regexp.MustCompile(`\((\d{1,3})\)$`)
	treeField = regexp.MustCompile(`^[^:]*\(([\w/]+)\)( \[truncated\])?: ?(.*)`)
	// treeNamed finds the number in "name (number)", which Wireshark writes for what it can resolve.
	treeNamed = regexp.MustCompile(`^.*\((.*)\)$`)
)

// The protocol tree of tshark -V and of Wireshark's export as text.
var _ = register(&framing{name: "Wireshark", marks: []string{"Frame ", "Internet Protocol", mgcpHeading}, read: readTreeStart})

// readTreeStart finds the first line of a packet. A paste may begin at any of its layers.
func readTreeStart(r *Reader, line string) bool {
	packet := r.packet
	if packet != nil && r.envelope != &packet.envelope {
		packet = nil
	}
	text := treeText(line)
	switch frame := treeFrame.FindStringSubmatch(line); {
	case frame != nil && packet != nil && packet.number == frame[1] && !packet.hasTree:
	case frame != nil:
		packet = r.openTsharkPacket(frame[1])
	case packet != nil && packet.hasTree && (packet.layer == belowMGCP || text == mgcpHeading):
		return false // it goes on
	case text == mgcpHeading || treeHosts.MatchString(text):
		packet = r.openTsharkPacket("")
	default:
		return false
	}
	packet.hasTree = true
	packet.add(line)
	return true
}

func treeText(line string) string {
	return strings.TrimSpace(strings.TrimLeft(line, " \t>+-▶▼▸▾"))
}

// tsharkPacket is one packet's row in the list, its tree, or both.
type tsharkPacket struct {
	envelope
	reader    *Reader
	number    string // of its frame
	firstLine int64
	summary   string
	hasTree   bool
	isICMP    bool // what follows is only quoted
	refused   bool // that says port unreachable
	emitted   bool

	// The message that is being read.
	layer  treeLayer
	line   int64
	first  []string // the words of its first line
	fields []string
	folded bool // a part has a heading, and nothing under it so far
}

type treeLayer uint8

const (
	belowMGCP treeLayer = iota
	inMGCP
	inSDP
)

func (r *Reader) openTsharkPacket(number string) *tsharkPacket {
	p := &tsharkPacket{reader: r, number: number, firstLine: r.lines.number}
	p.stamp = r.calendar.read("")
	p.unwrap, p.flush = p.add, p.finish
	r.open(&p.envelope)
	r.packet = p
	return p
}

func (p *tsharkPacket) add(line string) {
	const mostFields = 2000
	switch text := treeText(line); {
	case text == "":
	case !p.hasTree: // the list is over
		p.reader.open(nil)
		p.reader.feed(line)
	case strings.HasPrefix(text, mgcpHeading):
		p.emitMessage()
		p.layer, p.line = inMGCP, p.reader.lines.number
	case p.layer == belowMGCP:
		p.addHeader(text)
	case text == "Session Description Protocol":
		p.cut = p.cut || p.folded
		p.layer, p.folded = inSDP, true
		p.fields = append(p.fields, "", "v=0")
	case len(p.fields) == mostFields:
		p.cut = true
	case p.layer == inSDP:
		if f := treeField.FindStringSubmatch(text); f != nil && len(f[1]) == 1 && f[1] != "v" {
			p.fields, p.folded = append(p.fields, f[1]+"="+f[3]), false
		}
	default:
		p.addField(text)
	}
}

func unnamed(text string) string { return treeNamed.ReplaceAllString(text, "$1") }

func (p *tsharkPacket) addHeader(text string) {
	label, value, _ := strings.Cut(text, ": ")
	if hosts := treeHosts.FindStringSubmatch(text); hosts != nil {
		p.src, p.dst = parsePeer("["+unnamed(hosts[1])+"]"), parsePeer("["+unnamed(hosts[2])+"]")
	} else if ports := treePorts.FindStringSubmatch(text); ports != nil {
		p.src = netip.AddrPortFrom(p.src.Addr(), uint16(atoi(unnamed(ports[1]))))
		p.dst = netip.AddrPortFrom(p.dst.Addr(), uint16(atoi(unnamed(ports[2]))))
	}
	switch {
	case label == "Arrival Time", label == "Epoch Time", label == "Epoch Arrival Time":
		p.stamp = p.reader.calendar.read(value)
	case strings.HasPrefix(text, "Internet Control Message Protocol"):
		p.isICMP = true
	case p.isICMP && label == "Code":
		p.refused = strings.Contains(value, "Port unreachable")
	}
}

func (p *tsharkPacket) addField(text string) {
	label, value, _ := strings.Cut(text, ": ")
	verb, field := treeVerb.FindStringSubmatch(text), treeField.FindStringSubmatch(text)
	switch {
	case len(p.first) == 0 && verb != nil:
		p.first = append(p.first, verb[1])
	case label == "Response Code":
		code := treeCode.FindStringSubmatch(value)
		if p.first = append(p.first, value); code != nil {
			p.first[len(p.first)-1] = strings.Repeat("0", 3-len(code[1])) + code[1]
		}
	case slices.Contains([]string{"Transaction ID", "Endpoint", "Version", "Response String"}, label):
		p.first = append(p.first, value)
	case text == "Parameters":
		p.folded = true
	case strings.HasPrefix(label, "Extension Parameter"), label == "Invalid Parameter", label == "Unknown Parameter":
		p.fields, p.folded = append(p.fields, value), false
	case field != nil && p.isParameter(field[1]):
		// The value of a parameter that has parts begins with its code again.
		p.fields, p.folded = append(p.fields, field[1]+": "+strings.TrimPrefix(field[3], field[1]+": ")), false
		p.cut = p.cut || field[2] != "" || strings.HasPrefix(text, "[truncated]")
	}
}

// isParameter tells a parameter from the parts of one, which stand beneath it in the same form.
func (p *tsharkPacket) isParameter(code string) bool {
	isCounter := code == "PL" && len(p.fields) > 0 && strings.HasPrefix(p.fields[len(p.fields)-1], "P:")
	return code == strings.ToUpper(code) && decode.ParseKey(code) != decode.KeyOther && !isCounter
}

func (p *tsharkPacket) emitMessage() {
	if len(p.first) > 1 && !p.isICMP {
		p.cut = p.cut || p.folded
		p.abridged, p.emitted = p.cut, true
		p.reader.emit(&p.envelope, p.line, strings.Join(append([]string{strings.Join(p.first, " ")}, p.fields...), "\n")+"\n", false)
	}
	p.first, p.fields, p.folded, p.cut = nil, nil, false, false
}

func (p *tsharkPacket) finish() {
	p.emitMessage()
	switch {
	case p.emitted:
	case p.layer != belowMGCP && p.summary == "" && !p.isICMP:
		p.reader.countUnread(cmp.Or(p.line, p.firstLine))
	default:
		p.emitSummary()
	}
}
