package sniff

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"net"
	"os"
	"sync/atomic"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/mgcpdump/mgcpdump/internal/input/capture"
)

const (
	blockSize    = 256 << 10
	longestFrame = 66 << 10
	// blockTimeout is how long the kernel holds a block that is not full, in ms.
	blockTimeout = 25
	tagSize      = 4
)

// Ring is a TPACKET_V3 ring on one interface. It is for one goroutine.
type Ring struct {
	name   string
	fd     int
	index  int
	memory []byte

	block      int  // the one being read, or awaited
	held       bool // it is ours, and not yet given back
	left, next uint32
}

// Open starts capturing.
func Open(name string, options Options) (*Ring, error) {
	r := &Ring{name: name, fd: -1}
	err := r.open(options)
	if errors.Is(err, os.ErrPermission) {
		program, _ := os.Executable()
		grant := "sudo setcap cap_net_raw+ep " + cmp.Or(program, "mgcpdump")
		err = fmt.Errorf("%w; it needs CAP_NET_RAW: run it with sudo, or grant that once with: %s", err, grant)
	}
	if err != nil {
		r.Close()
		return nil, fmt.Errorf("cannot capture on %s: %w", name, err)
	}
	return r, nil
}

func (r *Ring) open(options Options) (err error) {
	index := 0
	if r.name != Any {
		found, err := net.InterfaceByName(r.name)
		if err != nil {
			return errors.New(`there is no such interface; "mgcpdump live --list-interfaces" shows them`)
		}
		index = found.Index
	}
	// With protocol 0 nothing arrives until the filter and the ring are in place.
	if r.fd, err = unix.Socket(unix.AF_PACKET, unix.SOCK_RAW|unix.SOCK_CLOEXEC, 0); err != nil {
		return err
	}
	program, err := filter(options.NoMedia)
	if err != nil {
		return err
	}
	blocks := uint32(min(max(options.Buffer/blockSize, 4), 1<<13))
	err = cmp.Or(
		unix.SetsockoptSockFprog(r.fd, unix.SOL_SOCKET, unix.SO_ATTACH_FILTER, program),
		unix.SetsockoptInt(r.fd, unix.SOL_PACKET, unix.PACKET_VERSION, unix.TPACKET_V3),
		unix.SetsockoptInt(r.fd, unix.SOL_PACKET, unix.PACKET_RESERVE, tagSize),
		unix.SetsockoptTpacketReq3(r.fd, unix.SOL_PACKET, unix.PACKET_RX_RING,
			&unix.TpacketReq3{Block_size: blockSize, Block_nr: blocks, Frame_size: blockSize, Frame_nr: blocks, Retire_blk_tov: blockTimeout}))
	if err != nil {
		return err
	}
	if r.memory, err = unix.Mmap(r.fd, 0, int(blocks)*blockSize, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_SHARED); err != nil {
		return err
	}
	return r.bind(index)
}

func (r *Ring) bind(index int) error {
	all := binary.NativeEndian.Uint16(binary.BigEndian.AppendUint16(nil, unix.ETH_P_ALL))
	if err := unix.Bind(r.fd, &unix.SockaddrLinklayer{Protocol: all, Ifindex: index}); err != nil || index == 0 {
		return err
	}
	r.index = index
	// The kernel ends this by itself when the socket closes, even after a crash.
	promiscuous := &unix.PacketMreq{Ifindex: int32(index), Type: unix.PACKET_MR_PROMISC}
	return unix.SetsockoptPacketMreq(r.fd, unix.SOL_PACKET, unix.PACKET_ADD_MEMBERSHIP, promiscuous)
}

// Up reports whether the link is up, and has been since the last call. An
// interface that was removed and made again is taken up anew.
func (r *Ring) Up() bool {
	if r.name == Any {
		return true
	}
	wentDown, _ := unix.GetsockoptInt(r.fd, unix.SOL_SOCKET, unix.SO_ERROR)
	request, err := unix.NewIfreq(r.name)
	if err != nil || unix.IoctlIfreq(r.fd, unix.SIOCGIFINDEX, request) != nil {
		return false
	}
	if index := int(request.Uint32()); index != r.index {
		_ = r.bind(index) // the next call tries again
		return false
	}
	const running = unix.IFF_UP | unix.IFF_RUNNING
	return unix.IoctlIfreq(r.fd, unix.SIOCGIFFLAGS, request) == nil && request.Uint16()&running == running && wentDown == 0
}

func (r *Ring) header() *unix.TpacketHdrV1 {
	const afterVersion = 8
	return (*unix.TpacketHdrV1)(unsafe.Pointer(&r.memory[r.block*blockSize+afterVersion]))
}

// Next fills in the next frame but for its number, if there is one; it never
// waits. The frame's bytes are good until the next call. dropped counts packets
// that the kernel had no room for, some time between the last frame and now.
func (r *Ring) Next(f *capture.Frame) (ok bool, dropped int64) {
	for {
		for r.left > 0 {
			if r.read(f) {
				return true, dropped
			}
		}
		if r.held {
			atomic.StoreUint32(&r.header().Block_status, unix.TP_STATUS_KERNEL)
			r.block, r.held = (r.block+1)%(len(r.memory)/blockSize), false
		}
		// Asking only here puts a loss behind the frames that came before it.
		status := atomic.LoadUint32(&r.header().Block_status)
		if status&unix.TP_STATUS_USER == 0 || status&unix.TP_STATUS_LOSING != 0 {
			if stats, err := unix.GetsockoptTpacketStatsV3(r.fd, unix.SOL_PACKET, unix.PACKET_STATISTICS); err == nil {
				dropped += int64(stats.Drops)
			}
		}
		if status&unix.TP_STATUS_USER == 0 {
			return false, dropped
		}
		r.held, r.left, r.next = true, r.header().Num_pkts, r.header().Offset_to_first_pkt
	}
}

func (r *Ring) read(f *capture.Frame) (wanted bool) {
	slot := r.memory[r.block*blockSize+int(r.next):]
	packet := (*unix.Tpacket3Hdr)(unsafe.Pointer(&slot[0]))
	link := *(*unix.RawSockaddrLinklayer)(unsafe.Pointer(&slot[unix.SizeofTpacket3Hdr]))
	r.left, r.next = r.left-1, r.next+packet.Next_offset
	if link.Hatype == unix.ARPHRD_LOOPBACK && link.Pkttype == unix.PACKET_OUTGOING {
		return false // it comes in again
	}
	start, end := int(packet.Mac), int(packet.Mac)+int(packet.Snaplen)
	*f = capture.Frame{Time: int64(packet.Sec)*1e9 + int64(packet.Nsec), Link: capture.LinkEthernet}
	switch {
	case link.Hatype != unix.ARPHRD_ETHER && link.Hatype != unix.ARPHRD_LOOPBACK: // the kernel leaves room for this header
		start, f.Link = min(int(packet.Net), end)-16, capture.LinkCooked
		header := binary.BigEndian.AppendUint16(slot[start:start], uint16(link.Pkttype))
		header = binary.BigEndian.AppendUint16(binary.BigEndian.AppendUint16(header, link.Hatype), uint16(link.Halen))
		binary.NativeEndian.PutUint16(append(header, link.Addr[:]...)[14:16], link.Protocol)
	case packet.Status&unix.TP_STATUS_VLAN_VALID != 0: // evidence should show the tag that the kernel took out
		start -= tagSize
		copy(slot[start:], slot[start+tagSize:][:12])
		binary.BigEndian.PutUint32(slot[start+12:], uint32(cmp.Or(packet.Hv1.Vlan_tpid, unix.ETH_P_8021Q))<<16|packet.Hv1.Vlan_tci&0xffff)
	}
	f.Data = slot[start:end]
	f.Length = int(packet.Len) + int(packet.Mac) - start
	return true
}

// Close ends the capture.
func (r *Ring) Close() {
	if r.memory != nil {
		_ = unix.Munmap(r.memory) // there is nothing to lose
	}
	if r.fd >= 0 {
		_ = unix.Close(r.fd)
	}
}
