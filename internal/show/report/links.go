package report

import (
	"fmt"

	"github.com/mgcpdump/mgcpdump/analyze"
	"github.com/mgcpdump/mgcpdump/internal/model"
	"github.com/mgcpdump/mgcpdump/internal/show/view"
	"github.com/mgcpdump/mgcpdump/internal/text/escape"
)

// The links from the frames that a proof cites to their rows in its ladder.

type frameKey struct {
	input int
	frame int64
}

// link is a cited frame. Its Anchor is empty if the ladder has no row for it.
type link struct{ Text, Anchor string }

// cite links a proof's frames. owner is the id of its finding or incident on the page, since several may cite one frame.
func (p *proof) cite(o *model.Overview, owner string, evidence []analyze.Evidence) {
	rows := p.rowsOfFrames()
	p.anchors = map[*model.Message]string{}
	for _, c := range view.Citations(o, evidence) {
		row := rows[frameKey{c.Input, c.Frame}]
		if row != nil {
			p.anchors[row] = fmt.Sprintf("%s-frame-%d-%d", owner, row.Input, row.Frame)
		}
		p.Cited = append(p.Cited, link{escape.Text(c.Text), p.anchors[row]})
	}
}

// rowsOfFrames finds the first message that is drawn for each frame, also for its sightings at further capture points.
func (p *proof) rowsOfFrames() map[frameKey]*model.Message {
	rows := map[frameKey]*model.Message{}
	add := func(drawn *model.Message, again []model.Message) {
		own := frameKey{drawn.Input, drawn.Frame}
		if rows[own] == nil {
			rows[own] = drawn
		}
		for _, m := range again {
			if key := (frameKey{m.Input, m.Frame}); rows[key] == nil {
				rows[key] = rows[own]
			}
		}
	}
	for _, r := range p.ladder.Rungs {
		if add(&r.Message, r.Sent.Again); r.Answer != nil {
			add(r.Answer, r.Answered.Again)
		}
	}
	return rows
}
