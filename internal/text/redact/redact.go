// Package redact makes captures fit to share. It keeps only what it knows to be safe: the protocol's own words, numbers where the
// protocol defines one, and mgcpdump's sentences. Hosts, addresses and ids get stand-ins that keep them apart, so that a redacted
// capture is judged as the original is. All else is masked.
package redact

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/binary"
	"net/netip"
	"strings"
)

// Kind is what a stand-in stands for.
type Kind string

// The kinds. Those of hosts start their stand-ins, as in gw1.invalid.
const (
	Gateway     Kind = "gw"
	Agent       Kind = "ca"
	otherHost   Kind = "host"
	site        Kind = "site"
	address     Kind = "address"
	localName   Kind = "endpoint"
	inputFile   Kind = "input"
	opaqueID    Kind = "id"
	mediaSource Kind = "source"
)

// original is what a stand-in stands for.
type original struct {
	kind Kind
	text string
}

// Redactor is for one goroutine. With a key, its memory is bounded.
type Redactor struct {
	key  []byte
	tell func(kind, standIn, original string)

	hosts map[string]string // the stand-ins of the names met so far, to know them again in a sentence
	addrs map[netip.Addr]netip.Addr
	faxes map[netip.AddrPort]*faxState
	last  struct{ original, redacted string } // a command is often redacted twice in a row

	// Without a key, stand-ins are numbered as they are met.
	numbers map[original]uint64
	counts  map[Kind]uint64
	subnets numberedSubnets
}

// mostRemembered bounds each table of a Redactor with a key, which can work its stand-ins out again.
const mostRemembered = 1 << 15

// New returns a Redactor that numbers hosts in the order it meets them. With a key, a stand-in depends on
// nothing but the key, the original and its kind.
func New(key string) *Redactor {
	return &Redactor{
		key: []byte(key), hosts: map[string]string{}, addrs: map[netip.Addr]netip.Addr{}, faxes: map[netip.AddrPort]*faxState{},
		numbers: map[original]uint64{}, counts: map[Kind]uint64{}, subnets: newNumberedSubnets(),
	}
}

// Tell has the stand-ins of names and addresses reported, perhaps more than once. to may be nil.
func (r *Redactor) Tell(to func(kind, standIn, original string)) *Redactor {
	r.tell = to
	return r
}

func (r *Redactor) told(kind Kind, shown, original string) string {
	if r.tell != nil {
		r.tell(string(kind), shown, original)
	}
	return shown
}

func (r *Redactor) hasKey() bool { return len(r.key) > 0 }

// number returns the place of an original among those of its kind, or with a key, so many bits of its hash.
func (r *Redactor) number(kind Kind, text string, bits int) uint64 {
	if r.hasKey() {
		return binary.BigEndian.Uint64(r.hash(text)) >> (64 - bits)
	}
	n, known := r.numbers[original{kind, text}]
	if !known {
		r.counts[kind]++
		n = r.counts[kind]
		r.numbers[original{kind, strings.Clone(text)}] = n
	}
	return n
}

func (r *Redactor) hash(original string) []byte {
	sum := hmac.New(sha256.New, r.key)
	sum.Write([]byte(original))
	return sum.Sum(nil)
}
