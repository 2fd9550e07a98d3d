package tui

import (
	"fmt"
	"slices"
	"strings"

	"github.com/mgcpdump/mgcpdump/analyze"
	"github.com/mgcpdump/mgcpdump/internal/model"
	"github.com/mgcpdump/mgcpdump/internal/show/view"
	"github.com/mgcpdump/mgcpdump/internal/text/escape"
)

// incident returns nil for one that is newer than the snapshot.
func (a *app) incident(id int64) *analyze.Incident {
	if at := slices.IndexFunc(a.incidents, func(in analyze.Incident) bool { return in.ID == id }); at >= 0 {
		return &a.incidents[at]
	}
	return nil
}

func (a *app) incidentTarget(row cells) target {
	t := target{
		title: fmt.Sprintf("incident %d, %s", row.ID, row.get("cause").Text), filter: model.Filter{Incidents: []int64{row.ID}},
		canJoin: true, time: row.get("start").Integer,
	}
	if in := a.incident(row.ID); in != nil && len(in.Victims) == 1 {
		t.gateway, t.address = in.Victims[0].Gateway, in.Victims[0].GatewayAddr
	}
	return t
}

// incidentLines gives the verdict's answers, in the order in which a small screen can spare them.
func (a *app) incidentLines(id int64, width int) []line {
	in := a.incident(id)
	if in == nil {
		return nil
	}
	lines := paragraph(escape.Text(view.TitleOf(a.overview, in)), width, severityStyle(in.Severity))
	lines = append(lines, adviceLines(in.Summary, in.Advice, width, plain)...)
	lines = append(lines, paragraph(escape.Text(fmt.Sprintf("Why (%s): %s", in.Confidence, in.Reasoning)), width, plain)...)
	for _, down := range in.StillBroken {
		name := strings.TrimPrefix(down.Name, "*@") // a whole gateway
		lines = append(lines, paragraph(escape.Text(fmt.Sprintf("Down: %s: %s", name, down.Reason)), width, plain)...)
	}
	return lines
}
