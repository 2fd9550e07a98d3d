package align

import (
	"fmt"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/mgcpdump/mgcpdump/internal/input/capture"
)

// setByHand gives the tracks the offsets that name them.
func (s *survey) setByHand(offsets []Offset) error {
	for _, offset := range offsets {
		named := slices.DeleteFunc(s.tracks(), func(t *track) bool { return !t.isNamed(offset.Input) })
		if len(named) == 0 {
			return fmt.Errorf("--offset: %q is none of the inputs; name a file or a folder as it is given, or FILE:INTERFACE", offset.Input)
		}
		for _, t := range named {
			t.byHand = &offset.Ahead
		}
	}
	return nil
}

func (t *track) isNamed(name string) bool {
	for _, suffix := range []string{"", ":" + strconv.Itoa(t.index), ":" + t.name()} {
		path, fits := strings.CutSuffix(name, suffix)
		if fits && slices.ContainsFunc(t.series.files, func(f file) bool { return isOrHolds(path, f.Outline) }) {
			return true
		}
	}
	return false
}

func isOrHolds(path string, input capture.Outline) bool {
	named, errNamed := filepath.Abs(path)
	full, errFull := filepath.Abs(input.Path)
	within := errNamed == nil && errFull == nil && strings.HasPrefix(full+string(filepath.Separator), named+string(filepath.Separator))
	return path != "" && within || path == filepath.Base(input.Path)
}
