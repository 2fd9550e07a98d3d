package capture

import (
	"encoding/binary"
	"fmt"
	"math/bits"
	"time"
)

// MaxRecord is the longest packet read. Wireshark stops at a quarter of it.
const MaxRecord = 1 << 20

// order reads the integers of a file. It is a bool and no interface so that
// the reads are inlined.
type order bool

const littleEndian, bigEndian order = false, true

func (o order) u16(p []byte) uint16 {
	if o == bigEndian {
		return binary.BigEndian.Uint16(p)
	}
	return binary.LittleEndian.Uint16(p)
}

func (o order) u32(p []byte) uint32 {
	if o == bigEndian {
		return binary.BigEndian.Uint32(p)
	}
	return binary.LittleEndian.Uint32(p)
}

func (o order) u64(p []byte) uint64 {
	if o == bigEndian {
		return binary.BigEndian.Uint64(p)
	}
	return binary.LittleEndian.Uint64(p)
}

const (
	microsecondMagic, nanosecondMagic, modifiedMagic = 0xa1b2c3d4, 0xa1b23c4d, 0xa1b2cd34
	magicFirstByte                                   = 0xa1 // of all three

	pcapFileHeader, recordHeader, modifiedRecordHeader = 24, 16, 24 // sizes
)

type pcapLayout struct {
	order      order
	tick       int64 // nanoseconds in a unit of the fraction
	headerSize int
}

func pcapLayoutOf(head []byte) (pcapLayout, bool) {
	if len(head) < 4 {
		return pcapLayout{}, false
	}
	magic, o := binary.LittleEndian.Uint32(head), littleEndian
	if head[0] == magicFirstByte {
		magic, o = bits.ReverseBytes32(magic), bigEndian
	}
	switch magic {
	case microsecondMagic:
		return pcapLayout{o, int64(time.Microsecond), recordHeader}, true
	case nanosecondMagic:
		return pcapLayout{o, int64(time.Nanosecond), recordHeader}, true
	case modifiedMagic:
		return pcapLayout{o, int64(time.Microsecond), modifiedRecordHeader}, true
	}
	return pcapLayout{}, false
}

type pcapSource struct {
	pcapLayout
	in          *window
	link        LinkType
	number      int64
	lastSeconds uint32
	fileHeader  [pcapFileHeader]byte
}

func mayBeMagic(head []byte) bool {
	return len(head) >= 4 && (head[0] == magicFirstByte || head[3] == magicFirstByte)
}

// Next implements Source.
func (s *pcapSource) Next(f *Frame) error {
	head := s.in.peek(max(s.headerSize, magicSize))
	// The file header may come again, where captures were joined with cat.
	for mayBeMagic(head) && s.readFileHeader(head) {
		head = s.in.peek(s.headerSize)
	}
	if s.headerSize == 0 || len(head) < s.headerSize {
		return s.in.ended()
	}
	size, length := s.order.u32(head[8:]), s.order.u32(head[12:])
	exceedsPacket := size > length && size > maxDatagram
	if size > MaxRecord || exceedsPacket || size == 0 && !isNear(s.order.u32(head), s.lastSeconds) {
		return s.resume(f, size)
	}
	whole := s.headerSize + int(size)
	record := s.in.peek(whole)
	if len(record) < whole || !s.followsAtOnce(record, s.in.held()[whole:]) {
		if startsPcapng(record) {
			return errOtherFormat
		}
		if at := s.cutAt(whole); at > 0 {
			s.in.reconnect(f, at, &s.number)
			return nil
		}
		if record = s.in.peek(whole); len(record) < whole { // looking ahead may have moved it
			return s.in.ended()
		}
	}
	s.in.start += whole
	s.number++
	s.lastSeconds = s.order.u32(record)
	*f = Frame{} // a literal with values is built aside and copied, which took a seventh of the reading
	f.Time = int64(s.lastSeconds)*1e9 + int64(s.order.u32(record[4:]))*s.tick
	f.Number, f.Link = s.number, s.link
	f.Data, f.Length = record[s.headerSize:], int(min(length, MaxRecord))
	return nil
}

func (s *pcapSource) time(record []byte) int64 {
	return int64(s.order.u32(record))*1e9 + int64(s.order.u32(record[4:]))*s.tick
}

func (s *pcapSource) readFileHeader(head []byte) bool {
	layout, ok := pcapLayoutOf(head)
	if !ok {
		return false
	}
	s.pcapLayout = layout
	s.in.peek(pcapFileHeader + magicSize)
	if at := s.in.streamWithin(pcapFileHeader); at > 0 { // a stream that was cut before its first packet
		s.in.start += at
		return true
	}
	head = s.in.peek(pcapFileHeader)
	if len(head) < pcapFileHeader {
		s.headerSize = 0
		return false
	}
	s.fileHeader, s.link = [pcapFileHeader]byte(head), LinkType(layout.order.u32(head[20:])) // the high half describes the FCS
	s.in.start += pcapFileHeader
	return true
}

// resume passes over damage, to a new stream or to the next two records in a row that make sense.
func (s *pcapSource) resume(f *Frame, size uint32) error {
	if startsPcapng(s.in.held()) {
		return errOtherFormat
	}
	damage := fmt.Errorf("frame %d claims %d bytes, which no packet has (the limit is %d)", s.number+1, size, MaxRecord)
	for s.in.skip(1) {
		first, ok := s.plausible(0)
		if s.in.startsStream(0) {
			s.in.reconnect(f, 0, &s.number)
			return nil
		}
		if ok {
			if _, ok := s.plausible(first); ok || len(s.in.peek(first+1)) == first || s.in.startsStream(first) {
				s.number++
				*f = gapFrame(s.number, damage)
				return nil
			}
		}
	}
	return damage
}

func (s *pcapSource) plausible(at int) (recordSize int, ok bool) {
	head := s.in.peek(at + s.headerSize)
	if len(head) < at+s.headerSize {
		return 0, false
	}
	return s.headerSize + int(s.order.u32(head[at+8:])), s.isPlausible(head[at:], s.lastSeconds)
}

// isPlausible reports whether head may be the header of the record after one that was stamped with these seconds.
func (s *pcapSource) isPlausible(head []byte, seconds uint32) bool {
	size, length := s.order.u32(head[8:]), s.order.u32(head[12:])
	fractionFits := int64(s.order.u32(head[4:]))*s.tick < int64(time.Second)
	sizeFits := size >= ipv4Size && size <= length && length <= maxDatagram
	return isNear(s.order.u32(head), seconds) && fractionFits && sizeFits
}

func isNear(seconds, before uint32) bool {
	const minute, day = 60, 24 * 60 * 60
	return before == 0 || seconds-(before-minute) < day // what is earlier wraps around
}

func gapFrame(number int64, damage error) Frame {
	note := damage.Error() + "; reading went on at the next whole packet, so later frame numbers may be off"
	return Frame{Number: number, Timing: Untimed, Ready: &Datagram{Kind: Gap, Note: note}}
}
