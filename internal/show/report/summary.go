package report

import (
	"cmp"
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/mgcpdump/mgcpdump/analyze"
	"github.com/mgcpdump/mgcpdump/internal/session"
	"github.com/mgcpdump/mgcpdump/internal/show/view"
	"github.com/mgcpdump/mgcpdump/internal/text/escape"
	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

// The top of a report, for a manager.

func (r *report) summarise(ctx context.Context, s *session.Analysis, stories []*view.Story) error {
	headline, worst := view.Headline(r.overview, r.all)
	r.Headline, r.Severity = strings.TrimSuffix(headline, "."), cmp.Or(worst.String(), "none")
	faults := new(view.Story)
	for i := range r.all {
		if r.all[i].Severity == worst {
			faults.Add(&r.all[i])
		}
	}
	r.Lead = "The capture holds " + view.Contents(r.overview) + "."
	if worst > analyze.Info {
		whole, err := r.incidentOf(ctx, s, faults)
		if err != nil {
			return err
		}
		harm := "Service was lost"
		if worst == analyze.Warning {
			harm = "Service was degraded or at risk"
		}
		r.Lead = fmt.Sprintf("%s on %s: %s, for %s. It affected %s and %s. The main fault: %s.", harm, whole.Where, whole.When, whole.HowLong,
			whole.reach.Count("line"), words.Count(whole.Calls, "call"), whole.What)
	}
	if !s.Filter.IsEmpty() {
		r.LeftOut = append(r.LeftOut, "A filter chose what this report shows. The capture may hold other findings.")
	}
	if len(stories) > mostStories {
		r.LeftOut = append(r.LeftOut, fmt.Sprintf("The summary has the worst %d of %s.", mostStories, words.Count(len(stories), "incident")))
	}
	for _, story := range stories[:min(len(stories), mostStories)] {
		added, err := r.incidentOf(ctx, s, story)
		if err != nil {
			return err
		}
		r.Incidents = append(r.Incidents, added)
	}
	return nil
}

func (r *report) incidentOf(ctx context.Context, s *session.Analysis, story *view.Story) (incident, error) {
	lead, connections, open := story.Lead(), []int64{}, false
	for _, f := range story.Findings {
		connections = append(connections, f.Connections...)
		open = open || f.State == analyze.Open
	}
	calls, err := s.CallsOf(ctx, connections)
	rule, _ := analyze.LookupRule(lead.Rule)
	reach := story.Reach(r.overview)
	where := cmp.Or(view.Some(reach.Gateways, 2), "the network")
	in := incident{
		ID: lead.ID, Severity: lead.Severity.String(), What: rule.Title, Where: escape.Text(where),
		When: r.period(story.Start, story.End), HowLong: words.Duration(story.End.Sub(story.Start)),
		reach: reach, Calls: len(calls), Findings: len(story.Findings),
	}
	if story.End.Sub(story.Start) < time.Second && !open {
		in.HowLong = "under a second"
	}
	if lead.Blame.Kind == analyze.CommandsRefused { // its words repeat the rule's title, and add the code
		in.What = escape.Text(lead.Cause)
	} else if lead.Cause != "" {
		in.What += " (" + escape.Text(lead.Cause) + ")"
	}
	if story.Start.UnixNano() == 0 {
		in.HowLong = "an unknown time"
	} else if open {
		in.HowLong = "at least " + in.HowLong
	}
	return in, err
}
