package decode

import "math/bits"

// The searches here look at eight bytes at a time. Every byte of every message
// passes through them, and its lines are too short for strings.IndexByte to pay.

const eachByte = 0x0101010101010101

func eightBytes(s string) uint64 {
	_ = s[7]
	return uint64(s[0]) | uint64(s[1])<<8 | uint64(s[2])<<16 | uint64(s[3])<<24 |
		uint64(s[4])<<32 | uint64(s[5])<<40 | uint64(s[6])<<48 | uint64(s[7])<<56
}

// below is 0 if no byte of word is less than limit. Otherwise its lowest set
// bit lies in the first byte that is.
func below(word uint64, limit byte) uint64 {
	return (word - eachByte*uint64(limit)) &^ word & (eachByte * 0x80)
}

// indexBelow returns where the first byte less than limit is, from a place on,
// or len(s). limit is at most 0x80.
func indexBelow(s string, from int, limit byte) int {
	for ; from+8 <= len(s); from += 8 {
		if found := below(eightBytes(s[from:from+8]), limit); found != 0 {
			return from + bits.TrailingZeros64(found)/8
		}
	}
	for from < len(s) && s[from] >= limit {
		from++
	}
	return from
}

// indexLeadingDot returns where the first dot that starts a line is, after a
// place, or -1.
func indexLeadingDot(s string, after int) int {
	if !mayHaveLeadingDot(s[after:]) {
		return -1
	}
	for at := after + 1; at < len(s); at++ {
		if s[at] == '.' && isLineEnd(s[at-1]) {
			return at
		}
	}
	return -1
}

// mayHaveLeadingDot looks for a dot after any control character.
func mayHaveLeadingDot(s string) bool {
	const window = 9
	if len(s) < window {
		return true
	}
	last := len(s) - window
	for at := 0; ; at += window - 1 {
		next := s[min(at, last):][:window]
		// A byte of this is 0 where a control character comes before a dot.
		if below(eightBytes(next)&(eachByte*0xf0)|(eightBytes(next[1:])^eachByte*'.'), 1) != 0 {
			return true
		}
		if at >= last {
			return false
		}
	}
}
