package main

import (
	"bufio"
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/mgcpdump/mgcpdump/internal/clock"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenario"
)

// counts is what a workload holds, to check the program's own counts against.
type counts struct {
	Frames       int64 `json:"frames"`
	Messages     int64 `json:"messages"`
	Transactions int64 `json:"transactions"`
	Calls        int64 `json:"calls"`
}

// network writes the traffic of one agent and its gateways, in the order of time.
type network struct {
	counts
	out    *scenario.Writer
	err    error
	timers clock.Queue
	now    time.Duration
	random *rand.Rand
	lastID int
	sound  []byte // what RTP carries, in µ-law; nil for silence
}

var agent = netip.MustParseAddrPort("10.255.0.1:2727")

func gatewayAddr(gateway int) netip.AddrPort {
	return netip.AddrPortFrom(netip.AddrFrom4([4]byte{10, byte(gateway >> 16), byte(gateway >> 8), byte(gateway)}), 2427)
}

// generate writes what start sets going to a file.
func generate(path string, start func(*network)) (counts, error) {
	file, err := os.Create(path)
	if err != nil {
		return counts{}, err
	}
	buffered := bufio.NewWriterSize(file, 1<<20)
	n := &network{random: rand.New(rand.NewPCG(1, 2))}
	n.out, n.err = scenario.NewWriter(buffered)
	start(n)
	for due, ok := n.timers.Next(); ok && n.err == nil; due, ok = n.timers.Next() {
		n.now = time.Duration(due)
		n.timers.RunNext()
	}
	return n.counts, errors.Join(n.err, buffered.Flush(), file.Close())
}

func (n *network) after(wait time.Duration, run func()) { n.timers.At(int64(n.now+wait), run) }

func (n *network) upTo(most time.Duration) time.Duration {
	return time.Duration(n.random.Int64N(int64(most)))
}

func (n *network) write(src, dst netip.AddrPort, payload []byte) {
	n.Frames++
	n.err = cmp.Or(n.err, n.out.Write(&scenario.Packet{Time: n.now, Src: src, Dst: dst, Payload: payload, ID: uint16(n.Frames)}))
}

// line is an endpoint, or a wildcard, on a gateway.
type line struct {
	gateway int
	local   string
}

// exchange is a command and its answer, with "|" between their lines.
type exchange struct {
	wait           time.Duration
	on             line
	verb, params   string
	code, response string // no code, no answer
	then           func()
}

// play sends each exchange after the one before it.
func (n *network) play(steps ...exchange) {
	if len(steps) == 0 {
		return
	}
	step := steps[0]
	n.after(step.wait+time.Millisecond+n.upTo(4*time.Millisecond), func() {
		src, dst := agent, gatewayAddr(step.on.gateway)
		if step.verb == "NTFY" || step.verb == "RSIP" {
			src, dst = dst, src
		}
		n.lastID++
		id := n.lastID
		n.Transactions++
		n.message(src, dst, fmt.Sprintf("%s %d %s@gw%d.example.net MGCP 1.0|%s", step.verb, id, step.on.local, step.on.gateway, step.params))
		n.after(2*time.Millisecond+n.upTo(15*time.Millisecond), func() {
			if step.code != "" {
				n.message(dst, src, fmt.Sprintf("%s %d OK|%s", step.code, id, step.response))
			}
			if step.then != nil {
				step.then()
			}
			n.play(steps[1:]...)
		})
	})
}

func (n *network) message(src, dst netip.AddrPort, text string) {
	n.Messages++
	n.write(src, dst, []byte(strings.ReplaceAll(strings.TrimSuffix(text, "|")+"|", "|", "\r\n")))
}

func sdp(addr netip.AddrPort) string {
	const session = "||v=0|o=- %d 1 IN IP4 %s|s=-|c=IN IP4 %[2]s|t=0 0"
	const media = "|m=audio %[1]d RTP/AVP 0 101|a=rtpmap:101 telephone-event/8000|a=ptime:20"
	return fmt.Sprintf(session+media, addr.Port(), addr.Addr())
}

// call plays an ordinary step-mode call between one line of two gateways.
func (n *network) call(caller, port int, talk time.Duration, withMedia bool, done func()) {
	n.Calls++
	a := line{caller, fmt.Sprint("aaln/", port)}
	b := line{caller + 1, fmt.Sprint("aaln/", port)}
	mediaPort := uint16(16384 + 2*(port+24*int(n.Calls%600)))
	mediaA := netip.AddrPortFrom(gatewayAddr(a.gateway).Addr(), mediaPort)
	mediaB := netip.AddrPortFrom(gatewayAddr(b.gateway).Addr(), mediaPort)
	call := fmt.Sprintf("C: %X|", n.Calls)
	leg := fmt.Sprintf("I: %X", n.Calls)
	packets := int(talk / (20 * time.Millisecond))
	counters := fmt.Sprintf("P: PS=%d, OS=%d, PR=%[1]d, OR=%[2]d, PL=0, JI=2, LA=9", packets, 160*packets)
	digits := "D/" + strings.Join(strings.Split(fmt.Sprintf("555%04d", n.random.IntN(10000)), ""), ",D/")
	startMedia := func() {
		if withMedia {
			n.stream(mediaA, mediaB, 0, packets)
			n.stream(mediaB, mediaA, 0, packets)
		}
	}
	n.play(
		exchange{0, a, "NTFY", "X: 1|O: L/hd", "200", "", nil},
		exchange{0, a, "RQNT", "X: 2|R: L/hu(N), D/[0-9#*T](D)|S: L/dl|D: 555xxxx", "200", "", nil},
		exchange{3 * time.Second, a, "NTFY", "X: 2|O: " + digits, "200", "", nil},
		exchange{0, a, "CRCX", call + "L: p:20, a:PCMU|M: recvonly|X: 3|R: L/hu(N)", "200", leg + sdp(mediaA), nil},
		exchange{0, b, "CRCX", call + "L: p:20, a:PCMU|M: sendrecv|X: 4|R: L/hd(N)|S: L/rg" + sdp(mediaA), "200", leg + sdp(mediaB), nil},
		exchange{0, a, "MDCX", call + leg + "|M: recvonly|X: 5|R: L/hu(N)|S: G/rt" + sdp(mediaB), "200", "", nil},
		exchange{3 * time.Second, b, "NTFY", "X: 4|O: L/hd", "200", "", nil},
		exchange{0, b, "RQNT", "X: 6|R: L/hu(N)", "200", "", nil},
		exchange{0, a, "MDCX", call + leg + "|M: sendrecv|X: 7|R: L/hu(N)", "200", "", startMedia},
		exchange{talk, a, "NTFY", "X: 7|O: L/hu", "200", "", nil},
		exchange{0, a, "DLCX", call + leg + "|X: 1|R: L/hd(N)", "250", counters, nil},
		exchange{0, b, "DLCX", call + leg, "250", counters, nil},
		exchange{time.Second, b, "NTFY", "X: 6|O: L/hu", "200", "", nil},
		exchange{0, b, "RQNT", "X: 1|R: L/hd(N)", "200", "", done},
	)
}

func (n *network) stream(src, dst netip.AddrPort, sent, packets int) {
	if sent < packets {
		packet := scenario.RTP(0, uint16(sent), n.now, uint32(src.Port()))
		if samples := packet[rtpHeader:]; n.sound != nil { // each stream starts at a place of its own
			copy(samples, n.sound[(int(src.Port())*97+sent)*len(samples)%len(n.sound):])
			binary.BigEndian.PutUint32(packet[4:], uint32(sent*len(samples)))
		}
		n.write(src, dst, packet)
		n.after(20*time.Millisecond, func() { n.stream(src, dst, sent+1, packets) })
	}
}

// workloads are the healthy ones, by the name of their file.
var workloads = map[string]func(*network){
	"signalling": signalling(4 * time.Minute), "million": signalling(9 * time.Minute), "long": signalling(38 * time.Minute), "span": span,
	"sound": spanWithSound,
}

// signalling is 400 gateways of 24 lines, calling each other in pairs.
func signalling(length time.Duration) func(*network) {
	return func(n *network) {
		for pair := range 200 * 24 {
			var next func()
			next = func() {
				n.after(n.upTo(74*time.Second), func() {
					if n.now < length-32*time.Second {
						n.call(1+2*(pair/24), 1+pair%24, 15*time.Second+n.upTo(8*time.Second), false, next)
					}
				})
			}
			next()
		}
	}
}

// span is 60 calls at a time with their RTP.
func span(n *network) {
	for pair := range 60 {
		var next func()
		next = func() {
			if n.now < 320*time.Second {
				n.call(1+2*(pair/24), 1+pair%24, 75*time.Second+n.upTo(17*time.Second), true, next)
			}
		}
		n.after(n.upTo(5*time.Second), next)
	}
}

const rtpHeader = 12

// spanWithSound gives the calls speech-like sound and noise, which must be listened to.
func spanWithSound(n *network) {
	random := rand.New(rand.NewPCG(3, 4))
	n.sound = slices.Concat(scenario.Speech(4*time.Minute, -18, random), scenario.Noise(time.Minute, -25, random)).G711(false)
	span(n)
}

// badDay is a workload whose cost must grow no faster than its size.
type badDay struct {
	name  string
	size  int
	start func(n *network, i int) exchange
}

var badDays = []badDay{
	{"gateways restart at once", 100_000, func(n *network, i int) exchange {
		return exchange{n.upTo(10 * time.Second), line{i + 1, "*"}, "RSIP", "RM: restart", "200", "", nil}
	}},
	{"commands to a dead agent", 100_000, func(n *network, i int) exchange {
		// Every size lasts as long, or a small one would end before the timers that cost the most.
		first := time.Duration(i%24) * time.Second
		on := line{1 + i/24, fmt.Sprint("aaln/", 1+i%24)}
		if i%24 == 0 {
			n.play(exchange{0, on, "NTFY", "X: 1|O: L/hu", "200", "", nil})
		}
		return exchange{time.Second + first + n.upTo(time.Second), on, "NTFY", "X: 1|O: L/hd", "", "", nil}
	}},
	{"wildcard commands to 2,016 endpoints", 8000, func(n *network, i int) exchange {
		for e := 0; i == 0 && e < 2016; e++ {
			n.play(exchange{0, line{1, fmt.Sprintf("ds/ds1-%d/%d", 1+e/24, 1+e%24)}, "RQNT", "X: 1|R: D/x|Q: loop", "200", "", nil})
		}
		wait := time.Second + time.Duration(i)*50*time.Millisecond
		return exchange{wait, line{1, "ds/*"}, "RQNT", fmt.Sprintf("X: %X|R: D/x|Q: loop", i), "200", "", nil}
	}},
	{"ever-new names", 1_000_000, func(_ *network, i int) exchange {
		return exchange{time.Duration(i) * time.Millisecond, line{i + 1, fmt.Sprint("aaln/", i)}, "RQNT", "X: 1|R: L/hd", "200", "", nil}
	}},
}

func (day badDay) of(size int) func(*network) {
	return func(n *network) {
		for i := range size {
			n.play(day.start(n, i))
		}
	}
}
