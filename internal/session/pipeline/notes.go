package pipeline

import (
	"slices"

	"github.com/mgcpdump/mgcpdump/internal/input/capture"
	"github.com/mgcpdump/mgcpdump/internal/input/textlog"
	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

// Notes lists what was wrong with the inputs. Each thing is said once, with the first file that it is true of.
func Notes(read capture.Result) []string {
	files := map[string]int{}
	for _, in := range read.Inputs {
		for _, note := range in.Notes {
			files[note]++
		}
	}
	notes := slices.Concat(read.Skipped, read.Ignored)
	for _, in := range read.Inputs {
		for _, note := range in.Notes {
			if others := files[note] - 1; others == 0 {
				notes = append(notes, in.Path+": "+note)
			} else if others > 0 {
				notes = append(notes, in.Path+": "+note+" (also in "+words.Plural(others, "other file")+")")
			}
			delete(files, note)
		}
	}
	if hasOnlyEmptyLogs(read) {
		notes = append(notes, textlog.HowToLog...)
	}
	return append(notes, read.Census.Losses()...)
}

// hasOnlyEmptyLogs is false for a README among captures, which was never meant as a log.
func hasOnlyEmptyLogs(read capture.Result) bool {
	return slices.ContainsFunc(read.Inputs, func(in capture.Input) bool { return in.Lines > 0 }) &&
		!slices.ContainsFunc(read.Inputs, func(in capture.Input) bool { return in.Frames > 0 })
}
