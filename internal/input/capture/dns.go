package capture

import (
	"net/netip"

	"github.com/google/gopacket"
	"github.com/google/gopacket/layers"
)

const dnsPort = 53

// dns keeps the addresses in an answer, under the name that was asked for and
// under the name that an alias led to.
func (d *Decoder) dns(payload []byte) {
	const header, mostRecords = 12, 64
	if len(payload) < header || payload[2] < 0x80 || be16(payload[4:]) != 1 || be16(payload[6:])-1 >= mostRecords ||
		be16(payload[8:]) > mostRecords || be16(payload[10:]) > mostRecords {
		return
	}
	answer, ok := gopacket.NewPacket(payload, layers.LayerTypeDNS, gopacket.NoCopy).Layer(layers.LayerTypeDNS).(*layers.DNS)
	if !ok || len(answer.Questions) != 1 {
		return
	}
	asked := string(answer.Questions[0].Name)
	for _, record := range answer.Answers {
		if addr, ok := netip.AddrFromSlice(record.IP); ok {
			d.addName(asked, addr)
			if string(record.Name) != asked {
				d.addName(string(record.Name), addr)
			}
		}
	}
}

func (d *Decoder) addName(name string, addr netip.Addr) {
	out := d.add(Name)
	out.Payload, out.Src = name, netip.AddrPortFrom(addr.Unmap(), 0)
}
