package pipeline

import (
	"slices"

	"github.com/mgcpdump/mgcpdump/internal/input/capture"
	"github.com/mgcpdump/mgcpdump/internal/input/textlog"
	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

// Notes lists what was wrong with the inputs. Each thing is said once, with the first file that it is true of.
func Notes(read capture.Result) []string {
	all := slices.Concat(read.Skipped, read.Ignored)
	for _, in := range read.Inputs {
		for _, text := range in.Notes {
			all = append(all, capture.FileNote{Path: in.Path, Text: text})
		}
	}
	files := map[string]int{}
	for _, note := range all {
		files[note.Text]++
	}
	var notes []string
	for _, note := range all {
		if others := files[note.Text] - 1; others == 0 {
			notes = append(notes, note.Path+": "+note.Text)
		} else if others > 0 {
			notes = append(notes, note.Path+": "+note.Text+" (the same for "+words.Plural(others, "other file")+")")
		}
		delete(files, note.Text)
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
