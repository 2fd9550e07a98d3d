// Package sniff takes frames from network interfaces, without cgo. It works on
// Linux only; elsewhere a capture comes through a pipe.
package sniff

import "net"

// Any stands for all interfaces at once. They are not made promiscuous.
const Any = "any"

// Options configure a Ring.
type Options struct {
	Buffer  int64 // bytes
	NoMedia bool  // lets the kernel drop plain RTP
}

// Interface describes one for a user to choose from.
type Interface struct {
	Name      string
	Up        bool
	Addresses []string
}

// Interfaces lists those of this host.
func Interfaces() ([]Interface, error) {
	found, err := net.Interfaces()
	var list []Interface
	for _, each := range found {
		added := Interface{Name: each.Name, Up: isUp(each.Flags)}
		addrs, _ := each.Addrs() // a span port has none anyway
		for _, addr := range addrs {
			added.Addresses = append(added.Addresses, addr.String())
		}
		list = append(list, added)
	}
	return append(list, Interface{Name: Any, Up: true}), err
}

func isUp(flags net.Flags) bool { return flags&net.FlagUp != 0 && flags&net.FlagRunning != 0 }
