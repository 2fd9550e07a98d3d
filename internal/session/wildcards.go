package session

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"unicode"
)

// expandWildcards does for * and ? what the shells of Windows leave to each program. A path that exists is taken as it is.
func expandWildcards(inputs []string) (paths []string, err error) {
	for _, input := range inputs {
		volume := filepath.VolumeName(input) // it may be \\?\C:
		pattern := input[len(volume):]
		if _, err := os.Lstat(input); err == nil || !strings.ContainsAny(pattern, "*?") {
			paths = append(paths, input)
			continue
		}
		matches, _ := filepath.Glob(volume + asGlob(pattern)) // a malformed one matches nothing
		if !isHidden(pattern) {
			matches = slices.DeleteFunc(matches, isHidden)
		}
		if len(matches) == 0 {
			return nil, fmt.Errorf("%s: no file matches", input)
		}
		paths = append(paths, matches...)
	}
	return paths, nil
}

func isHidden(path string) bool { return strings.HasPrefix(filepath.Base(path), ".") }

// asGlob follows Windows: brackets mean nothing, and from the first name with a wildcard on, nor does case.
func asGlob(pattern string) string {
	folder, _ := filepath.Split(pattern[:strings.IndexAny(pattern, "*?")])
	var glob strings.Builder
	for at, c := range pattern {
		switch lower, upper := unicode.ToLower(c), unicode.ToUpper(c); {
		case c == '[':
			glob.WriteString("[[]")
		case lower != upper && at >= len(folder):
			glob.WriteString("[" + string(lower) + string(upper) + "]")
		default:
			glob.WriteRune(c)
		}
	}
	return glob.String()
}
