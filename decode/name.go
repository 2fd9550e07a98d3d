package decode

import (
	"strconv"
	"strings"
)

// MaxExpansion is the most endpoints that one message's ranges are spread to.
const MaxExpansion = 65536

// EndpointName is local@domain, in the case it was written in.
type EndpointName struct {
	Local, Domain string
}

// ParseEndpointName splits a name at its @. Without one, all of it is Local.
func ParseEndpointName(name string) EndpointName {
	if at := strings.IndexByte(name, '@'); at >= 0 {
		return EndpointName{name[:at], name[at+1:]}
	}
	return EndpointName{Local: name}
}

// String returns the full name.
func (n EndpointName) String() string {
	if n.Domain == "" {
		return n.Local
	}
	return n.Local + "@" + n.Domain
}

// IsWildcard reports whether the name has a *, a $ or a range.
func (n EndpointName) IsWildcard() bool {
	for i := range len(n.Local) {
		if c := n.Local[i]; c == '*' || c == '$' || c == '[' {
			return true
		}
	}
	return false
}

// IsGateway reports whether the name is the gateway's own (RFC 3435 E.4).
func (n EndpointName) IsGateway() bool { return is(n.Local, "mg") }

// MatchLocal reports whether a local name, which may hold wildcards and
// ranges, covers another that does not. A final * covers any depth.
func MatchLocal(pattern, local string) bool {
	for {
		want, patternRest, patternGoesOn := strings.Cut(pattern, "/")
		term, localRest, localGoesOn := strings.Cut(local, "/")
		wild := want == "*" || want == "$"
		if wild && !patternGoesOn {
			return true
		}
		if patternGoesOn != localGoesOn || !wild && !matchTerm(want, term) {
			return false
		}
		if !patternGoesOn {
			return true
		}
		pattern, local = patternRest, localRest
	}
}

func matchTerm(pattern, term string) bool {
	for {
		before, ranges, after, ranged := cutRange(pattern)
		if !ranged {
			return is(pattern, term)
		}
		if !hasPrefix(term, before) {
			return false
		}
		term = term[len(before):]
		digits := 0
		for digits < len(term) && isDigit(term[digits]) {
			digits++
		}
		n, ok := number(term[:digits])
		if !ok || !inRanges(ranges, n) {
			return false
		}
		pattern, term = after, term[digits:]
	}
}

func cutRange(s string) (before, ranges, after string, ok bool) {
	if before, after, ok = strings.Cut(s, "["); ok {
		ranges, after, ok = strings.Cut(after, "]")
	}
	return before, ranges, after, ok
}

// parseSpan reads "7" or "7-9".
func parseSpan(s string) (first, last int, ok bool) {
	low, high, isSpan := strings.Cut(s, "-")
	if !isSpan {
		high = low
	}
	first, okFirst := number(trim(low))
	last, okLast := number(trim(high))
	return first, last, okFirst && okLast && first <= last
}

func inRanges(ranges string, n int) bool {
	for span := range strings.SplitSeq(ranges, ",") {
		if first, last, ok := parseSpan(span); ok && first <= n && n <= last {
			return true
		}
	}
	return false
}

// mostRanges bounds the ranges in one name, and with them the work that
// expanding a name of many one-number ranges takes.
const mostRanges = 16

// CountLocal returns how many names the ranges in a local name stand for, and
// whether they may be spread out.
func CountLocal(pattern string) (count int, fits bool) {
	total, length := int64(1), 0
	for range mostRanges {
		before, ranges, after, ranged := cutRange(pattern)
		if !ranged {
			return int(total), total <= 1 || length+len(pattern) <= longestExpanded
		}
		length += len(before)
		size := int64(0)
		for span := range strings.SplitSeq(ranges, ",") {
			if first, last, ok := parseSpan(span); ok {
				size += int64(last-first) + 1
			}
		}
		total *= min(size, MaxExpansion+1)
		if total > MaxExpansion {
			return 0, false
		}
		pattern = after
	}
	return 0, false
}

// longestExpanded keeps a long name with a wide range from multiplying into
// gigabytes. RFC 3435 sets no bound; real names are under 40 characters.
const longestExpanded = 255

// ExpandLocal appends the names that the ranges of a local name stand for, in
// order. If names would pass MaxExpansion it appends none, and fits is false.
func ExpandLocal(names []string, pattern string) (_ []string, fits bool) {
	count, fits := CountLocal(pattern)
	if !fits || len(names)+count > MaxExpansion {
		return names, false
	}
	return expandFirst(names, pattern, count), true
}

// expandFirst appends only the first few names of a pattern that CountLocal
// has passed. A range of a few bytes must not cost more than what is said of it.
func expandFirst(names []string, pattern string, count int) []string {
	if count <= 0 {
		return names
	}
	return expand(names, "", pattern, len(names)+count)
}

func expand(names []string, prefix, pattern string, most int) []string {
	before, ranges, after, ranged := cutRange(pattern)
	if !ranged {
		return append(names, prefix+pattern)
	}
	for span := range strings.SplitSeq(ranges, ",") {
		first, last, ok := parseSpan(span)
		for offset := 0; ok && offset <= last-first && len(names) < most; offset++ {
			names = expand(names, prefix+before+strconv.Itoa(first+offset), after, most)
		}
	}
	return names
}
