package sniff

import (
	"golang.org/x/net/bpf"
	"golang.org/x/sys/unix"

	"github.com/mgcpdump/mgcpdump/internal/input/capture"
)

const network = 1<<32 - 0x100000 // SKF_NET_OFF: from the IP header on, whatever the link

// filterProgram drops only what cannot hold MGCP: ARP, TCP other than a PRI's backhaul and, if it is not
// wanted, plain RTP. MGCP is known by content, so no port is left out, and
// fragments, tags and tunnels pass unopened.
func filterProgram(noMedia bool) []bpf.Instruction {
	const (
		tcp, drop, pass = 12, 23, 24 // positions in the program

		nextHeaderAt, fragmentAt = 6, 6       // in the headers of IPv6 and of IPv4
		fragmentAndProtocol      = 0x3fff00ff // what this leaves equals the protocol, unless the packet is a fragment
		ipv6Size                 = 40
		udpSize, rtpVersion      = 8, 2
		dnsPort, vxlanWithGroup  = 53, 0x88 // a DNS id may start as RTP does, and so do these flags
	)
	to := func(target, from uint8) uint8 { return target - from - 1 }
	ifRTP := to(pass, 22)
	if noMedia {
		ifRTP = to(drop, 22)
	}
	return []bpf.Instruction{
		0:    bpf.LoadExtension{Num: bpf.ExtProto},
		1:    bpf.JumpIf{Val: unix.ETH_P_ARP, SkipTrue: to(drop, 1)},
		2:    bpf.JumpIf{Val: unix.ETH_P_IPV6, SkipFalse: to(7, 2)},
		3:    bpf.LoadAbsolute{Off: network + nextHeaderAt, Size: 1},
		4:    bpf.JumpIf{Val: unix.IPPROTO_TCP, SkipFalse: to(pass, 4)},
		5:    bpf.LoadConstant{Dst: bpf.RegX, Val: ipv6Size},
		6:    bpf.Jump{Skip: uint32(to(tcp, 6))},
		7:    bpf.JumpIf{Val: unix.ETH_P_IP, SkipFalse: to(pass, 7)},
		8:    bpf.LoadMemShift{Off: network},
		9:    bpf.LoadAbsolute{Off: network + fragmentAt, Size: 4}, // flags, fragment offset, TTL and protocol
		10:   bpf.ALUOpConstant{Op: bpf.ALUOpAnd, Val: fragmentAndProtocol},
		11:   bpf.JumpIf{Val: unix.IPPROTO_TCP, SkipFalse: to(16, 11)},
		tcp:  bpf.LoadIndirect{Off: network, Size: 2}, // the source port
		13:   bpf.JumpIf{Val: capture.BackhaulPort, SkipTrue: to(pass, 13)},
		14:   bpf.LoadIndirect{Off: network + 2, Size: 2},
		15:   bpf.JumpIf{Val: capture.BackhaulPort, SkipTrue: to(pass, 15), SkipFalse: to(drop, 15)},
		16:   bpf.JumpIf{Val: unix.IPPROTO_UDP, SkipFalse: to(pass, 16)},
		17:   bpf.LoadIndirect{Off: network, Size: 2},
		18:   bpf.JumpIf{Val: dnsPort, SkipTrue: to(pass, 18)},
		19:   bpf.LoadIndirect{Off: network + udpSize, Size: 1},
		20:   bpf.JumpIf{Val: vxlanWithGroup, SkipTrue: to(pass, 20)},
		21:   bpf.ALUOpConstant{Op: bpf.ALUOpShiftRight, Val: 6},
		22:   bpf.JumpIf{Val: rtpVersion, SkipTrue: ifRTP, SkipFalse: to(pass, 22)},
		drop: bpf.RetConstant{Val: 0},
		pass: bpf.RetConstant{Val: longestFrame},
	}
}

func filter(noMedia bool) (*unix.SockFprog, error) {
	program, err := bpf.Assemble(filterProgram(noMedia))
	if err != nil {
		return nil, err
	}
	raw := make([]unix.SockFilter, len(program))
	for i, step := range program {
		raw[i] = unix.SockFilter{Code: step.Op, Jt: step.Jt, Jf: step.Jf, K: step.K}
	}
	return &unix.SockFprog{Len: uint16(len(raw)), Filter: &raw[0]}, nil
}
