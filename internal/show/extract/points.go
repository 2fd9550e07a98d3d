package extract

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/mgcpdump/mgcpdump/internal/input/align"
	"github.com/mgcpdump/mgcpdump/internal/input/capture"
	"github.com/mgcpdump/mgcpdump/internal/model"
	"github.com/mgcpdump/mgcpdump/internal/text/escape"
	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

// alignedComment ends the comment on a file whose points have been aligned.
const alignedComment = " Each capture point is an interface, and all times are on one aligned clock."

// place has a reader of x.paths merge them as the analysis did.
func (x *extraction) place(reader *capture.Reader) {
	if !x.overview.HasAlignedPoints() {
		return
	}
	var placements []capture.Placement
	for _, p := range align.Placements(x.overview.Points) {
		if p.Input = slices.Index(x.inputs, p.Input); p.Input >= 0 {
			placements = append(placements, p)
		}
	}
	reader.Place(placements)
}

// addInterfaces declares those of all points before any packet, where a reader looks for them. links may lack a point.
func (x *extraction) addInterfaces(links map[uint8]capture.LinkType) (err error) {
	if !x.overview.HasAlignedPoints() {
		return nil
	}
	for i := range x.Overview.Points { // these are redacted, if that was asked for
		p := &x.Overview.Points[i]
		link, known := links[uint8(i)]
		if !known {
			link = capture.LinkRaw
		}
		err = cmp.Or(err, x.out.AddInterface(uint8(i), link, fmt.Sprint("point ", p.ID), x.describe(p)))
	}
	return err
}

func (x *extraction) describe(p *model.Point) string {
	text := "Captured in " + escape.Text(x.Overview.PointName(p)) + "."
	switch {
	case x.Overview.Inputs[p.Inputs[0]].IsLog:
		return text + " That is a log, and has no packets."
	case p.Ahead == 0 && p.Drift == 0:
		return text + " Its times are as they were stamped."
	}
	return text + " Its clock was " + words.Offset(p.Ahead) + ", and its times have been corrected."
}

// leaveOutLogs lets a capture be extracted although a log was read beside it.
func (x *extraction) leaveOutLogs() {
	isLog := func(key frameKey) bool { return x.overview.Inputs[key.input].IsLog }
	var logged []frameKey
	for key := range x.comments {
		if isLog(key) {
			logged = append(logged, key)
		}
	}
	if len(logged) == 0 || len(logged) == len(x.comments) {
		return
	}
	for _, key := range logged {
		delete(x.comments, key)
	}
	x.Note("the extract lacks the " + words.Count(len(logged), "message") + " from logs, which hold no packets")
}
