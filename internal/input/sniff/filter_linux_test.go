package sniff

import (
	"net/netip"
	"testing"

	"golang.org/x/net/bpf"
	"golang.org/x/sys/unix"

	"github.com/mgcpdump/mgcpdump/internal/input/packet"
)

// passes runs the filter on an IP packet, with the kernel's own ways of addressing replaced by plain ones.
func passes(t *testing.T, noMedia bool, ip []byte) bool {
	program := filterProgram(noMedia)
	for i, step := range program {
		switch step := step.(type) {
		case bpf.LoadExtension:
			program[i] = bpf.LoadConstant{Val: map[byte]uint32{4: unix.ETH_P_IP, 6: unix.ETH_P_IPV6}[ip[0]>>4]}
		case bpf.LoadAbsolute:
			program[i] = bpf.LoadAbsolute{Off: step.Off - network, Size: step.Size}
		case bpf.LoadIndirect:
			program[i] = bpf.LoadIndirect{Off: step.Off - network, Size: step.Size}
		case bpf.LoadMemShift:
			program[i] = bpf.LoadMemShift{Off: step.Off - network}
		}
	}
	machine, err := bpf.NewVM(program)
	if err != nil {
		t.Fatal(err)
	}
	kept, err := machine.Run(ip)
	if err != nil {
		t.Fatal(err)
	}
	return kept > 0
}

func TestTheKernelPassesNoTCPButTheBackhaul(t *testing.T) {
	for _, host := range []string{"192.0.2.1", "2001:db8::1"} {
		at := func(port uint16) netip.AddrPort { return netip.AddrPortFrom(netip.MustParseAddr(host), port) }
		for ports, want := range map[[2]uint16]bool{{20000, 2428}: true, {2428, 20000}: true, {20000, 443}: false} {
			if ip, err := packet.TCP(at(ports[0]), at(ports[1]), 0, packet.Segment{}); err != nil || passes(t, true, ip) != want {
				t.Errorf("TCP of %s between ports %v: want %v; %v", host, ports, want, err)
			}
		}
		mgcp, _ := packet.UDP(at(2427), at(2727), 0, []byte("200 1"))
		rtp, _ := packet.UDP(at(4000), at(5000), 0, []byte{0x80, 0, 0, 0})
		if !passes(t, true, mgcp) || !passes(t, false, rtp) || passes(t, true, rtp) != at(0).Addr().Is6() {
			t.Errorf("UDP of %s is filtered wrongly", host)
		}
	}
}
