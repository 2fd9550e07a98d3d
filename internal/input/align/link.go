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

// sharedLink compares the messages that both tracks have. A command and its answer cross the way between the points in
// opposite directions, so the clocks' difference lies between those of their stamps.
func sharedLink(a, b *track) *link {
	identify := byName
	if a.cutNames || b.cutNames {
		identify = byHosts
	}
	l := &link{a: a, b: b, basis: model.SharedBothWays}
	l.matches, l.misfits = pairUp(a, b, identify, mayShareCommand)
	if !l.isPlausible() {
		return nil
	}
	l.changesIDs = l.rewritesIDs()
	var both, bothUnsure, oneWay, oneWayUnsure bounds
	for _, m := range l.matches {
		at := m.a.command.time
		there, sure := l.difference(m.a.command, m.b.command)
		back, sureBack := l.difference(m.a.answer, m.b.answer)
		if oneWayUnsure.between(at, m.ahead, m.ahead); sure {
			oneWay.between(at, there, there)
		}
		switch {
		case !m.a.isWhole() || !m.b.isWhole():
		case sure && sureBack:
			both.between(at, min(there, back), max(there, back))
		default:
			bothUnsure.between(at, min(there, back), max(there, back))
		}
	}
	for _, best := range []*bounds{&both, &bothUnsure, &oneWay, &oneWayUnsure} {
		if len(best.lower) == 0 {
			continue
		}
		if l.line, l.samples = best.fit(), len(best.lower); best == &oneWay || best == &oneWayUnsure {
			l.basis, l.margin = model.SharedOneWay, 0
		}
		break
	}
	if !l.keepsTime() {
		return nil
	}
	return l
}

// mayShareCommand lets a NAT change one of the hosts, or both if the packet is plainly the same.
func mayShareCommand(x, y *exchange) bool {
	agree := func(a, b uint32) bool { return a == b || a == 0 || b == 0 }
	sameHost := agree(x.sender, y.sender) || agree(x.receiver, y.receiver)
	return x.command.copies > 0 && y.command.copies > 0 && (sameHost || match{a: x, b: y}.isSamePacket())
}

// keepsTime tells one conversation from two runs of the same script, whose pace differs. The ids of packets, or many samples, outweigh that.
func (l *link) keepsTime() bool {
	const plenty, ofCaptures, ofLogs = 50, 20 * time.Millisecond, 500 * time.Millisecond
	switch {
	case l.changesIDs:
		return l.samples >= plenty && l.strain <= ofCaptures || l.samples >= fewestSamples && l.strain <= ofCaptures/10
	case l.samples >= plenty, l.a.coarse, l.b.coarse, slices.ContainsFunc(l.matches, match.isSamePacket), l.basis == model.SharedOneWay:
		return true
	case l.a.isLog(), l.b.isLog():
		return l.strain <= ofLogs
	}
	return l.strain <= ofCaptures
}

// difference compares the stamps of a message at two points, and reports whether they are surely those of the same copy.
// In doubt it takes the last copies, since a sender repeats until one gets through.
func (l *link) difference(x, y sighting) (ahead int64, sure bool) {
	switch {
	case x.ipID == 0 || y.ipID == 0 || l.changesIDs:
		return y.lastTime - x.lastTime, x.copies == 1 && y.copies == 1
	case x.ipID == y.ipID:
		return y.time - x.time, true
	}
	return y.lastTime - x.lastTime, x.lastIPID == y.lastIPID
}

// rewritesIDs notices a firewall that gives packets new ids.
func (l *link) rewritesIDs() bool {
	var same, other int
	for _, m := range l.matches {
		for _, pair := range [...][2]sighting{{m.a.command, m.b.command}, {m.a.answer, m.b.answer}} {
			switch x, y := pair[0], pair[1]; {
			case x.copies != 1 || y.copies != 1 || x.ipID == 0 && y.ipID == 0 || l.a.isLog() || l.b.isLog():
			case x.ipID == y.ipID:
				same++
			default:
				other++
			}
		}
	}
	return 4*other > same
}

func (t *track) isLog() bool { return t.series.files[0].IsLog }

// fewestSamples rule out a coincidence, unless they are half of all that a track holds.
const fewestSamples = 3

func (l *link) hasEnough() bool {
	n := len(l.matches)
	return n >= fewestSamples || n > 0 && 2*n >= min(len(l.a.exchanges), len(l.b.exchanges))
}

// isPlausible tells two views of the same traffic from ids that were merely used again, and from the
// repeats of a command that go on in the next file of a rotation.
func (l *link) isPlausible() bool {
	if len(l.matches) == 0 {
		return false
	}
	ahead := l.matches[len(l.matches)/2].ahead
	from, to := max(l.a.first, l.b.first-ahead), min(l.a.last, l.b.last-ahead)
	inA := func(m match) *exchange { return m.a }
	inB := func(m match) *exchange { return m.b }
	agrees := l.coversMost(l.a, inA, from, to) || l.coversMost(l.b, inB, from+ahead, to+ahead)
	if slices.ContainsFunc(l.matches, match.isSamePacket) {
		return agrees
	}
	const longestRepeating = int64(40 * time.Second)
	wasRepeated := func(m match) bool {
		return !m.a.isWhole() || !m.b.isWhole() || m.a.command.copies > 1 || m.b.command.copies > 1
	}
	atTheSeam := l.followsOn() && max(ahead, -ahead) < longestRepeating && 2*countFunc(l.matches, wasRepeated) > len(l.matches)
	return agrees && l.hasEnough() && !atTheSeam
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

// coversMost reports whether the matches hold half of a track's answered commands between the same hosts, in a period.
func (l *link) coversMost(t *track, side func(match) *exchange, from, to int64) bool {
	matched, paths := map[*exchange]bool{}, map[hosts]bool{}
	for _, m := range l.matches {
		matched[side(m)], paths[side(m).hosts.unordered()] = true, true
	}
	var covered, all int
	for i := range t.exchanges {
		if e := &t.exchanges[i]; e.isWhole() && paths[e.hosts.unordered()] && e.time() >= from && e.time() <= to {
			if all++; matched[e] {
				covered++
			}
		}
	}
	return 2*covered >= all
}

// halvesLink compares the commands of each track with their answers in the other. No answer comes before its command.
func halvesLink(a, b *track) *link {
	l := &link{a: a, b: b, basis: model.TapHalves}
	l.matches, _ = pairUp(a, b, byHosts, func(x, y *exchange) bool {
		return !x.isWhole() && !y.isWhole() && (x.command.copies > 0) != (y.command.copies > 0)
	})
	if !l.hasEnough() || !l.isHalf(a) || !l.isHalf(b) {
		return nil
	}
	var limits bounds
	for _, m := range l.matches {
		if m.a.command.copies > 0 {
			limits.upper = append(limits.upper, bound{m.a.time(), m.ahead})
		} else {
			limits.lower = append(limits.lower, bound{m.a.time(), m.ahead})
		}
	}
	l.line, l.samples = limits.fit(), len(l.matches)
	switch agree := limits.allowsNoOffset(); {
	case agree && l.followsOn(): // the files of a rotation
		return nil
	case agree: // as they do on one host
		l.line = line{at: l.at, margin: l.margin + max(l.ahead, -l.ahead)}
	}
	return l
}

// isHalf reports whether a track has just one direction between the hosts of the matches.
func (l *link) isHalf(t *track) bool {
	paths := map[hosts]bool{}
	for _, m := range l.matches {
		paths[m.a.hosts.unordered()] = true
	}
	whole := 0
	for i := range t.exchanges {
		if e := &t.exchanges[i]; e.isWhole() && paths[e.hosts.unordered()] {
			whole++
		}
	}
	return whole < len(l.matches)
}
