// Package redact makes captures fit to share. It masks dialled digits, caller
// ids, media keys and intercept fields, and gives hosts and addresses stand-ins
// that keep them apart, so that a redacted capture is judged as the original is.
package redact

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"net/netip"
	"regexp"
	"strings"
)

// Redactor remembers its stand-ins. It is for one goroutine.
type Redactor struct {
	key   []byte
	addrs map[netip.Addr]netip.Addr
	names map[string]string
	count map[string]int
	faxes map[netip.AddrPort]faxState
	tell  func(kind, standIn, original string)

	free         block
	sites        map[netip.Prefix]*block
	siteSubnets  uint32 // how many their blocks take
	takenSubnets map[uint32]bool
}

// New returns a Redactor that numbers hosts in the order it meets them. With a
// key it derives the numbers from that instead, so that they last across runs.
func New(key string) *Redactor {
	return &Redactor{
		key: []byte(key), addrs: map[netip.Addr]netip.Addr{}, names: map[string]string{}, count: map[string]int{},
		faxes: map[netip.AddrPort]faxState{},
		free:  block{size: freeSubnets, subnets: map[netip.Prefix]*subnet{}}, sites: map[netip.Prefix]*block{}, takenSubnets: map[uint32]bool{},
	}
}

// Tell has each stand-in reported with its original, perhaps more than once. to may be nil.
func (r *Redactor) Tell(to func(kind, standIn, original string)) *Redactor {
	r.tell = to
	return r
}

func (r *Redactor) number(kind, original string) uint32 {
	if len(r.key) == 0 {
		r.count[kind]++
		return uint32(r.count[kind])
	}
	return binary.BigEndian.Uint32(r.hash(original)) >> 4
}

func (r *Redactor) hash(original string) []byte {
	sum := hmac.New(sha256.New, r.key)
	sum.Write([]byte(original))
	return sum.Sum(nil)
}

// AddrPort keeps the port.
func (r *Redactor) AddrPort(addr netip.AddrPort) netip.AddrPort {
	return netip.AddrPortFrom(r.Addr(addr.Addr()), addr.Port())
}

// Host returns the stand-in for a name or an address, keeping brackets and a
// port. kind starts a new stand-in name, as in gw1.invalid.
func (r *Redactor) Host(kind, host string) string {
	name, port := host, ""
	if strings.Count(host, ":") == 1 {
		name, port, _ = strings.Cut(host, ":")
		port = ":" + port
	}
	if _, err := netip.ParseAddr(name); err == nil || strings.HasPrefix(name, "[") || name == "" {
		return r.Text(host)
	}
	name = strings.ToLower(strings.TrimSuffix(name, "."))
	if _, known := r.names[name]; !known {
		r.names[strings.Clone(name)] = fmt.Sprintf("%s%d.invalid", kind, r.number(kind, name))
	}
	return r.names[name] + port
}

var token = regexp.MustCompile(`(?:[0-9A-Fa-f]{0,4}:){2,7}(?:\d+\.\d+\.\d+\.\d+|[0-9A-Fa-f]{0,4})|[\w-]+(?:\.[\w-]+)*`)

// Text replaces the addresses, and the names that have been met, in any text.
func (r *Redactor) Text(text string) string {
	return token.ReplaceAllStringFunc(text, func(word string) string {
		if addr, err := netip.ParseAddr(word); err == nil {
			return r.Addr(addr).String()
		}
		if standIn, known := r.names[strings.ToLower(word)]; known {
			return standIn
		}
		return word
	})
}

const (
	digits = "0123456789"
	keys   = digits + "*#ABCDabcd"
)

func mask(text, secret string) string {
	return strings.Map(func(c rune) rune {
		if strings.ContainsRune(secret, c) {
			return 'x'
		}
		return c
	}, text)
}

// Number masks all of a dialled or calling number but its length.
func Number(number string) string { return strings.Repeat("x", len(number)) }
