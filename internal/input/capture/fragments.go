package capture

import (
	"bytes"
	"container/list"
	"net/netip"
	"slices"
	"time"
)

// The bounds on reassembly. Past one, the oldest datagram is given up.
const (
	maxPartials      = 4096
	maxPartialBytes  = 16 << 20
	maxPieces        = 512
	maxDatagram      = 65535
	fragmentLifetime = int64(30 * time.Second)
	// A capture filter on the port keeps only first fragments. After this long
	// one is handed on as a cut message, so that its transaction is not lost.
	fragmentPatience = int64(1500 * time.Millisecond)
)

type partialKey struct {
	src, dst netip.Addr
	id       uint32
	proto    uint8
	point    uint8
}

type piece struct {
	data   []byte
	offset int
	last   bool
	cut    bool
	// unused counts the copies that no whole datagram has used yet. A mirror
	// that doubles every fragment thus yields the datagram twice, as it would
	// one that fitted a packet.
	unused int
	place  place
}

type partial struct {
	key     partialKey
	pieces  []piece // by offset
	size    int
	started int64
	settled bool // handed on, whole or cut
	shown   bool // handed on cut
	age     *list.Element
}

type reassembler struct {
	partials map[partialKey]*partial
	byAge    list.List
	waiting  []*partial // those that may yet be handed on cut, oldest first
	size     int
}

func (d *Decoder) fragment(p *packet) {
	d.census.Fragments++
	switch p.proto {
	case protoTCP, protoICMP, protoICMPv6, protoESP:
		return
	}
	if p.offset+len(p.payload) > maxDatagram || len(p.payload) == 0 {
		d.census.Damaged++
		return
	}
	key := partialKey{p.src, p.dst, p.id, p.proto, d.place.point}
	part := d.fragments.partials[key]
	if part != nil && !part.accepts(p) {
		d.giveUp(part) // its id has been used again
		part = nil
	}
	if part == nil {
		part = d.fragments.start(key, d.place.clock)
	}
	d.fragments.size += part.add(p, d.place)
	if whole, cut, ok := part.assemble(); ok {
		d.deliver(part, whole, cut)
	}
	for len(d.fragments.partials) > maxPartials || d.fragments.size > maxPartialBytes {
		d.giveUp(d.fragments.oldest())
	}
}

func (d *Decoder) deliver(part *partial, whole []byte, cut bool) {
	spent := true
	for i := range part.pieces {
		part.pieces[i].unused = max(part.pieces[i].unused-1, 0)
		spent = spent && part.pieces[i].unused == 0
		if d.OnFragment != nil {
			d.OnFragment(part.pieces[i].place.input, part.pieces[i].place.frame)
		}
	}
	part.settled = true
	if spent {
		d.fragments.remove(part)
	}
	if !part.shown {
		d.reassembled(part.key, whole, cut)
	}
	part.shown = false
}

func (d *Decoder) reassembled(key partialKey, payload []byte, cut bool) {
	p := packet{src: key.src, dst: key.dst, id: key.id, proto: key.proto, payload: payload, cut: cut}
	readable := key.src.Is4() || p.skipExtensions()
	if readable && d.deeper() {
		d.transport(&p)
	}
}

func (r *reassembler) start(key partialKey, now int64) *partial {
	if r.partials == nil {
		r.partials = map[partialKey]*partial{}
	}
	part := &partial{key: key, started: now}
	r.partials[key], part.age = part, r.byAge.PushBack(part)
	if len(r.waiting) >= 2*maxPartials {
		r.waiting = slices.DeleteFunc(r.waiting, func(p *partial) bool { return p.settled })
	}
	r.waiting = append(r.waiting, part)
	return part
}

func (r *reassembler) oldest() *partial {
	part, _ := r.byAge.Front().Value.(*partial)
	return part
}

func (r *reassembler) remove(part *partial) {
	delete(r.partials, part.key)
	r.byAge.Remove(part.age)
	r.size -= part.size
	part.pieces, part.settled = nil, true
}

func (p *partial) find(offset int) (int, bool) {
	return slices.BinarySearchFunc(p.pieces, offset, func(have piece, want int) int { return have.offset - want })
}

func (p *partial) accepts(f *packet) bool {
	if at, found := p.find(f.offset); found {
		have := p.pieces[at].data
		return bytes.HasPrefix(have, f.payload) || bytes.HasPrefix(f.payload, have)
	}
	return len(p.pieces) < maxPieces
}

func (p *partial) add(f *packet, where place) (grown int) {
	at, found := p.find(f.offset)
	if !found {
		p.pieces = slices.Insert(p.pieces, at, piece{offset: f.offset})
	}
	have := &p.pieces[at]
	grown = max(len(f.payload)-len(have.data), 0)
	if grown > 0 {
		have.data, have.last, have.cut = bytes.Clone(f.payload), !f.more, f.cut
	}
	have.unused++
	have.place = where
	p.size += grown
	return grown
}

// assemble joins the pieces, if there is an unused copy of each.
func (p *partial) assemble() (whole []byte, cut, ok bool) {
	covered := 0
	for i, have := range p.pieces {
		if have.unused == 0 || have.offset > covered {
			break
		}
		covered = max(covered, have.offset+len(have.data))
		if have.last {
			return join(p.pieces[:i+1]), have.cut, true
		}
	}
	return nil, false, false
}

// join returns the bytes up to the first hole.
func join(pieces []piece) (whole []byte) {
	for _, have := range pieces {
		if have.offset <= len(whole) {
			whole = append(whole, after(have.data, len(whole)-have.offset)...)
		}
	}
	return whole
}

// expireFragments is called whenever the clock moves, and with the end of time after the last.
func (d *Decoder) expireFragments(now int64) {
	r := &d.fragments
	for len(r.waiting) > 0 && r.waiting[0].waitsNoLonger(now) {
		part := r.waiting[0]
		r.waiting[0], r.waiting = nil, r.waiting[1:]
		d.showStart(part)
	}
	for len(r.partials) > 0 && now-fragmentLifetime > r.oldest().started {
		d.giveUp(r.oldest())
	}
}

func (p *partial) waitsNoLonger(now int64) bool { return p.settled || now-fragmentPatience > p.started }

func (d *Decoder) giveUp(part *partial) {
	pieces, settled := part.pieces, part.settled
	d.fragments.remove(part) // first, since a tunnel's start may hold fragments of its own
	part.pieces, part.settled = pieces, settled
	d.showStart(part)
	part.pieces, part.settled = nil, true
}

// showStart hands on the start of a datagram whose other fragments did not come.
func (d *Decoder) showStart(part *partial) {
	if part.settled {
		return
	}
	d.census.Incomplete++
	part.settled = true
	if len(part.pieces) == 0 || part.pieces[0].offset > 0 {
		return
	}
	part.shown = true
	here, depth := d.place, d.depth
	d.place = part.pieces[0].place
	d.place.clock = here.clock
	d.reassembled(part.key, join(part.pieces), true)
	d.place, d.depth = here, depth
}
