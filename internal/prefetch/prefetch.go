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

// Head asks for what p points to, up to one of its fields.
func Head[T, F any](p *T, field *F) {
	lines(unsafe.Pointer(p), min(uintptr(unsafe.Pointer(field))-uintptr(unsafe.Pointer(p)), unsafe.Sizeof(*p)))
}

// Text asks for the start of s.
func Text(s string) { lines(unsafe.Pointer(unsafe.StringData(s)), lineSize) }
