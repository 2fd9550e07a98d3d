// Package prefetch asks the processor to bring memory into its cache, without
// waiting for it. It reads and writes nothing, so any pointer will do, nil too.
package prefetch

import "unsafe"

const lineSize = 64

// Record asks for what p points to.
func Record[T any](p *T) {
	if p != nil {
		lines(unsafe.Pointer(p), unsafe.Sizeof(*p))
	}
}

// Head asks for the first bytes of what p points to. They are given by number,
// since taking a field's address would read the record to check for nil.
func Head[T any](p *T, size uintptr) {
	if p != nil {
		lines(unsafe.Pointer(p), size)
	}
}

// Text asks for the start of s.
func Text(s string) { lines(unsafe.Pointer(unsafe.StringData(s)), lineSize) }
