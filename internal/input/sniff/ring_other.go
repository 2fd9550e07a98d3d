//go:build !linux

package sniff

import (
	"errors"

	"github.com/mgcpdump/mgcpdump/internal/input/capture"
)

// Ring cannot be had on this system.
type Ring struct{}

// Open always fails.
func Open(string, Options) (*Ring, error) {
	return nil, errors.New("capturing from an interface needs Linux; here, use: tcpdump -U -w - | mgcpdump live -")
}

// Next has no frame.
func (*Ring) Next(*capture.Frame) (ok bool, dropped int64) { return false, 0 }

// Up reports false.
func (*Ring) Up() bool { return false }

// Close does nothing.
func (*Ring) Close() {}
