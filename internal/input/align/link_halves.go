package align

import "github.com/mgcpdump/mgcpdump/internal/model"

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
		paths[m.a.unordered()] = true
	}
	whole := 0
	for i := range t.exchanges {
		if e := &t.exchanges[i]; e.isWhole() && paths[e.unordered()] {
			whole++
		}
	}
	return whole < len(l.matches)
}
