package store

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/agnivade/levenshtein"
)

func (r *Reader) unknown(ctx context.Context, what, given, candidates string) error {
	names, err := column[string](ctx, r, candidates)
	if err != nil || len(names) == 0 {
		return cmp.Or(err, fmt.Errorf("there is no %s %q, nor any other", what, given))
	}
	return fmt.Errorf("there is no %s %q; the most similar are %s", what, given, strings.Join(Nearest(given, names), ", "))
}

// Nearest returns the few names that are most like a mistyped one.
func Nearest(given string, names []string) []string {
	given = strings.ToLower(given[:min(len(given), 200)])
	distances := make(map[string]int, len(names))
	for _, name := range names {
		// A name given without its domain, or only begun, is compared with as much of the other.
		lower := strings.ToLower(name)
		start := lower[:min(len(lower), len(given))]
		distances[name] = levenshtein.ComputeDistance(given, lower) + 4*levenshtein.ComputeDistance(given, start)
	}
	names = slices.Clone(names)
	slices.SortFunc(names, func(a, b string) int { return cmp.Or(cmp.Compare(distances[a], distances[b]), strings.Compare(a, b)) })
	return names[:min(len(names), 3)]
}
