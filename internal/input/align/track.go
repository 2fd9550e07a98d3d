package align

import (
	"hash/fnv"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/mgcpdump/mgcpdump/decode"
	"github.com/mgcpdump/mgcpdump/internal/input/capture"
)

// track is what has been skimmed of one interface of a series. In the end each is a point.
type track struct {
	series *series
	index  int // of the interface
	byHand *time.Duration

	exchanges   []exchange
	latest      map[exchangeKey]int // in exchanges
	first, last int64               // the stamps of its messages
	coarse      bool
	cutNames    bool // the snap length has taken some endpoints' names
}

func (t *track) name() string {
	if names := t.series.files[0].Interfaces; t.index < len(names) {
		return names[t.index]
	}
	return ""
}

// exchange is a transaction as one point saw it. Either half may be missing.
type exchange struct {
	exchangeKey
	name            uint32 // a hash of the verb and the endpoint
	command, answer sighting
}

type exchangeKey struct {
	id uint32
	hosts
}

// hosts stand for the addresses of a command's sender and its receiver. One that a log lacks is 0.
type hosts struct{ sender, receiver uint32 }

// sighting is the first and the last copy of a message.
type sighting struct {
	time, lastTime int64
	ipID, lastIPID uint16 // 0 if it has none
	copies         uint16
}

func (s *sighting) add(d *capture.Datagram) {
	const mirrorDelay, mostCopies = int64(10 * time.Millisecond), 1000
	switch {
	case s.copies == 0:
		*s = sighting{d.Time, d.Time, d.IPID, d.IPID, 1}
	case d.Logged || d.Time-s.lastTime > mirrorDelay:
		s.lastTime, s.lastIPID, s.copies = d.Time, d.IPID, min(s.copies+1, mostCopies)
	}
}

func (e *exchange) time() int64 {
	if e.command.copies > 0 {
		return e.command.time
	}
	return e.answer.time
}

func (e *exchange) isWhole() bool { return e.command.copies > 0 && e.answer.copies > 0 }

// addressBook numbers addresses, so that an exchange is small and holds no pointer.
type addressBook struct {
	numbers map[netip.Addr]uint32
	list    []netip.Addr
}

func (b *addressBook) number(addr netip.Addr) uint32 {
	number, known := b.numbers[addr]
	if !known && addr.IsValid() {
		b.list = append(b.list, addr)
		number = uint32(len(b.list))
		b.numbers[addr] = number
	}
	return number
}

func nameOf(m *decode.Message) uint32 {
	sum := fnv.New32a()
	_, _ = sum.Write([]byte(strings.ToLower(m.Verb.String() + m.Endpoint.Local + "@" + m.Endpoint.Domain))) // a hash takes all
	return sum.Sum32()
}

// add takes a command or a final answer, and reports whether it begins an exchange.
func (t *track) add(d *capture.Datagram, m *decode.Message, book *addressBook) (isNew bool) {
	const longestExchange = int64(time.Minute)
	key, name := exchangeKey{m.Transaction, hosts{book.number(d.Src.Addr()), book.number(d.Dst.Addr())}}, uint32(0)
	if m.Kind == decode.Command {
		name, t.cutNames = nameOf(m), t.cutNames || m.Cut && m.Endpoint.Local == ""
	} else {
		key.sender, key.receiver = key.receiver, key.sender
	}
	at, known := t.latest[key]
	if known {
		e := &t.exchanges[at]
		otherCommand := m.Kind == decode.Command && name != e.name
		known = !otherCommand && d.Time-e.time() < longestExchange
	}
	if !known {
		at, t.latest[key] = len(t.exchanges), len(t.exchanges)
		t.exchanges = append(t.exchanges, exchange{exchangeKey: key, name: name})
	}
	if m.Kind == decode.Command {
		t.exchanges[at].command.add(d)
	} else {
		t.exchanges[at].answer.add(d)
	}
	if t.first == 0 {
		t.first = d.Time
	}
	t.last, t.coarse = d.Time, t.coarse || d.Timing == capture.Coarse
	return !known
}

// thin keeps the exchanges with some ids.
func (t *track) thin(keeps func(id uint32) bool) {
	t.exchanges = slices.DeleteFunc(t.exchanges, func(e exchange) bool { return !keeps(e.id) })
	clear(t.latest)
	for at, e := range t.exchanges {
		t.latest[e.exchangeKey] = at
	}
}
