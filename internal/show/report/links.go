package report

import (
	"fmt"
	"slices"
	"strings"

	"github.com/mgcpdump/mgcpdump/analyze"
	"github.com/mgcpdump/mgcpdump/internal/model"
	"github.com/mgcpdump/mgcpdump/internal/show/view"
	"github.com/mgcpdump/mgcpdump/internal/text/escape"
)

// The links from the frames that a proof or a call's story cites to their rows in a ladder.

type frameKey struct {
	input int
	frame int64
}

// link is a cited frame, or the text between two. Its Anchor is empty if the ladder has no row for it.
type link struct{ Text, Anchor string }

// cite links a proof's frames. owner is the id of its finding or incident on the page, since several may cite one frame.
func (p *proof) cite(o *model.Overview, owner string, evidence []analyze.Evidence) {
	p.Cited = p.linksTo(owner, view.Citations(o, evidence))
}

func (p *proof) linksTo(owner string, cited []view.Citation) (links []link) {
	rows := p.rowsOfFrames()
	if p.anchors == nil {
		p.anchors = map[*model.Message]string{}
	}
	for _, c := range cited {
		row := rows[frameKey{c.Input, c.Frame}]
		if row != nil {
			p.anchors[row] = fmt.Sprintf("%s-frame-%d-%d", owner, row.Input, row.Frame)
		}
		links = append(links, link{escape.Text(c.Text), p.anchors[row]})
	}
	return links
}

// linkCalls leads from the stories to the ladder of the selected messages.
func (r *report) linkCalls() {
	for i := 0; r.Selected != nil && i < len(r.Calls); i++ {
		r.Calls[i].links = r.Selected.linksTo("selected", r.Calls[i].story.Cited)
	}
}

// Linked parts a sentence of the story at the frames that it cites.
func (c *toldCall) Linked(text string) []link {
	for at := range len(text) {
		if found := slices.IndexFunc(c.links, func(l link) bool { return l.begins(text[at:]) }); found >= 0 {
			l := c.links[found]
			return append([]link{{Text: text[:at]}, l}, c.Linked(text[at+len(l.Text):])...)
		}
	}
	return []link{{Text: text}}
}

// begins does not take frame 38 for frame 3.
func (l link) begins(text string) bool {
	rest, found := strings.CutPrefix(text, l.Text)
	return found && (rest == "" || rest[0] < '0' || rest[0] > '9')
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
