package extract

import (
	"fmt"
	"slices"

	"github.com/mgcpdump/mgcpdump/internal/text/escape"
	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

// originComment ends the comment on a file whose frames have new numbers.
const originComment = " Each packet's last comment has its original frame number, which is the one that mgcpdump cites."

// commentsWithOrigin returns the comments on a frame that gets a new number.
func (x *extraction) commentsWithOrigin(key frameKey) []string {
	origin := fmt.Sprint("Original frame ", key.frame)
	if len(x.overview.Inputs) > 1 {
		origin += " of " + escape.Text(x.Overview.Inputs[key.input].Path) // redacted, if that was asked for
	}
	return append(slices.Clip(x.comments[key]), origin)
}

// leftOut says how many of the captured frames an extract lacks.
func (x *extraction) leftOut(kept int64) string {
	captured := x.overview.Frames
	for _, in := range x.overview.Inputs {
		if in.IsLog {
			captured -= in.Frames
		}
	}
	if kept >= captured {
		return "leaves out no frame"
	}
	return "leaves out " + words.Number(captured-kept) + " of " + words.Count(captured, "frame")
}
