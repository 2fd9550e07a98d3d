package store

import (
	"context"
	"regexp"
	"strings"

	"github.com/mgcpdump/mgcpdump/internal/model"
)

// This file finds calls by a telephone number, which the user and the network may write with different prefixes.

// withoutPunctuation takes a number as people write it. In +44 (0)20, the 0 is only for those who leave out the 44.
var withoutPunctuation = strings.NewReplacer("(0)", "", " ", "", "-", "", "(", "", ")", "", ".", "", "+", "", "/", "")

// leastTail is how many digits a number must have, to be taken for the end of a longer one. Fewer would match by chance.
const leastTail = 6

// diallingPrefix has the 0 for an outside line, another area or abroad, the 011, and a 9 before those.
var diallingPrefix = regexp.MustCompile(`^9?(?:011|0+)`)

// outsideLine has the 9 or 8 before a North American number, whose fixed lengths tell it from a first digit.
var outsideLine = regexp.MustCompile(`^[89](1?\d{10}|\d{7})$`)

// isNumber reports whether a call's number holds the given digits, or is the same number with other prefixes.
func isNumber(given, seen string) bool {
	given, seen = withoutPunctuation.Replace(given), withoutPunctuation.Replace(seen)
	if strings.Contains(strings.ToLower(seen), strings.ToLower(given)) {
		return true
	}
	seen = strings.TrimRight(seen, "#T") // they only end the dialling
	return endsWith(given, seen) || endsWith(seen, given)
}

// endsWith reports whether a number ends with another, once that has lost what is only dialled before it.
func endsWith(whole, tail string) bool {
	const northAmerican = 10
	national := diallingPrefix.ReplaceAllString(tail, "")
	if len(national) >= leastTail && strings.HasSuffix(whole, national) {
		return true
	}
	local := outsideLine.FindStringSubmatch(tail)
	return local != nil && len(whole) >= northAmerican && strings.HasSuffix(whole, local[1])
}

func (r *Reader) selectNumbers(ctx context.Context, f *model.Filter, s *Selection) error {
	if len(f.Numbers) == 0 {
		return nil
	}
	const numbers = `SELECT call, number FROM (SELECT id AS call, digits AS number FROM call UNION ALL SELECT id, caller FROM call
		UNION ALL SELECT call, redirecting FROM isdn_call)`
	matching := []int64{}
	for _, given := range f.Numbers {
		// Whatever matches has the last digits, perhaps with punctuation between them.
		digits := []rune(withoutPunctuation.Replace(given))
		pattern := "%"
		for _, digit := range digits[max(len(digits)-leastTail, 0):] {
			pattern += string(digit) + "%"
		}
		var call int64
		var seen string
		query := numbers + whereClause([]string{"number LIKE ?", among("call", s.callIDs)})
		err := r.each(ctx, query, []any{pattern}, []any{&call, &seen}, func() error {
			if isNumber(given, seen) {
				matching = append(matching, call)
			}
			return nil
		})
		if err != nil {
			return err
		}
	}
	s.callIDs = matching
	return nil
}
