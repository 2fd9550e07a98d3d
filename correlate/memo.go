package correlate

import (
	"hash/maphash"
	"strings"
)

// memo remembers what some recent texts were read as. An agent builds its
// commands from a few templates, and passes each description straight on.
type memo[T any] [64]struct {
	text  string
	value T
	known bool
}

// get returns read(text). read is given a copy of the text, which it may keep.
func (m *memo[T]) get(text string, read func(string) T) T {
	entry := &m[maphash.String(hashSeed, text)%uint64(len(m))]
	if !entry.known || entry.text != text {
		entry.text, entry.known = strings.Clone(text), true
		entry.value = read(entry.text)
	}
	return entry.value
}
