// Package prefetch asks the processor to bring memory into its cache, without
// waiting for it. It reads and writes nothing, so any pointer will do, nil too.
package prefetch

import "unsafe"

// longest bounds what one call asks for.
const longest = 16 << 10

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

// Slice asks for the elements of s.
func Slice[T any](s []T) {
	if len(s) > 0 {
		lines(unsafe.Pointer(&s[0]), min(uintptr(len(s))*unsafe.Sizeof(s[0]), longest))
	}
}

// Text asks for the bytes of s.
func Text(s string) {
	if s != "" {
		lines(unsafe.Pointer(unsafe.StringData(s)), min(uintptr(len(s)), longest))
	}
}
