package align

import (
	"context"
	"iter"
	"math/bits"
	"net/netip"
	"slices"

	"github.com/mgcpdump/mgcpdump/decode"
	"github.com/mgcpdump/mgcpdump/internal/input/capture"
)

const (
	// The transactions at the head of each track are always kept, in all tracks: of two captures
	// that overlap, one begins within the other, however short it is.
	headExchanges = 256
	// Beyond mostExchanges, the others are thinned by their ids, so that all points keep the same ones.
	mostExchanges = 200_000
	// The inputs are read in steps of an equal share. One is enough to show any drift that would matter in the rest.
	steps = 8
	// enoughSamples end the reading early.
	enoughSamples = 100
	// mostInStep is how many series are open at once.
	mostInStep = 16
)

// survey skims the inputs.
type survey struct {
	ctx    context.Context
	reader *capture.Reader
	series []*series
	book   *addressBook

	headIDs  map[uint32]bool
	thinning int // the bits of an id's hash that must be 0
	kept     int
}

func newSurvey(ctx context.Context, reader *capture.Reader) *survey {
	s := &survey{ctx: ctx, reader: reader, book: &addressBook{numbers: map[netip.Addr]uint32{}}, headIDs: map[uint32]bool{}}
	outlines := reader.Outlines()
	hasTraffic := slices.ContainsFunc(outlines, func(o capture.Outline) bool { return !o.IsOtherText })
	for number, outline := range outlines {
		if !outline.IsOtherText || !hasTraffic { // a README beside the captures is no capture point
			s.series = append(s.series, newSeries(file{number, outline}, s.book))
		}
	}
	if len(s.series) > 1 {
		s.joinAbutting()
		s.joinByPace()
	}
	return s
}

// tracks are in the order in which their inputs were given.
func (s *survey) tracks() (all []*track) {
	for _, each := range s.series {
		all = append(all, each.tracks...)
	}
	return all
}

// pieces yields the files of a series as one, with the bytes read of them all.
func (s *survey) pieces(of *series) iter.Seq[capture.Skimmed] {
	return func(yield func(capture.Skimmed) bool) {
		var before int64
		for _, f := range of.files {
			for piece := range s.reader.Skim(s.ctx, f.number, capture.Wanted{Signalling: decode.Sniff}) {
				if piece.Read += before; !yield(piece) {
					return
				}
			}
			before += f.Size
		}
	}
}

// messages yields the commands and the final answers of a piece.
func messages(piece capture.Skimmed) iter.Seq2[*capture.Datagram, *decode.Message] {
	return func(yield func(*capture.Datagram, *decode.Message) bool) {
		var m decode.Message
		for i := range piece.Datagrams {
			d := &piece.Datagrams[i]
			for rest := d.Payload; d.Kind == capture.Signalling && !d.Resent && rest != ""; {
				var text string
				text, rest = decode.Split(rest)
				m.Parse(firstLine(text), d.Cut && rest == "")
				isFinal := m.Kind == decode.Response && !m.IsProvisional() && !m.IsAck()
				if (m.Kind == decode.Command || isFinal) && !m.IDCut && !yield(d, &m) {
					return
				}
			}
		}
	}
}

// firstLine spares the parser all that does not tell one message from another.
func firstLine(text string) string {
	const shortest = len("200 1") // blank lines may come before it
	for at := shortest; at < len(text); at++ {
		if text[at] == '\n' {
			return text[:at+1]
		}
	}
	return text
}

// skim reads until every track is tied to the others, or nothing is left.
func (s *survey) skim() {
	for _, each := range s.series {
		s.noteHeadIDs(each)
	}
	var readers []func(step int) bool
	for _, each := range s.series {
		read, stop := s.readInSteps(each)
		defer stop()
		// Only its end can show that it is part of a rotation.
		if len(s.series) > mostInStep || each.last == 0 && s.hasSibling(each) {
			read(steps)
		} else {
			readers = append(readers, read)
		}
	}
	for step, goesOn := 1, true; goesOn; step++ {
		goesOn = false
		for _, read := range readers {
			goesOn = read(step) || goesOn
		}
		goesOn = goesOn && !areTied(s.tracks())
	}
}

func (s *survey) noteHeadIDs(of *series) {
	seen := 0
	for piece := range s.pieces(of) {
		for _, m := range messages(piece) {
			s.headIDs[m.Transaction] = true
			seen++
		}
		if seen >= 2*headExchanges || piece.Read*steps > of.size() {
			return
		}
	}
}

// readInSteps returns a function that reads a series up to a step, and reports whether there is more.
func (s *survey) readInSteps(of *series) (read func(step int) bool, stop func()) {
	const leastStep = 1 << 20 // bytes
	next, stop := iter.Pull(s.pieces(of))
	var done, latest int64
	return func(step int) bool {
		for step >= steps || done < int64(step)*max(of.size()/steps, leastStep) {
			piece, ok := next()
			if !ok {
				of.last = max(of.last, latest)
				return false
			}
			done, latest = piece.Read, piece.Latest
			s.take(of, piece)
		}
		return true
	}, stop
}

func (s *survey) take(of *series, piece capture.Skimmed) {
	for d, m := range messages(piece) {
		t := of.tracks[0] // which takes the interfaces that are declared late too
		if int(d.Point) < len(of.tracks) {
			t = of.tracks[d.Point]
		}
		if len(t.exchanges) < headExchanges && s.thinning == 0 {
			s.headIDs[m.Transaction] = true
		}
		if s.keeps(m.Transaction) && t.add(d, m, s.book) {
			s.kept++
		}
	}
	if s.kept > mostExchanges {
		s.thinning++
		for _, t := range s.tracks() {
			t.thin(s.keeps)
		}
		s.kept = mostExchanges / 2
	}
}

func (s *survey) keeps(id uint32) bool {
	const goldenRatio = 0x9e3779b1 // spreads ids that count up
	return bits.LeadingZeros32(id*goldenRatio) >= s.thinning || s.headIDs[id]
}

// areTied reports whether good links join all tracks.
func areTied(tracks []*track) bool {
	links := slices.DeleteFunc(linksAmong(tracks), func(l *link) bool { return !l.isGood() })
	tied := map[*track]bool{tracks[0]: true}
	for l := bestLink(links, tied); l != nil; l = bestLink(links, tied) {
		tied[l.a], tied[l.b] = true, true
	}
	return len(tied) == len(tracks)
}
