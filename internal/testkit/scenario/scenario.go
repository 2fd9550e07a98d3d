// Package scenario compiles text that a voice engineer can review into packets,
// for tests and sample captures. docs/contributing.md describes the format.
package scenario

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/google/gopacket"
	"github.com/google/gopacket/layers"
)

// Scenario is a compiled script.
type Scenario struct {
	Title   string // its first comment
	Packets []Packet
	Expect  []Expectation
}

// Expectation is a finding that a scenario must give.
type Expectation struct {
	Rule, Severity string
	Says           []string // parts of its summary
}

// usualStep is the time between lines that give none, and before an answer.
const usualStep = 10 * time.Millisecond

type compiler struct {
	Scenario
	now      time.Duration
	hosts    map[string]netip.AddrPort
	commands map[string]command // the last that each host sent
	sent     map[netip.Addr]uint16
	streams  map[[2]netip.AddrPort]*stream
	lastID   int

	connections map[[2]netip.Addr]*tcpConnection
}

// Compile reads a script.
func Compile(script string) (*Scenario, error) {
	c := &compiler{
		hosts: map[string]netip.AddrPort{}, commands: map[string]command{}, sent: map[netip.Addr]uint16{},
		streams: map[[2]netip.AddrPort]*stream{}, lastID: 1000, connections: map[[2]netip.Addr]*tcpConnection{},
	}
	if err := c.run(strings.Split(script, "\n")); err != nil {
		return nil, err
	}
	slices.SortStableFunc(c.Packets, func(a, b Packet) int { return cmp.Compare(a.Time, b.Time) })
	return &c.Scenario, nil
}

func (c *compiler) run(lines []string) error {
	for n := 0; n < len(lines); n++ {
		line := strings.TrimSpace(lines[n])
		times, isLoop := strings.CutPrefix(line, "repeat ")
		if !isLoop {
			if err := c.line(line); err != nil {
				return fmt.Errorf("%q: %w", line, err)
			}
			continue
		}
		count, err := strconv.Atoi(times)
		length := slices.IndexFunc(lines[n:], func(line string) bool { return strings.TrimSpace(line) == "end" })
		if err != nil || length < 0 {
			return fmt.Errorf(`%q needs a number, and an "end" below it`, line)
		}
		body := strings.Join(lines[n+1:n+length], "\n")
		for i := 1; i <= count; i++ {
			if err := c.run(strings.Split(strings.ReplaceAll(body, "{i}", strconv.Itoa(i)), "\n")); err != nil {
				return err
			}
		}
		n += length
	}
	return nil
}

func cutWord(text string) (word, rest string) {
	word, rest, _ = strings.Cut(strings.TrimSpace(text), " ")
	return word, strings.TrimSpace(rest)
}

// wait lets the time pass that text starts with, and returns the rest.
func (c *compiler) wait(text string) (string, error) {
	word, rest := cutWord(text)
	if !strings.HasPrefix(word, "+") {
		c.now += usualStep
		return text, nil
	}
	step, err := time.ParseDuration(word[1:])
	c.now += step
	return rest, err
}

func (c *compiler) line(line string) (err error) {
	switch word, rest := cutWord(line); word {
	case "":
		return nil
	case "#":
		c.Title = cmp.Or(c.Title, rest)
		return nil
	case "host":
		name, addr := cutWord(rest)
		c.hosts[name], err = netip.ParseAddrPort(addr)
		return err
	case "expect":
		parts := strings.Split(rest, " | ")
		rule, severity := cutWord(parts[0])
		c.Expect = append(c.Expect, Expectation{rule, severity, parts[1:]})
		return nil
	}
	if line, err = c.wait(line); err != nil {
		return err
	}
	switch word, rest := cutWord(line); word {
	case "idle":
		c.Packets = append(c.Packets, Packet{Time: c.now})
		return nil
	case "dns":
		return c.dns(cutWord(rest))
	default:
		return c.send(word, rest)
	}
}

var hostName = regexp.MustCompile(`^(ca|gw)(\d*)$`)

// address gives caN and gwN addresses from the ranges kept for documentation.
func (c *compiler) address(host string) (netip.AddrPort, error) {
	name, port, hasPort := strings.Cut(host, ":")
	addr, known := c.hosts[name]
	if parts := hostName.FindStringSubmatch(name); !known && parts != nil {
		n, _ := strconv.Atoi(cmp.Or(parts[2], "1"))
		addr = netip.AddrPortFrom(netip.AddrFrom4([4]byte{192, 0, 2, byte(n)}), 2727)
		known = n < 255
		if parts[1] == "gw" {
			addr = netip.AddrPortFrom(netip.AddrFrom4([4]byte{198, 51, 100, byte(n)}), 2427)
		}
	}
	if !known {
		return addr, fmt.Errorf(`%q is no host; name it on a "host" line`, name)
	}
	if !hasPort {
		return addr, nil
	}
	number, err := strconv.ParseUint(port, 10, 16)
	return netip.AddrPortFrom(addr.Addr(), uint16(number)), err
}

// way is the second word of a line: from>to, with *copies and /snap after it.
type way struct {
	from, to     string
	src, dst     netip.AddrPort
	copies, snap int
}

var waySyntax = regexp.MustCompile(`^([\w:]+)>([\w:]+)(?:\*(\d+))?(?:/(\d+))?$`)

func (c *compiler) send(word, text string) error {
	parts := waySyntax.FindStringSubmatch(word)
	if parts == nil {
		return errors.New("expected a way such as ca>gw")
	}
	w := way{from: parts[1], to: parts[2]}
	w.copies, _ = strconv.Atoi(cmp.Or(parts[3], "1"))
	w.snap, _ = strconv.Atoi(parts[4])
	var errSrc, errDst error
	w.src, errSrc = c.address(w.from)
	if w.dst, errDst = c.address(w.to); errSrc != nil || errDst != nil {
		return cmp.Or(errSrc, errDst)
	}
	switch kind, rest := cutWord(text); kind {
	case "rtp", "sound", "event", "t30", "page":
		return c.media(w, kind, strings.Fields(rest))
	case "q931", "hello", "tcp":
		return c.backhaul(w, kind, rest)
	case "icmp":
		c.add(Packet{Time: c.now, Src: w.dst, Dst: w.src, Payload: []byte(c.commands[w.to].text), Bounced: true})
		return nil
	}
	return c.signal(w, text)
}

func (c *compiler) add(p Packet) {
	c.sent[p.Src.Addr()]++
	p.ID = c.sent[p.Src.Addr()]
	c.Packets = append(c.Packets, p)
}

func (c *compiler) dns(name, host string) error {
	addr, err := c.address(host)
	asker, _ := c.address("gw:5353")
	answer := &layers.DNS{
		QR: true, Questions: []layers.DNSQuestion{{Name: []byte(name), Type: layers.DNSTypeA, Class: layers.DNSClassIN}},
		Answers: []layers.DNSResourceRecord{
			{Name: []byte(name), Type: layers.DNSTypeA, Class: layers.DNSClassIN, TTL: 3600, IP: addr.Addr().AsSlice()},
		},
	}
	payload := gopacket.NewSerializeBuffer()
	if err = cmp.Or(err, answer.SerializeTo(payload, gopacket.SerializeOptions{FixLengths: true})); err == nil {
		c.add(Packet{Time: c.now, Src: netip.MustParseAddrPort("192.0.2.53:53"), Dst: asker, Payload: payload.Bytes()})
	}
	return err
}
