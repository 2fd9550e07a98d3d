package sniff

import (
	"golang.org/x/net/bpf"
	"golang.org/x/sys/unix"
)

// filter drops only what cannot hold MGCP: ARP, plain TCP and, if it is not
// wanted, plain RTP. MGCP is known by content, so no port is left out, and
// fragments, tags and tunnels pass unopened.
func filter(noMedia bool) (*unix.SockFprog, error) {
	const (
		network    = 1<<32 - 0x100000 // SKF_NET_OFF: from the IP header on, whatever the link
		drop, pass = 17, 18           // positions in the program

		nextHeaderAt, fragmentAt = 6, 6       // in the headers of IPv6 and of IPv4
		fragmentAndProtocol      = 0x3fff00ff // what this leaves equals the protocol, unless the packet is a fragment
		udpSize, rtpVersion      = 8, 2
		dnsPort, vxlanWithGroup  = 53, 0x88 // a DNS id may start as RTP does, and so do these flags
	)
	to := func(target, from uint8) uint8 { return target - from - 1 }
	ifRTP := to(pass, 16)
	if noMedia {
		ifRTP = to(drop, 16)
	}
	program, err := bpf.Assemble([]bpf.Instruction{
		0:    bpf.LoadExtension{Num: bpf.ExtProto},
		1:    bpf.JumpIf{Val: unix.ETH_P_ARP, SkipTrue: to(drop, 1)},
		2:    bpf.JumpIf{Val: unix.ETH_P_IPV6, SkipFalse: to(5, 2)},
		3:    bpf.LoadAbsolute{Off: network + nextHeaderAt, Size: 1},
		4:    bpf.JumpIf{Val: unix.IPPROTO_TCP, SkipTrue: to(drop, 4), SkipFalse: to(pass, 4)},
		5:    bpf.JumpIf{Val: unix.ETH_P_IP, SkipFalse: to(pass, 5)},
		6:    bpf.LoadAbsolute{Off: network + fragmentAt, Size: 4}, // flags, fragment offset, TTL and protocol
		7:    bpf.ALUOpConstant{Op: bpf.ALUOpAnd, Val: fragmentAndProtocol},
		8:    bpf.JumpIf{Val: unix.IPPROTO_TCP, SkipTrue: to(drop, 8)},
		9:    bpf.JumpIf{Val: unix.IPPROTO_UDP, SkipFalse: to(pass, 9)},
		10:   bpf.LoadMemShift{Off: network},
		11:   bpf.LoadIndirect{Off: network, Size: 2}, // the source port
		12:   bpf.JumpIf{Val: dnsPort, SkipTrue: to(pass, 12)},
		13:   bpf.LoadIndirect{Off: network + udpSize, Size: 1},
		14:   bpf.JumpIf{Val: vxlanWithGroup, SkipTrue: to(pass, 14)},
		15:   bpf.ALUOpConstant{Op: bpf.ALUOpShiftRight, Val: 6},
		16:   bpf.JumpIf{Val: rtpVersion, SkipTrue: ifRTP, SkipFalse: to(pass, 16)},
		drop: bpf.RetConstant{Val: 0},
		pass: bpf.RetConstant{Val: longestFrame},
	})
	if err != nil {
		return nil, err
	}
	raw := make([]unix.SockFilter, len(program))
	for i, step := range program {
		raw[i] = unix.SockFilter{Code: step.Op, Jt: step.Jt, Jf: step.Jf, K: step.K}
	}
	return &unix.SockFprog{Len: uint16(len(raw)), Filter: &raw[0]}, nil
}
