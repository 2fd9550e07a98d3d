package align

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/mgcpdump/mgcpdump/internal/model"
)

// link is what two tracks have in common, and what that says of b's clock against a's.
type link struct {
	a, b  *track
	basis model.Basis
	line
	matches    []match
	samples    int
	misfits    int
	changesIDs bool
}

// match is one transaction at both points.
type match struct {
	a, b  *exchange
	ahead int64 // roughly, b's clock of a's
}

func (l *link) isGood() bool { return l.basis != model.SharedOneWay && l.samples >= enoughSamples }

// bestLink returns the one that best ties a further track to some others, or nil.
func bestLink(links []*link, tied map[*track]bool) (best *link) {
	for _, l := range links {
		if tied[l.a] != tied[l.b] && (best == nil || cmp.Or(cmp.Compare(l.basis, best.basis), cmp.Compare(l.samples, best.samples)) > 0) {
			best = l
		}
	}
	return best
}

// identity is what the sightings of one transaction have in common: its name, which passes a NAT, or else its hosts.
type identity struct {
	exchangeKey
	name uint32
}

func byName(e *exchange) identity  { return identity{exchangeKey{id: e.id}, e.name} }
func byHosts(e *exchange) identity { return identity{exchangeKey: e.exchangeKey} }

// mostAlike bounds the work on an identity that is used again and again.
const mostAlike = 32

func linksAmong(tracks []*track) (links []*link) {
	for _, pair := range pairsToCompare(tracks) {
		a, b := tracks[pair[0]], tracks[pair[1]]
		if l := cmp.Or(sharedLink(a, b), halvesLink(a, b)); l != nil {
			links = append(links, l)
		}
	}
	return links
}

// pairsToCompare spares a folder of thousands of files the comparison of each with each.
func pairsToCompare(tracks []*track) [][2]int {
	if len(tracks) == 2 {
		return [][2]int{{0, 1}}
	}
	holders, pairs := map[identity][]int{}, map[[2]int]bool{}
	hold := func(what identity, holder int) {
		if others := holders[what]; len(others) < mostAlike && !slices.Contains(others, holder) {
			for _, other := range others {
				pairs[[2]int{other, holder}] = true
			}
			holders[what] = append(others, holder)
		}
	}
	for at, t := range tracks {
		for i := range t.exchanges {
			e := &t.exchanges[i]
			if hold(byHosts(e), at); e.command.copies > 0 {
				hold(byName(e), at)
			}
		}
	}
	return slices.SortedFunc(maps.Keys(pairs), func(x, y [2]int) int { return slices.Compare(x[:], y[:]) })
}

// pairUp matches the exchanges of two tracks, and keeps the largest set that agrees on the clocks. misfits counts the rest.
func pairUp(a, b *track, identify func(*exchange) identity, fit func(x, y *exchange) bool) (agreeing []match, misfits int) {
	inB := map[identity][]*exchange{}
	for i := range b.exchanges {
		if what := identify(&b.exchanges[i]); len(inB[what]) < mostAlike {
			inB[what] = append(inB[what], &b.exchanges[i])
		}
	}
	var all []match
	for i := range a.exchanges {
		for x, alike := &a.exchanges[i], inB[identify(&a.exchanges[i])]; len(alike) > 0; alike = alike[1:] {
			if y := alike[0]; fit(x, y) {
				all = append(all, match{x, y, y.time() - x.time()})
			}
		}
	}
	slices.SortStableFunc(all, func(x, y match) int { return cmp.Compare(x.ahead, y.ahead) })
	const jitter = int64(3 * time.Second) // of coarse stamps and slow answers
	width := jitter + int64(mostDrift*float64(min(a.last-a.first, b.last-b.first)))
	for from, to := 0, 0; to < len(all); to++ {
		for all[to].ahead-all[from].ahead > max(width, jitter) {
			from++
		}
		if to+1-from > len(agreeing) {
			agreeing = all[from : to+1]
		}
	}
	explained := map[*exchange]bool{}
	for _, m := range agreeing {
		explained[m.a], explained[m.b] = true, true
	}
	misfits = countFunc(all, func(m match) bool { // one that was repeated may just have lost its first copies
		return !explained[m.a] && !explained[m.b] && m.a.command.copies == 1 && m.b.command.copies == 1
	})
	if misfits < fewestSamples { // an id that is used again looks the same
		misfits = 0
	}
	return agreeing, misfits
}

func (m match) isSamePacket() bool {
	return m.a.command.ipID != 0 && m.a.command.ipID == m.b.command.ipID
}

func (t *track) isLog() bool { return t.series.files[0].IsLog }

// fewestSamples rule out a coincidence, unless they are half of all that a track holds.
const fewestSamples = 3

func (l *link) hasEnough() bool {
	n := len(l.matches)
	return n >= fewestSamples || n > 0 && 2*n >= min(len(l.a.exchanges), len(l.b.exchanges))
}

func countFunc(matches []match, is func(match) bool) (n int) {
	for _, m := range matches {
		if is(m) {
			n++
		}
	}
	return n
}

// followsOn reports whether, by their stamps, one track begins after the other has ended.
func (l *link) followsOn() bool { return l.a.last <= l.b.first || l.b.last <= l.a.first }
