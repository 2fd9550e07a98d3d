package capture

import "os"

// tailSize holds the last record of any usual capture.
const tailSize = 80 << 10

// LastStamp returns the stamp of an input's last packet, without reading up to it.
// It is 0 for all but an uncompressed capture whose end is whole.
func (r *Reader) LastStamp(number int) int64 {
	in := r.inputs[number]
	if !in.isPlain {
		return 0
	}
	file, err := os.Open(in.location())
	if err != nil {
		return 0
	}
	defer func() { _ = file.Close() }()
	source, err := recognise(file, probeWindow, nil)
	if err != nil || source.Next(new(Frame)) != nil {
		return 0
	}
	tail := make([]byte, min(in.Size, tailSize))
	if _, err := file.ReadAt(tail, in.Size-int64(len(tail))); err != nil {
		return 0
	}
	switch s := source.Source.(type) {
	case *pcapSource:
		return s.lastStamp(tail)
	case *pcapngSource:
		return s.lastStamp(tail)
	}
	return 0
}

// lastStamp looks for the header whose packet ends the file. s has read the first packet.
func (s *pcapSource) lastStamp(tail []byte) int64 {
	const longestCapture = 366 * 24 * 3600 // seconds
	for at := len(tail) - s.headerSize - ipv4Size; at >= 0; at-- {
		record := tail[at:]
		size, length := s.order.u32(record[8:]), s.order.u32(record[12:])
		endsFile := int(size) == len(record)-s.headerSize && size <= length && length <= MaxRecord
		if endsFile && s.order.u32(record)-s.lastSeconds < longestCapture {
			return s.time(record)
		}
	}
	return 0
}

// lastStamp walks back by the length that ends each block. s has read the interfaces.
func (s *pcapngSource) lastStamp(tail []byte) int64 {
	for len(tail) >= emptyBlockSize {
		size := s.order.u32(tail[len(tail)-4:])
		if size < emptyBlockSize || size > uint32(len(tail)) {
			break
		}
		block := tail[len(tail)-int(size):]
		if s.order.u32(block[4:]) != size {
			break
		}
		if body := block[8:]; s.order.u32(block) == packetBlock && len(body) > packetFieldsSize {
			if id := s.order.u32(body); id < uint32(len(s.interfaces)) {
				return s.interfaces[id].nanoseconds(s.stamp(body))
			}
			break
		}
		tail = tail[:len(tail)-len(block)]
	}
	return 0
}
