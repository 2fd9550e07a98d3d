package scenario

import (
	"cmp"
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/mgcpdump/mgcpdump/internal/input/packet"
)

// The PRI backhaul. Its bytes are written here and not by package decode, so that the two check each other.

// tcpConnection is the one between a gateway and an agent.
type tcpConnection struct {
	gateway, agent tcpEnd
}

type tcpEnd struct {
	addr   netip.AddrPort
	next   uint32
	latest packet.Segment // with a SYN or data
}

// ends returns those of a way's connection.
func (c *compiler) ends(w way) (from, to *tcpEnd) {
	const firstPort, backhaulPort, soonWraps = 20000, 2428, 1<<32 - 100
	gateway, agent, fromGateway := w.src.Addr(), w.dst.Addr(), strings.HasPrefix(w.from, "gw")
	if !fromGateway {
		gateway, agent = agent, gateway
	}
	key := [2]netip.Addr{gateway, agent}
	if c.connections[key] == nil {
		c.connections[key] = &tcpConnection{
			tcpEnd{addr: netip.AddrPortFrom(gateway, firstPort), next: soonWraps}, tcpEnd{addr: netip.AddrPortFrom(agent, backhaulPort), next: 5000},
		}
	}
	conn := c.connections[key]
	if fromGateway {
		return &conn.gateway, &conn.agent
	}
	return &conn.agent, &conn.gateway
}

// backhaul sends "tcp STEP", "hello" or "q931 MESSAGE".
func (c *compiler) backhaul(w way, kind, rest string) (err error) {
	from, to := c.ends(w)
	s := packet.Segment{Seq: from.next, Ack: to.next, ACK: true}
	switch kind + " " + rest {
	case "tcp syn":
		from.addr = netip.AddrPortFrom(from.addr.Addr(), from.addr.Port()+1)
		s.SYN, s.ACK, s.Ack = true, false, 0
	case "tcp accept":
		s.SYN = true
	case "tcp reset":
		s.RST = true
	case "tcp close":
		s.FIN = true
	case "tcp ack":
	case "tcp again":
		s = from.latest
	case "hello ":
		s.Payload = framed([]byte("nt\x00\x01\x00\x00LO"), []byte("*@"+gatewayOf(w)+".example.net\x00"))
	default:
		if s.Payload, err = q931(kind, rest, strings.HasPrefix(w.from, "gw")); err != nil {
			return err
		}
	}
	if s.SYN || len(s.Payload) > 0 {
		if from.latest, from.next = s, s.Seq+uint32(len(s.Payload)); s.SYN {
			from.next++
		}
	}
	backOff := time.Second // doubled each time (RFC 6298)
	for copied := range w.copies {
		if copied > 0 {
			c.now, backOff = c.now+backOff, 2*backOff
		}
		c.add(Packet{Time: c.now, Src: from.addr, Dst: to.addr, Payload: s.Payload, Snap: w.snap, TCP: &s})
	}
	return nil
}

func framed(start, body []byte) []byte {
	return slices.Concat(start, binary.BigEndian.AppendUint16([]byte{0, 1}, uint16(len(body))), body)
}

var q931Types = map[string]byte{
	"ALERTING": 0x01, "PROCEEDING": 0x02, "PROGRESS": 0x03, "SETUP": 0x05, "CONNECT": 0x07, "SETUP_ACK": 0x0d, "CONNECT_ACK": 0x0f,
	"DISCONNECT": 0x45, "RESTART": 0x46, "RELEASE": 0x4d, "RELEASE_COMPLETE": 0x5a, "INFORMATION": 0x7b, "STATUS": 0x7d,
}

// q931 writes "TYPE in|out REFERENCE NAME=VALUE...", where the reference is in hexadecimal.
func q931(kind, text string, fromGateway bool) ([]byte, error) {
	words := append(strings.Fields(text), "", "", "")
	messageType, known := q931Types[words[0]]
	reference, err := strconv.ParseUint(words[2], 16, 15)
	if kind != "q931" || !known || err != nil || words[1] != "in" && words[1] != "out" {
		return nil, fmt.Errorf(`expected a step of TCP, or a message such as "q931 SETUP in 1"`)
	}
	if fromGateway != (words[1] == "in") {
		reference |= 0x8000
	}
	body := append(binary.BigEndian.AppendUint16([]byte{8, 2}, uint16(reference)), messageType)
	if words[0] == "SETUP" {
		body = append(body, 0x04, 3, 0x80, 0x90, 0xa2) // speech in mu-law
	}
	start := []byte{0, 4, 0, 0, 0, 0x10, 0x80, 0}
	if fromGateway {
		start[5] = 0x11
	}
	for _, word := range words[3 : len(words)-3] {
		name, value, _ := strings.Cut(word, "=")
		if name == "interface" {
			_, errInterface := hex.Decode(start[6:], []byte(fmt.Sprintf("%04.4s", value)))
			err = cmp.Or(err, errInterface)
			continue
		}
		element, errElement := q931Element(name, value)
		body, err = append(body, element...), cmp.Or(err, errElement)
	}
	return framed(start, body), err
}

func q931Element(name, value string) ([]byte, error) {
	if starts, isText := map[string]string{"from": "\x6c\x00\x80", "to": "\x70\x80", "via": "\x74\x00\x00\x8f", "name": "\x28"}[name]; isText {
		return slices.Insert([]byte(starts+value), 1, byte(len(starts)-1+len(value))), nil
	}
	if name == "raw" {
		return hex.DecodeString(value)
	}
	value, where, _ := strings.Cut(value, "/")
	number, err := strconv.ParseUint(value, 10, 7)
	location, errLocation := strconv.ParseUint(cmp.Or(where, "2"), 10, 4)
	element, known := map[string][]byte{
		"channel": {0x18, 3, 0xa9, 0x83}, "cause": {0x08, 2, 0x80 | byte(location)}, "progress": {0x1e, 2, 0x80 | byte(location)},
	}[name]
	if !known {
		return nil, fmt.Errorf("%q is no element", name)
	}
	return append(element, 0x80|byte(number)), cmp.Or(err, errLocation)
}

// InSegments cuts the data of each TCP packet into segments of some size.
func InSegments(packets []Packet, size int) (cut []Packet) {
	for _, p := range packets {
		if p.TCP == nil || len(p.Payload) == 0 {
			cut = append(cut, p)
			continue
		}
		seq := p.TCP.Seq
		for part := range slices.Chunk(p.Payload, size) {
			piece := p
			piece.Payload, piece.TCP = part, new(*p.TCP)
			piece.TCP.Seq, seq = seq, seq+uint32(len(part))
			cut = append(cut, piece)
		}
	}
	return cut
}
