package view

import (
	"strings"

	"github.com/mgcpdump/mgcpdump/internal/model"
	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

// A capture is counted and cited in frames, and a log in lines. For programs, both are frames.

func frameOrLine(inLog bool) string {
	if inLog {
		return "line"
	}
	return "frame"
}

// citedAs is what the numbers of an input's evidence count.
func citedAs(in model.Input) string { return frameOrLine(in.IsText()) }

// IsAllLogs reports whether the messages all come from logs.
func IsAllLogs(o *model.Overview) bool {
	hasLog := false
	for _, in := range o.Inputs {
		if in.Frames > 0 && !in.IsText() {
			return false
		}
		hasLog = hasLog || in.IsText()
	}
	return hasLog
}

// CitedIn is what the numbers in a column of frames count: "frame" or "line".
func CitedIn(o *model.Overview) string { return frameOrLine(IsAllLogs(o)) }

// Extent says how long the inputs are: "24 frames", "90 lines", or both. It is empty for logs whose lines were not counted.
func Extent(o *model.Overview) string {
	frames := o.Frames
	for _, in := range o.Inputs {
		if in.IsText() {
			frames -= in.Frames
		}
	}
	var parts []string
	if !IsAllLogs(o) {
		parts = append(parts, words.Count(frames, "frame"))
	}
	if o.Lines > 0 {
		parts = append(parts, words.Count(o.Lines, "line"))
	}
	return strings.Join(parts, " and ")
}

// InLines returns the title that a column has for logs.
func InLines(title string) string {
	if title == "FRAME" {
		return "LINE"
	}
	return title
}
