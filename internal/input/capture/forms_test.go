package capture_test

import (
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"io"
	"math/bits"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/klauspost/compress/zstd"
	"github.com/ulikunitz/xz"

	"github.com/mgcpdump/mgcpdump/internal/input/capture"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenario"
)

// This file builds captures in all the forms that are read.

type record struct {
	time time.Time
	link capture.LinkType
	data []byte
}

type byteOrder = binary.AppendByteOrder

var le, be byteOrder = binary.LittleEndian, binary.BigEndian

func words(order byteOrder, values ...uint32) (out []byte) {
	for _, v := range values {
		out = order.AppendUint32(out, v)
	}
	return out
}

func halves(order byteOrder, values ...int) (out []byte) {
	for _, v := range values {
		out = order.AppendUint16(out, uint16(v))
	}
	return out
}

func join(parts ...[]byte) []byte { return slices.Concat(parts...) }

func pcapAs(order byteOrder, magic uint32, tick, extra int) func([]record) []byte {
	return func(records []record) []byte {
		file := join(words(order, magic), halves(order, 2, 4), words(order, 0, 0, 65535, uint32(records[0].link)))
		for _, r := range records {
			size := uint32(len(r.data))
			header := words(order, uint32(r.time.Unix()), uint32(r.time.Nanosecond()/tick), size, size)
			file = append(file, join(header, make([]byte, extra), r.data)...)
		}
		return file
	}
}

var pcap = pcapAs(le, 0xa1b2c3d4, 1000, 0)

func block(order byteOrder, kind uint32, parts ...[]byte) []byte {
	body := join(parts...)
	body = append(body, make([]byte, -len(body)&3)...)
	return join(words(order, kind, uint32(len(body)+12)), body, words(order, uint32(len(body)+12)))
}

func section(order byteOrder) []byte {
	return block(order, 0x0a0d0d0a, words(order, 0x1a2b3c4d), halves(order, 1, 0), words(order, 0xffffffff, 0xffffffff))
}

// pcapngAs counts time in units of 1/perSecond from an offset, which resolution encodes.
func pcapngAs(order byteOrder, kind uint32, resolution byte, perSecond uint64) func([]record) []byte {
	return func(records []record) []byte {
		file, offset := section(order), scenario.Start.Unix()
		var links []capture.LinkType
		for _, r := range records {
			if !slices.Contains(links, r.link) {
				links = append(links, r.link)
				file = append(file, block(order, 1, halves(order, int(r.link), 0, 0, 0, 9, 1), []byte{resolution, 0, 0, 0},
					halves(order, 14, 8), order.AppendUint64(nil, uint64(offset)), words(order, 0))...)
			}
			high, low := bits.Mul64(uint64(r.time.Sub(scenario.Start)), perSecond)
			stamp, _ := bits.Div64(high, low, 1e9)
			id := words(order, uint32(slices.Index(links, r.link)))
			size := uint32(len(r.data))
			if kind == 2 {
				id = halves(order, slices.Index(links, r.link), 0)
			}
			file = append(file, block(order, kind, id, words(order, uint32(stamp>>32), uint32(stamp), size, size), r.data)...)
		}
		return file
	}
}

var pcapng = pcapngAs(le, 6, 9, 1e9)

func packed(t testing.TB, start func(io.Writer) (io.WriteCloser, error), data []byte) []byte {
	var out bytes.Buffer
	w, err := start(&out)
	if err == nil {
		_, err = w.Write(data)
	}
	if err != nil || w.Close() != nil {
		t.Fatal("cannot compress", err)
	}
	return out.Bytes()
}

func gzipped(w io.Writer) (io.WriteCloser, error) { return gzip.NewWriter(w), nil }
func zstded(w io.Writer) (io.WriteCloser, error)  { return zstd.NewWriter(w) }
func xzed(w io.Writer) (io.WriteCloser, error)    { return xz.NewWriter(w) }

var outerID int

func ipv4(protocol byte, payload ...[]byte) []byte {
	outerID++
	addresses := []byte{203, 0, 113, 1, 203, 0, 113, 2}
	return join([]byte{0x45, 0}, halves(be, 20+len(join(payload...)), outerID, 0), []byte{64, protocol, 0, 0}, addresses, join(payload...))
}

func udp(port int, payload ...[]byte) []byte {
	return ipv4(17, halves(be, 50000, port, 8+len(join(payload...)), 0), join(payload...))
}

func ether(kind int, payload ...[]byte) []byte {
	return join([]byte{2, 0, 0, 0, 0, 1, 2, 0, 0, 0, 0, 2}, halves(be, kind), join(payload...))
}

func gre(flags, kind int, payload ...[]byte) []byte {
	return ether(0x0800, ipv4(47, halves(be, flags, kind), join(payload...)))
}

// inIPv6 moves a packet to IPv6, behind some extension headers.
func inIPv6(ip []byte, next byte, extensions ...byte) []byte {
	prefix := []byte{0x20, 0x01, 0x0d, 0xb8, 11: 0}
	addresses := join(prefix, ip[12:16], prefix, ip[16:20])
	return join([]byte{0x60, 0, 0, 0}, halves(be, len(ip)-20+len(extensions)), []byte{next, 64}, addresses, extensions, ip[20:])
}

// fragments cuts an IPv4 packet into pieces of 16 bytes, for either version of IP.
func fragments(ip []byte, version int) (frames [][]byte) {
	for at := 20; at < len(ip); at += 16 {
		piece := join(ip[:20], ip[at:min(at+16, len(ip))])
		more := min(max(len(ip)-at-16, 0), 1)
		copy(piece[2:], halves(be, len(piece)))
		copy(piece[6:], halves(be, more<<13|(at-20)/8))
		if version == 6 {
			piece = inIPv6(piece, 44, join([]byte{17, 0}, halves(be, (at-20)|more, 0), ip[4:6])...)
		}
		frames = append(frames, scenario.InEthernet(piece))
	}
	return frames
}

type wrapping struct {
	link capture.LinkType
	wrap func(ip []byte) [][]byte
}

func behind(link capture.LinkType, header []byte) wrapping {
	return wrapping{link, func(ip []byte) [][]byte { return [][]byte{join(header, ip)} }}
}

func inside(wrap func(ip []byte) []byte) wrapping {
	return wrapping{capture.LinkEthernet, func(ip []byte) [][]byte { return [][]byte{wrap(ip)} }}
}

func tagged(kind int, header ...int) wrapping {
	return behind(capture.LinkEthernet, ether(kind, halves(be, header...)))
}

var inner = scenario.InEthernet

var wrappings = map[string]wrapping{
	"Ethernet": inside(inner), "raw": behind(101, nil), "raw IPv4": behind(228, nil), "BSD loopback": behind(0, words(le, 2)),
	"OpenBSD loopback": behind(108, words(be, 2)),
	"cooked":           behind(113, halves(be, 0, 1, 6, 0, 0, 0, 0, 0x0800)),
	"cooked v2":        behind(276, halves(be, 0x0800, 0, 0, 1, 1, 6, 0, 0, 0, 0)),
	"Cisco HDLC":       behind(104, halves(be, 0x0f00, 0x0800)), "PPP": behind(9, halves(be, 0xff03, 0x21)),
	"compressed PPP": behind(9, []byte{0x21}),
	"VLAN":           tagged(0x8100, 7, 0x0800), "QinQ": tagged(0x88a8, 7, 0x8100, 8, 0x0800),
	"old QinQ": tagged(0x9100, 7, 0x8100, 8, 0x0800),
	"VN-Tag":   tagged(0x8926, 0, 0, 0x0800), "MPLS": tagged(0x8847, 1, 64, 2, 0x140),
	"PPPoE":              inside(func(ip []byte) []byte { return ether(0x8864, halves(be, 0x1100, 1, len(ip)+2, 0x21), ip) }),
	"pseudowire":         inside(func(ip []byte) []byte { return ether(0x8847, halves(be, 2, 0x140, 0, 1), inner(ip)) }),
	"bare pseudowire":    inside(func(ip []byte) []byte { return ether(0x8847, halves(be, 2, 0x140), inner(ip)) }),
	"FCS and padding":    inside(func(ip []byte) []byte { return join(inner(ip), []byte("\x00\x00\x00\x00\r\n.\r\nQ: x")) }),
	"IP in IP":           inside(func(ip []byte) []byte { return ether(0x0800, ipv4(4, ip)) }),
	"GRE":                inside(func(ip []byte) []byte { return gre(0xb000, 0x0800, words(be, 0, 1, 2), ip) }),
	"GRE with a route":   inside(func(ip []byte) []byte { return gre(0x4000, 0x0800, words(be, 0, 0x08000004, 1, 0), ip) }),
	"Ethernet in GRE":    inside(func(ip []byte) []byte { return gre(0, 0x6558, inner(ip)) }),
	"ERSPAN I":           inside(func(ip []byte) []byte { return gre(0, 0x88be, inner(ip)) }),
	"ERSPAN II":          inside(func(ip []byte) []byte { return gre(0x1000, 0x88be, words(be, 1, 1<<28, 0), inner(ip)) }),
	"ERSPAN III":         inside(func(ip []byte) []byte { return gre(0x1000, 0x22eb, words(be, 1, 2<<28, 0, 1, 0, 0), inner(ip)) }),
	"VXLAN":              inside(func(ip []byte) []byte { return ether(0x0800, udp(4789, words(be, 8<<24, 5<<8), inner(ip))) }),
	"TrustSec":           tagged(0x8909, 0x0101, 1, 5, 0x0800),
	"VXLAN with a group": inside(func(ip []byte) []byte { return ether(0x0800, udp(4789, words(be, 0x88<<24|5, 5<<8), inner(ip))) }),
	"GENEVE":             inside(func(ip []byte) []byte { return ether(0x0800, udp(6081, words(be, 0x6558, 5<<8), inner(ip))) }),
	"IP in GENEVE": inside(func(ip []byte) []byte {
		return ether(0x0800, udp(6081, words(be, 2<<24|0x0800, 0, 0x01080101, 7), ip))
	}),
	"DOCSIS":                 behind(143, join([]byte{1, 2, 0, 0, 9, 9, 0, 0}, ether(0x0800))),
	"Juniper":                behind(178, join([]byte("MGC\x80\x00\x03\x03\x01\x01"), ether(0x0800))),
	"Juniper without a link": behind(178, []byte("MGC\x03\x02\x00\x00\x00")),
	"PKTAP":                  behind(258, join(words(le, 16, 1, 1, 0), ether(0x0800))), "raw in old PKTAP": behind(149, words(le, 12, 1, 12)),
	"NFLOG":            behind(239, join(words(be, 2<<24), halves(le, 5, 10, 0, 0, 0, 9))),
	"big-endian NFLOG": behind(239, join(words(be, 2<<24), halves(be, 8, 1, 0, 0, 0, 9))),
	"exported IP":      behind(252, join(halves(be, 12, 4), []byte("ip\x00\x00"), words(be, 0))),
	"exported payload": {252, func(ip []byte) [][]byte {
		tag := func(number int, value ...[]byte) []byte { return join(halves(be, number, 4), join(value...)) }
		none := []byte{0, 0}
		tags := join(tag(20, ip[12:16]), tag(21, ip[16:20]), tag(24, words(be, 3)), tag(25, none, ip[20:22]), tag(26, none, ip[22:24]))
		return [][]byte{join(tags, words(be, 0), ip[28:])}
	}},
	"TZSP": inside(func(ip []byte) []byte {
		return ether(0x0800, udp(37008, []byte{1, 0, 0, 1, 10, 1, 5, 0, 1}, inner(ip)))
	}),
	"IPv6 with extensions":   inside(func(ip []byte) []byte { return inner(inIPv6(ip, 0, 60, 0, 1, 4, 0, 0, 0, 0, 17, 0, 1, 4, 0, 0, 0, 0)) }),
	"raw IPv6":               {229, func(ip []byte) [][]byte { return [][]byte{inIPv6(ip, 17)} }},
	"mirrored":               {1, func(ip []byte) [][]byte { return [][]byte{inner(ip), inner(ip)} }},
	"fragments":              {1, func(ip []byte) [][]byte { return fragments(ip, 4) }},
	"IPv6 fragments":         {1, func(ip []byte) [][]byte { return fragments(ip, 6) }},
	"fragments of a tunnel":  {1, func(ip []byte) [][]byte { return fragments(gre(0, 0x88be, inner(ip))[14:], 4) }},
	"doubled and disordered": {1, func(ip []byte) [][]byte { return shuffled(slices.Repeat(fragments(ip, 4), 2)) }},
}

func shuffled(frames [][]byte) [][]byte {
	rand.New(rand.NewPCG(1, uint64(len(frames)))).Shuffle(len(frames), func(i, j int) { frames[i], frames[j] = frames[j], frames[i] })
	return frames
}

func (w wrapping) records(packets []scenario.Packet) (records []record) {
	for _, p := range packets {
		for _, frame := range w.wrap(p.IP()) {
			records = append(records, record{scenario.Start.Add(p.Time), w.link, frame})
		}
	}
	return records
}
