package scenario

import (
	"bytes"
	"cmp"
	"fmt"
	"io"
	"net/netip"
	"slices"
	"time"

	"github.com/google/gopacket"
	"github.com/google/gopacket/layers"
	"github.com/google/gopacket/pcapgo"

	"github.com/mgcpdump/mgcpdump/internal/input/packet"
)

// Start is when every scenario begins.
var Start = time.Date(2025, 3, 14, 10, 0, 0, 0, time.UTC)

// Packet is one frame of a scenario. One with no addresses only shows that time has passed.
type Packet struct {
	Time     time.Duration // after Start
	Src, Dst netip.AddrPort
	Payload  []byte
	ID       uint16 // IPv4's
	Snap     int    // bytes of the payload that are captured; 0 is all
	// Bounced makes it an ICMP "port unreachable" from Dst that quotes the datagram.
	Bounced bool
	IsMGCP  bool
	TCP     *packet.Segment // makes it TCP; Payload stands for the segment's own
}

// IP returns the whole packet, from its IP header on.
func (p *Packet) IP() []byte {
	if !p.Src.IsValid() { // a time server's broadcast, which means nothing to us
		const broadcastV4, size = 0x25, 48
		ntp := Packet{Src: netip.MustParseAddrPort("192.0.2.123:123"), Dst: netip.MustParseAddrPort("192.0.2.255:123")}
		ntp.Payload = []byte{0: broadcastV4, size - 1: 0}
		return ntp.IP()
	}
	ip, err := packet.UDP(p.Src, p.Dst, p.ID, p.Payload)
	if p.TCP != nil {
		segment := *p.TCP
		segment.Payload = p.Payload
		ip, err = packet.TCP(p.Src, p.Dst, p.ID, segment)
	}
	if err == nil && p.Bounced {
		ip, err = packet.Bounced(p.Dst.Addr(), p.Src.Addr(), p.ID, ip)
	}
	if err != nil {
		panic(err) // the layers are our own, and always fit together
	}
	return ip
}

// Ethernet returns the whole frame, unpadded.
func (p *Packet) Ethernet() []byte { return InEthernet(p.IP()) }

// InEthernet puts an IP packet in a frame whose addresses follow from its own.
func InEthernet(ip []byte) []byte {
	if ip[0]>>4 == 6 {
		return slices.Concat([]byte{2, 0}, ip[36:40], []byte{2, 0}, ip[20:24], []byte{0x86, 0xdd}, ip)
	}
	return slices.Concat([]byte{2, 0}, ip[16:20], []byte{2, 0}, ip[12:16], []byte{8, 0}, ip)
}

// Writer writes packets as a pcap file.
type Writer struct{ out *pcapgo.Writer }

// NewWriter starts the file.
func NewWriter(to io.Writer) (*Writer, error) {
	out := pcapgo.NewWriter(to)
	return &Writer{out}, out.WriteFileHeader(65535, layers.LinkTypeEthernet)
}

// Write adds one packet.
func (w *Writer) Write(p *Packet) error {
	frame := p.Ethernet()
	kept := len(frame)
	if p.Snap > 0 {
		kept -= max(len(p.Payload)-p.Snap, 0)
	}
	return w.out.WritePacket(gopacket.CaptureInfo{Timestamp: Start.Add(p.Time), CaptureLength: kept, Length: len(frame)}, frame[:kept])
}

// Pcapng returns the packets of several interfaces as the bytes of one pcapng file, in order of time.
func Pcapng(interfaces ...[]Packet) []byte {
	type numbered struct {
		*Packet
		index int
	}
	var file bytes.Buffer
	var all []numbered
	named := func(index int) pcapgo.NgInterface {
		return pcapgo.NgInterface{Name: fmt.Sprint("eth", index), LinkType: layers.LinkTypeEthernet}
	}
	w, _ := pcapgo.NewNgWriterInterface(&file, named(0), pcapgo.NgWriterOptions{}) // a buffer takes all that it is given
	for index, packets := range interfaces {
		if index > 0 {
			_, _ = w.AddInterface(named(index))
		}
		for i := range packets {
			all = append(all, numbered{&packets[i], index})
		}
	}
	slices.SortStableFunc(all, func(a, b numbered) int { return cmp.Compare(a.Time, b.Time) })
	for _, p := range all {
		frame, at := p.Ethernet(), Start.Add(p.Time).Truncate(time.Microsecond) // as in Pcap
		info := gopacket.CaptureInfo{Timestamp: at, CaptureLength: len(frame), Length: len(frame), InterfaceIndex: p.index}
		_ = w.WritePacket(info, frame)
	}
	_ = w.Flush()
	return file.Bytes()
}

// Pcap returns packets as the bytes of a pcap file.
func Pcap(packets []Packet) []byte {
	var file bytes.Buffer
	w, _ := NewWriter(&file) // a buffer takes all that it is given
	for i := range packets {
		_ = w.Write(&packets[i])
	}
	return file.Bytes()
}
