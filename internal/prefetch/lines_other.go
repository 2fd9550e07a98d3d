//go:build !amd64

package prefetch

import "unsafe"

// lines does nothing on processors where no gain has been measured.
func lines(unsafe.Pointer, uintptr) {}
