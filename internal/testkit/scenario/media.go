package scenario

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"fmt"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"time"
)

// stream numbers the packets of one direction of a call.
type stream struct{ rtp, udptl uint16 }

const packetTime = 20 * time.Millisecond

// t30Frames has each frame's control field as T.38 sends it, and what follows.
// The DCS chooses V.17 at 14,400 bit/s.
var t30Frames = map[string]string{
	"DIS": "\x01\x00\x77\x1e", "DCS": "\xc1\x00\x44\x1e", "CFR": "\x21", "FTT": "\x22",
	"MPS": "\xf2", "EOP": "\xf4", "MCF": "\x31", "DCN": "\xdf",
}

// RTP returns a packet of silence with a payload of the size that its type has.
func RTP(pt byte, seq uint16, at time.Duration, ssrc uint32) []byte {
	size := 160
	if pt == 18 {
		size = 20
	}
	packet := binary.BigEndian.AppendUint16([]byte{0x80, pt}, seq)
	packet = binary.BigEndian.AppendUint32(packet, uint32(at/(time.Second/8000)))
	return append(binary.BigEndian.AppendUint32(packet, ssrc), bytes.Repeat([]byte{0xff}, size)...)
}

func (s *stream) inUDPTL(ifp string) []byte {
	s.udptl++
	return slices.Concat(binary.BigEndian.AppendUint16(nil, s.udptl-1), []byte{byte(len(ifp))}, []byte(ifp), []byte{0, 0})
}

// media starts packets that run on beside the lines that follow.
func (c *compiler) media(w way, kind string, args []string) (err error) {
	key := [2]netip.AddrPort{w.src, w.dst}
	s := cmp.Or(c.streams[key], new(stream))
	c.streams[key] = s
	args = append(args, "", "", "")
	pt, _ := strconv.Atoi(args[0])
	emit := func(after time.Duration, payload []byte) {
		c.add(Packet{Time: c.now + after, Src: w.src, Dst: w.dst, Payload: payload})
	}
	// run sends for a time, and leaves out every nth packet if "lose n" follows.
	run := func(args []string, next func(after time.Duration) []byte) error {
		length, err := time.ParseDuration(args[0])
		every, _ := strconv.Atoi(args[2])
		for n := range int(length / packetTime) {
			if payload := next(time.Duration(n) * packetTime); every == 0 || n%every != every/2 {
				emit(time.Duration(n)*packetTime, payload)
			}
		}
		return err
	}
	nextRTP := func(after time.Duration) []byte {
		s.rtp++
		return RTP(byte(pt), s.rtp, c.now+after, uint32(w.src.Port()))
	}
	switch kind {
	case "rtp":
		return run(args[1:], nextRTP)
	case "page":
		return run(args, func(time.Duration) []byte { return s.inUDPTL("\xd0\x01\xe0\x00\x23" + strings.Repeat("\x55", 36)) })
	case "event":
		event, err := strconv.Atoi(args[1])
		emit(0, append(nextRTP(0)[:12], byte(event), 0, 0, 0))
		return err
	}
	frame, known := t30Frames[args[0]]
	if !known {
		return fmt.Errorf("%q is no T.30 frame", args[0])
	}
	emit(0, s.inUDPTL("\x06")) // the V.21 preamble
	emit(time.Millisecond, s.inUDPTL("\xc0\x02\x80\x00"+string(rune(len(frame)+1))+"\xff\xc8"+frame+"\x40"))
	return nil
}
