package align

import (
	"cmp"
	"maps"
	"slices"

	"github.com/mgcpdump/mgcpdump/decode"
)

// head is what the start of a series holds.
type head struct {
	commands map[uint64]bool
	// length is how long its first file would last at that pace, in nanoseconds.
	length float64
}

// readStart reads a series until it has some commands and at least so many bytes.
func (s *survey) readStart(of *series, leastBytes int64) head {
	const mostCommands, mostBytes = 64, 256 << 10
	h := head{commands: map[uint64]bool{}}
	for piece := range s.pieces(of) {
		for _, m := range messages(piece) {
			if m.Kind == decode.Command {
				h.commands[uint64(nameOf(m))<<32|uint64(m.Transaction)] = true
			}
		}
		h.length = float64(piece.Latest-of.first()) * float64(of.files[0].Size) / float64(piece.Read)
		if piece.Read >= leastBytes && (len(h.commands) >= mostCommands || piece.Read >= mostBytes) {
			break
		}
	}
	return h
}

// meets guards against a clock that is ahead by just the length of the capture.
func (h head) meets(other head) bool {
	return slices.ContainsFunc(slices.Collect(maps.Keys(h.commands)), func(c uint64) bool { return other.commands[c] })
}

// joinByPace joins a rotation of large logs or compressed files, whose ends can only be reached by reading all. Each
// must begin about when the one before would end. Two points could do that by chance, so it takes three files in a row.
func (s *survey) joinByPace() {
	const fewestFiles, leastSize, share, tolerance = 3, 1 << 20, 16, 3.0
	families := map[string][]*series{}
	for _, each := range s.series {
		if len(each.files) == 1 && each.first() != 0 {
			families[each.family()] = append(families[each.family()], each)
		}
	}
	joined := map[*series]bool{}
	for _, family := range families {
		if len(family) < fewestFiles {
			continue
		}
		slices.SortFunc(family, func(a, b *series) int { return cmp.Compare(a.first(), b.first()) })
		heads := map[*series]head{}
		likeness := commonPrefix(family[0].files[0].Path, family[1].files[0].Path)
		follows := func(earlier, later *series) bool {
			a, b := earlier.files[0], later.files[0]
			if earlier.last != 0 || a.Size < leastSize || !a.isLike(b) || commonPrefix(a.Path, b.Path) < likeness {
				return false
			}
			for _, each := range []*series{earlier, later} {
				if heads[each].commands == nil {
					heads[each] = s.readStart(each, each.size()/share)
				}
			}
			ratio := float64(later.first()-earlier.first()) / heads[earlier].length
			return ratio > 1/tolerance && ratio < tolerance && !heads[earlier].meets(heads[later])
		}
		for len(family) > 0 {
			n := 1
			for n < len(family) && follows(family[n-1], family[n]) {
				n++
			}
			for i := 1; i < n && n >= fewestFiles; i++ {
				family[0].append(family[i])
				joined[family[i]] = true
			}
			family = family[n:]
		}
	}
	s.series = slices.DeleteFunc(s.series, func(each *series) bool { return joined[each] })
	s.sortAsGiven()
}
