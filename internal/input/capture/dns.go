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
	if !isModestAnswer(payload) {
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

// isModestAnswer reads the header (RFC 1035 §4.1.1), so that gopacket is spared what cannot be of use.
func isModestAnswer(p []byte) bool {
	const headerSize, responseBit, mostRecords = 12, 0x80, 64
	if len(p) < headerSize || p[2]&responseBit == 0 {
		return false
	}
	questions, answers, authorities, additional := be16(p[4:]), be16(p[6:]), be16(p[8:]), be16(p[10:])
	return questions == 1 && answers > 0 && max(answers, authorities, additional) <= mostRecords
}

func (d *Decoder) addName(name string, addr netip.Addr) {
	d.markTime()
	out := d.add(Name)
	out.Payload, out.Src = name, netip.AddrPortFrom(addr.Unmap(), 0)
}
