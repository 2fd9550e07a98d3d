package align

import (
	"slices"
	"time"

	"github.com/mgcpdump/mgcpdump/internal/model"
)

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

// keepsTime tells one conversation from two runs of the same script, whose pace differs.
// The ids of packets, or many samples, outweigh that.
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

// coversMost reports whether the matches hold half of a track's answered commands between the same hosts, in a period.
func (l *link) coversMost(t *track, side func(match) *exchange, from, to int64) bool {
	matched, paths := map[*exchange]bool{}, map[hosts]bool{}
	for _, m := range l.matches {
		matched[side(m)], paths[side(m).unordered()] = true, true
	}
	var covered, all int
	for i := range t.exchanges {
		if e := &t.exchanges[i]; e.isWhole() && paths[e.unordered()] && e.time() >= from && e.time() <= to {
			if all++; matched[e] {
				covered++
			}
		}
	}
	return 2*covered >= all
}
