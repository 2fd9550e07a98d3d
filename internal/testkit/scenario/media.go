package scenario

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"fmt"
	"math/bits"
	"math/rand/v2"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"time"
)

// stream numbers the packets of one direction of a call.
type stream struct{ rtp, udptl uint16 }

const packetTime, packetSamples = 20 * time.Millisecond, 160

// t30Frames has each frame's control field as T.38 sends it, and what follows.
// The DCS chooses V.17 at 14,400 bit/s, and the TSI says 5550142.
var t30Frames = map[string]string{
	"DIS": "\x01\x00\x77\x1e", "DTC": "\x81\x00\x77\x1e", "DCS": "\xc1\x00\x44\x1e", "DCS-9600": "\xc1\x00\x60\x1e",
	"TSI": "\xc2\x4c\x2c\x8c\x0c\xac\xac\xac", "CFR": "\x21", "FTT": "\x22", "EOM": "\xf1", "MPS": "\xf2", "EOP": "\xf4",
	"PPS-NULL": "\xfd\x00", "PPS-MPS": "\xfd\xf2", "PPS-EOP": "\xfd\xf4", "PPR": "\x3d", "EOR-EOP": "\xf3\xf4", "ERR": "\x38",
	"MCF": "\x31", "RTN": "\x32", "DCN": "\xdf",
}

// t30Frame takes a frame's name, and for a PPS its page and block.
func t30Frame(args []string) (string, error) {
	frame, known := t30Frames[args[0]]
	if !known {
		return "", fmt.Errorf("%q is no T.30 frame", args[0])
	}
	if strings.HasPrefix(args[0], "PPS") {
		page, _ := strconv.Atoi(args[1])
		block, _ := strconv.Atoi(args[2])
		frame += string([]byte{bits.Reverse8(byte(page)), bits.Reverse8(byte(block)), 0})
	}
	return "\xff\xc8" + frame, nil
}

// soundOf takes CNG, CED, ANSam or a T.30 frame; or speech or page, with a length.
func soundOf(args []string) (Sound, error) {
	const level = -13
	length, err := time.ParseDuration(args[1])
	switch args[0] {
	case "CNG":
		return slices.Concat(Tones(500*time.Millisecond, level, 1100), Silence(300*time.Millisecond)), nil
	case "CED", "ANSam":
		isV8 := args[0] == "ANSam"
		return slices.Concat(AnswerTone(2600*time.Millisecond, level, 2100, isV8, isV8), Silence(80*time.Millisecond)), nil
	case "speech":
		return Speech(length, level, rand.New(rand.NewPCG(1, 2))), err
	case "page": // as which a fast modem sounds
		return Noise(length, level, rand.New(rand.NewPCG(1, 2))), err
	}
	frame, err := t30Frame(args)
	return slices.Concat(V21(level, frame), Silence(300*time.Millisecond)), err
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
	args = append(args, "", "", "", "")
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
	case "sound":
		sound, err := soundOf(args[1:])
		for n, samples := range slices.Collect(slices.Chunk(sound.G711(pt == 8), packetSamples)) {
			after := time.Duration(n) * packetTime
			emit(after, append(nextRTP(after)[:12], samples...))
		}
		return err
	case "event":
		event, err := strconv.Atoi(args[1])
		emit(0, append(nextRTP(0)[:12], byte(event), 0, 0, 0))
		return err
	}
	frame, err := t30Frame(args)
	preamble, ifp := s.inUDPTL("\x06"), s.inUDPTL("\xc0\x02\x80\x00"+string(rune(len(frame)-1))+frame+"\x40")
	if emit(0, preamble); !slices.Contains(args, "missed") {
		emit(time.Millisecond, ifp)
	} else {
		emit(2*time.Millisecond, s.inUDPTL("\x00"))
	}
	return err
}
