package capture

import (
	"bytes"
	"fmt"
	"math/bits"
	"net/netip"
)

// The block types of pcapng.
const (
	sectionBlock      = 0x0a0d0d0a
	interfaceBlock    = 1
	obsoleteBlock     = 2
	simpleBlock       = 3
	nameBlock         = 4
	statisticsBlock   = 5
	packetBlock       = 6
	journalBlock      = 9
	customBlock       = 0x00000bad
	customBlockNoCopy = 0x40000bad

	byteOrderMagic = 0x1a2b3c4d
)

// MaxBlock is the longest pcapng block that is held in memory. Blocks that
// mean nothing to us are passed over whatever their size.
const MaxBlock = 16 << 20

const (
	mostInterfaces = 65536
	lastInterface  = 255 // that a Frame tells from those after it

	emptyBlockSize       = 12 // a type, and the length twice
	packetFieldsSize     = 20 // of a packet block's body, before the packet
	statisticsFieldsSize = 12 // of a statistics block's body, before the options
)

type ngInterface struct {
	name      string
	link      LinkType
	snapLen   uint32
	perSecond uint64 // 0 stands for 2^64
	offset    int64  // seconds
	dropped   int64  // as many as have been told
}

func (i *ngInterface) isCoarse() bool {
	const hundredths = 100
	return i.perSecond != 0 && i.perSecond < hundredths
}

func (i *ngInterface) nanoseconds(stamp uint64) int64 {
	var seconds, fraction uint64
	switch i.perSecond {
	case 1e6:
		return int64(stamp)*1000 + i.offset*1e9
	case 0:
		fraction, _ = bits.Mul64(stamp, 1e9)
	default:
		high, low := bits.Mul64(stamp%i.perSecond, 1e9)
		fraction, _ = bits.Div64(high, low, i.perSecond)
		seconds = stamp / i.perSecond
	}
	return (int64(seconds)+i.offset)*1e9 + int64(fraction)
}

type pcapngSource struct {
	in         *window
	order      order
	interfaces []ngInterface
	number     int64
	lastTime   int64   // of the latest packet
	queued     []Frame // what the latest block holds besides, still to be handed out
	// onBlock, if set, sees each block before it is read. The body of one that is too large to hold is nil.
	onBlock func(kind uint32, body []byte)
}

// Next implements Source.
func (s *pcapngSource) Next(f *Frame) error {
	for len(s.queued) == 0 {
		head := s.in.peek(emptyBlockSize)
		if len(head) < emptyBlockSize {
			return s.in.ended()
		}
		kind := s.order.u32(head)
		if kind == sectionBlock {
			s.order = bigEndian.u32(head[8:]) == byteOrderMagic
			s.interfaces = s.interfaces[:0]
		}
		claimed := s.order.u32(head[4:])
		size := int(min(claimed, 1<<30)+3) &^ 3
		if kind != packetBlock || size > s.in.buffered() { // a length that was cut is not worth waiting for
			if startsPcap(head) {
				return errOtherFormat
			}
			if at := s.in.streamWithin(8); at > 0 {
				s.in.reconnect(f, at, &s.number)
				return nil
			}
		}
		wanted := kind >= interfaceBlock && kind <= packetBlock
		if size < emptyBlockSize || wanted && size > MaxBlock {
			return s.resume(f, fmt.Sprintf("claims %d bytes (the limit is %d)", claimed, MaxBlock))
		}
		if size > MaxBlock {
			if !s.in.skip(size) {
				return errCutShort
			}
			s.readBlock(f, kind, nil)
			continue
		}
		block := s.in.peek(size)
		if len(block) == size && s.order.u32(block[size-4:]) != claimed {
			return s.resume(f, "does not end where it says")
		}
		if next := after(s.in.held(), size); len(next) < 4 || s.order.u32(next) != packetBlock {
			if at := s.cutAt(size); at > 0 {
				s.in.reconnect(f, at, &s.number)
				return nil
			}
			if block = s.in.peek(size); len(block) < size { // looking ahead may have moved it
				return s.in.ended()
			}
		}
		s.in.start += size
		if s.readBlock(f, kind, block[8:size-4]) {
			return nil
		}
	}
	*f, s.queued = s.queued[0], s.queued[1:]
	return nil
}

func (s *pcapngSource) readBlock(f *Frame, kind uint32, body []byte) (isFrame bool) {
	if s.onBlock != nil {
		s.onBlock(kind, body)
	}
	switch kind {
	case interfaceBlock:
		s.addInterface(body)
		return false
	case nameBlock:
		s.readNames(body)
		return false
	case statisticsBlock:
		s.readStatistics(body)
		return false
	case customBlock, customBlockNoCopy, journalBlock:
		s.number++
		return false
	case packetBlock, simpleBlock, obsoleteBlock:
	default:
		return false
	}
	s.number++
	*f = Frame{}
	f.Number, f.Link, f.Timing = s.number, linkDamaged, Untimed
	if kind == simpleBlock {
		if len(body) >= 4 && len(s.interfaces) > 0 {
			f.Link, f.Length = s.interfaces[0].link, int(min(s.order.u32(body), MaxBlock))
			f.Data = body[4:][:min(f.Length, len(body)-4, int(min(s.interfaces[0].snapLen-1, MaxBlock))+1)]
		}
		return true
	}
	if len(body) < packetFieldsSize {
		return true
	}
	id, size := s.order.u32(body), s.order.u32(body[12:])
	if kind == obsoleteBlock {
		id = uint32(s.order.u16(body))
	}
	if id < uint32(len(s.interfaces)) && size <= uint32(len(body)-packetFieldsSize) {
		from := &s.interfaces[id]
		s.lastTime = from.nanoseconds(s.stamp(body))
		f.Time = s.lastTime
		f.Link, f.Data, f.Length = from.link, body[packetFieldsSize:][:size], int(min(s.order.u32(body[16:]), MaxBlock))
		f.Timing, f.Interface = Exact, uint8(min(id, lastInterface))
		if from.isCoarse() {
			f.Timing = Coarse
		}
		if options := body[packetFieldsSize+(size+3)&^3:]; len(options) > 0 || kind == obsoleteBlock {
			if count := s.packetDrops(kind, body, options); count > 0 {
				s.dropsBefore(f, from, count)
			}
		}
	}
	return true
}

// stamp reads the time of a packet block or a statistics block.
func (s *pcapngSource) stamp(body []byte) uint64 {
	return uint64(s.order.u32(body[4:]))<<32 | uint64(s.order.u32(body[8:]))
}

// eachOption walks options or name records, which have the same shape.
func (s *pcapngSource) eachOption(p []byte, visit func(code uint16, value []byte)) {
	for len(p) >= 4 && s.order.u16(p) != 0 {
		size := int(s.order.u16(p[2:]))
		if 4+size > len(p) {
			return
		}
		visit(s.order.u16(p), p[4:4+size])
		p = p[min(4+(size+3)&^3, len(p)):]
	}
}

func (s *pcapngSource) addInterface(body []byte) {
	const offsetOption = 14
	const powerOfTwo, mostDigits = 0x80, 19 // a resolution's flag; what fits 64 bits
	added := ngInterface{link: linkDamaged, perSecond: 1e6}
	if len(body) >= 8 {
		added.link, added.snapLen = LinkType(s.order.u16(body)), s.order.u32(body[4:])
		s.eachOption(body[8:], func(code uint16, value []byte) {
			switch {
			case code == nameOption:
				added.name = string(bytes.TrimRight(value, "\x00"))
			case code == resolutionOption && len(value) == 1 && value[0]&powerOfTwo != 0:
				added.perSecond = 1 << (value[0] &^ powerOfTwo)
			case code == resolutionOption && len(value) == 1:
				added.perSecond = 1
				for range min(value[0], mostDigits) {
					added.perSecond *= 10
				}
			case code == offsetOption && len(value) == 8:
				added.offset = int64(s.order.u64(value))
			}
		})
	}
	if len(s.interfaces) < mostInterfaces {
		s.interfaces = append(s.interfaces, added)
	}
}

func (s *pcapngSource) readNames(body []byte) {
	const mostNames, ipv4Record, ipv6Record = 65536, 1, 2
	s.eachOption(body, func(code uint16, value []byte) {
		if code > ipv6Record {
			return
		}
		size := [...]int{ipv4Record: 4, ipv6Record: 16}[code]
		if len(value) <= size {
			return
		}
		addr, _ := netip.AddrFromSlice(value[:size])
		for name := range bytes.SplitSeq(value[size:], []byte{0}) {
			if len(name) > 0 && len(s.queued) < mostNames {
				named := &Datagram{Kind: Name, Src: netip.AddrPortFrom(addr, 0), Payload: string(name)}
				s.queued = append(s.queued, Frame{Timing: Untimed, Ready: named})
			}
		}
	})
}

// resume passes over damage, to a new stream or to the next packet block that is whole.
func (s *pcapngSource) resume(f *Frame, fault string) error {
	damage := fmt.Errorf("the block of frame %d %s", s.number+1, fault)
	for s.in.skip(1) {
		head := s.in.peek(8)
		isPacket := len(head) == 8 && s.order.u32(head) == packetBlock && s.order.u32(head[4:]) >= emptyBlockSize+packetFieldsSize
		if isPacket && s.isWholeBlock(0) {
			s.number++
			*f = gapFrame(s.number, damage)
			return nil
		}
		if s.in.startsStream(0) {
			s.in.reconnect(f, 0, &s.number)
			return nil
		}
	}
	return damage
}

// isWholeBlock reports whether a block of a usual size lies so far ahead, and ends where it says.
func (s *pcapngSource) isWholeBlock(at int) bool {
	const tooLong = 128 << 10
	head := after(s.in.peek(at+8), at)
	if len(head) < 8 {
		return false
	}
	size := int(min(s.order.u32(head[4:]), tooLong))
	if size < emptyBlockSize || size == tooLong {
		return false
	}
	block := after(s.in.peek(at+size), at)
	return len(block) == size && int(s.order.u32(block[size-4:])) == size
}
