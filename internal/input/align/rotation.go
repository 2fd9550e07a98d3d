package align

import (
	"cmp"
	"maps"
	"slices"
	"strings"
	"time"
	"unicode"

	"github.com/mgcpdump/mgcpdump/internal/input/capture"
)

type file struct {
	number int
	capture.Outline
}

func (f file) isLike(other file) bool {
	return f.IsLog == other.IsLog && slices.Equal(f.Interfaces, other.Interfaces)
}

// series is the files of one capture, in order of time.
type series struct {
	files  []file
	last   int64 // the stamp of its last frame, or 0 while that is not known
	tracks []*track
	book   *addressBook
}

func newSeries(f file, book *addressBook) *series {
	s := &series{files: []file{f}, book: book}
	for index := range max(len(f.Interfaces), 1) {
		s.tracks = append(s.tracks, &track{series: s, index: index, latest: map[exchangeKey]int{}})
	}
	return s
}

func (s *series) first() int64 { return s.files[0].First }

func (s *series) size() (total int64) {
	for _, f := range s.files {
		total += f.Size
	}
	return total
}

// family is the path without what a rotation changes in it: the numbers, and the ending of a file that has been compressed since.
func (s *series) family() string {
	path := s.files[0].Path
	for _, ending := range []string{".gz", ".zst", ".xz", ".bz2"} {
		path = strings.TrimSuffix(path, ending)
	}
	return strings.TrimRight(strings.Join(strings.FieldsFunc(path, unicode.IsDigit), ""), ".")
}

func (s *survey) hasSibling(of *series) bool {
	return slices.ContainsFunc(s.series, func(other *series) bool { return other != of && other.family() == of.family() })
}

// succession is two series, of which one begins after the other has ended.
type succession struct {
	earlier, later *series
	gap            time.Duration
	likeness       int // of their paths
}

// successions lists those that may be, the likeliest first.
func (s *survey) successions() (list []succession) {
	const overlap, mostFollowers = int64(100 * time.Millisecond), 32 // the frames of one capture are not strictly in order
	byStart := slices.SortedFunc(slices.Values(s.series), func(a, b *series) int { return cmp.Compare(a.first(), b.first()) })
	for _, earlier := range byStart {
		from, _ := slices.BinarySearchFunc(byStart, earlier.last-overlap, func(s *series, t int64) int { return cmp.Compare(s.first(), t) })
		for _, later := range byStart[from:min(from+mostFollowers, len(byStart))] {
			a, b := earlier.files[len(earlier.files)-1], later.files[0]
			if earlier.last != 0 && later.first() > earlier.first() && a.isLike(b) {
				list = append(list, succession{earlier, later, time.Duration(later.first() - earlier.last), commonPrefix(a.Path, b.Path)})
			}
		}
	}
	return list
}

// commonPrefix leaves out the number in which two paths begin to differ, so that 9 is as near to 10 as to 8.
func commonPrefix(a, b string) (n int) {
	for n < min(len(a), len(b)) && a[n] == b[n] {
		n++
	}
	return len(strings.TrimRightFunc(a[:n], unicode.IsDigit))
}

// join makes one series of each run of successions that pass a test.
func (s *survey) join(holds func(succession) bool) {
	list := s.successions()
	slices.SortStableFunc(list, func(a, b succession) int {
		return cmp.Or(cmp.Compare(b.likeness, a.likeness), cmp.Compare(a.gap, b.gap))
	})
	next, follows := map[*series]*series{}, map[*series]bool{}
	// Of two rotations with like names, a file must not pass over its own successor for the other's.
	bestAfter, bestBefore := map[*series]int{}, map[*series]int{}
	for _, each := range list {
		bestAfter[each.earlier], bestBefore[each.later] = max(bestAfter[each.earlier], each.likeness), max(bestBefore[each.later], each.likeness)
		isLikest := each.likeness == max(bestAfter[each.earlier], bestBefore[each.later])
		if isLikest && next[each.earlier] == nil && !follows[each.later] && holds(each) {
			next[each.earlier], follows[each.later] = each.later, true
		}
	}
	s.series = slices.DeleteFunc(s.series, func(each *series) bool { return follows[each] })
	for _, head := range s.series {
		for later := next[head]; later != nil; later = next[later] {
			head.append(later)
		}
	}
	s.sortAsGiven()
}

func (s *survey) sortAsGiven() {
	given := func(s *series) int {
		return slices.MinFunc(s.files, func(a, b file) int { return cmp.Compare(a.number, b.number) }).number
	}
	slices.SortFunc(s.series, func(a, b *series) int { return cmp.Compare(given(a), given(b)) })
}

func (s *series) append(later *series) {
	s.files, s.last = append(s.files, later.files...), later.last
	for i, more := range later.tracks {
		t := s.tracks[i]
		t.exchanges, t.byHand = append(t.exchanges, more.exchanges...), cmp.Or(t.byHand, more.byHand)
		t.first, t.last = cmp.Or(t.first, more.first), cmp.Or(more.last, t.last)
		t.coarse, t.cutNames = t.coarse || more.coarse, t.cutNames || more.cutNames
	}
}

func (next succession) abuts() bool {
	const longestPause = 5 * time.Second
	return next.gap <= longestPause && next.earlier.family() == next.later.family()
}

// joinLongRuns joins the families in which so many files follow one another that no clocks could do that by chance.
// Their files may well begin with the same commands: in an outage, repeats go on for longer than a short file lasts.
func (s *survey) joinLongRuns() {
	const fewestFiles = 4
	before, families := map[*series]int{}, map[string]bool{} // how many files lead up to each
	for _, next := range s.successions() {
		if before[next.later] <= before[next.earlier] && next.abuts() {
			if before[next.later] = before[next.earlier] + 1; before[next.later]+1 >= fewestFiles {
				families[next.later.family()] = true
			}
		}
	}
	s.join(func(next succession) bool { return next.abuts() && families[next.earlier.family()] })
}

// joinAbutting joins the files of a plain rotation by their names and their ends, which spares reading them.
func (s *survey) joinAbutting() {
	heads := map[*series]head{}
	for _, each := range s.series {
		each.last = s.reader.LastStamp(each.files[0].number)
	}
	s.joinLongRuns()
	s.join(func(next succession) bool {
		if !next.abuts() {
			return false
		}
		for _, each := range []*series{next.earlier, next.later} {
			if heads[each].commands == nil {
				heads[each] = s.readStart(each, 0)
			}
		}
		return !heads[next.earlier].meets(heads[next.later])
	})
}

// joinRotations joins the remaining files of a rotation, once they have been skimmed. Any two of three signs will do: they
// have one name, little time between them, and the same hosts.
func (s *survey) joinRotations() {
	s.joinLongRuns()
	links := linksAmong(s.tracks())
	s.join(func(next succession) bool {
		a, b := next.earlier, next.later
		var linkedToOthers bool
		for _, l := range links {
			ends := []*series{l.a.series, l.b.series}
			hasA, hasB := slices.Contains(ends, a), slices.Contains(ends, b)
			if hasA && hasB {
				return false
			}
			linkedToOthers = linkedToOthers || (hasA || hasB) && ends[0] != ends[1]
		}
		named, near := a.family() == b.family(), next.gap <= time.Minute
		if haveSameHosts(a, b) {
			return named || near
		}
		return named && near && !linkedToOthers
	})
	s.adoptEmpty()
}

// adoptEmpty gives a file without a frame, as a rotation leaves them, to the series of its name.
func (s *survey) adoptEmpty() {
	adopted := map[*series]bool{}
	for _, empty := range s.series {
		isKin := func(other *series) bool { return other.first() != 0 && other.family() == empty.family() }
		if empty.first() != 0 {
			continue
		}
		if at := slices.IndexFunc(s.series, isKin); at >= 0 {
			s.series[at].files, adopted[empty] = append(s.series[at].files, empty.files...), true
		}
	}
	s.series = slices.DeleteFunc(s.series, func(each *series) bool { return adopted[each] })
}

// haveSameHosts is also true of a file without MGCP, which could be from anywhere.
func haveSameHosts(a, b *series) bool {
	inA, inB := a.hosts(), b.hosts()
	return len(inA) == 0 || len(inB) == 0 || slices.ContainsFunc(slices.Collect(maps.Keys(inB)), func(h hosts) bool { return inA[h] })
}

func (s *series) hosts() map[hosts]bool {
	seen := map[hosts]bool{}
	for _, t := range s.tracks {
		for _, e := range t.exchanges {
			seen[e.unordered()] = true
		}
	}
	return seen
}

func (h hosts) unordered() hosts { return hosts{min(h.sender, h.receiver), max(h.sender, h.receiver)} }
