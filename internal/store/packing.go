package store

import (
	"encoding/binary"
	"errors"
)

// packer puts the fields of rows end to end in bytes, or takes them out again. One
// function names a row's fields for both directions, so the two cannot disagree.
type packer struct {
	bytes     []byte
	unpacking bool
	damaged   bool
}

var errDamaged = errors.New("the database is damaged: a block of transactions ends too soon")

func unpacker(bytes []byte) *packer { return &packer{bytes: bytes, unpacking: true} }

func (p *packer) hasMore() bool { return len(p.bytes) > 0 }

func (p *packer) giveUp() { p.bytes, p.damaged = nil, true }

type integer interface {
	~uint8 | ~int16 | ~int32 | ~uint32 | ~int64
}

func packNumber[T integer](p *packer, field *T) { packNear(p, field, 0) }

// packNear is short for a number that differs little from base.
func packNear[T integer](p *packer, field *T, base T) {
	if !p.unpacking {
		p.bytes = binary.AppendVarint(p.bytes, int64(*field)-int64(base))
		return
	}
	difference, size := binary.Varint(p.bytes)
	if size <= 0 {
		p.giveUp()
		return
	}
	*field, p.bytes = T(int64(base)+difference), p.bytes[size:]
}

func packFlags(p *packer, fields ...*bool) {
	var bits int64
	for i, field := range fields {
		bits |= flag(*field, 1<<i)
	}
	if packNumber(p, &bits); p.unpacking {
		for i, field := range fields {
			*field = bits&(1<<i) != 0
		}
	}
}

func packBytes(p *packer, fields ...*uint8) {
	switch {
	case !p.unpacking:
		for _, field := range fields {
			p.bytes = append(p.bytes, *field)
		}
	case len(p.bytes) < len(fields):
		p.giveUp()
	default:
		for i, field := range fields {
			*field = p.bytes[i]
		}
		p.bytes = p.bytes[len(fields):]
	}
}

// packPart unpacks bytes without copying them. A text is copied.
func packPart[T string | []byte](p *packer, field *T) {
	size := int64(len(*field))
	packNumber(p, &size)
	switch {
	case !p.unpacking:
		p.bytes = append(p.bytes, *field...)
	case size < 0 || size > int64(len(p.bytes)):
		p.giveUp()
	default:
		*field, p.bytes = T(p.bytes[:size]), p.bytes[size:]
	}
}
