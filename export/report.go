package export

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/mgcpdump/mgcpdump/analyze"
	"github.com/mgcpdump/mgcpdump/decode"
	"github.com/mgcpdump/mgcpdump/internal/escape"
	"github.com/mgcpdump/mgcpdump/internal/store"
	"github.com/mgcpdump/mgcpdump/internal/view"
)

// Bounds that keep a report readable, and small enough to mail.
const (
	mostInFull      = 100 // findings with a ladder
	mostPerStory    = 5   // of those, with one cause
	mostInBrief     = 5000
	mostRungs       = 40 // transactions in a ladder
	mostRows        = 500
	mostStories     = 12      // in the summary
	messageBudget   = 1 << 20 // bytes of raw messages in all
	longestMessage  = 4 << 10
	longestSentence = 2000
)

// report is what every format says. Its text has been through escape.Text.
type report struct {
	Headline  string
	Severity  string // the worst, or "none"
	Lead      string
	Incidents []incident
	Chart     *chart
	Findings  []finding
	Brief     []finding
	Selected  *proof // of a filter that is not about findings
	Tables    []table
	Facts     []fact
	Settings  table
	LeftOut   []string
	Program   string

	overview *store.Overview
	all      []analyze.Finding
	style    view.Style
	budget   int
}

// incident is a story as a manager reads it.
type incident struct {
	ID                                   int64
	Severity, What, Where, When, HowLong string
	Calls, Findings                      int
	reach                                view.Reach
}

// Lines is the number of endpoints, with a plus if a wildcard may stand for more.
func (in incident) Lines() string {
	if in.reach.Open {
		return fmt.Sprint(in.reach.Endpoints, "+")
	}
	return fmt.Sprint(in.reach.Endpoints)
}

type finding struct {
	ID                                            int64
	Rule, Title, Severity, Gateway, When, Summary string
	Endpoints, Frames, Basis, Advice, RFC         string
	Examples                                      string // the endpoints that the ladder keeps to, if it does
	*proof
}

type proof struct {
	ladder   *view.Ladder
	Messages []rawMessage
	More     bool
}

type rawMessage struct {
	Heading string
	Lines   []string
}

type table struct {
	Title   string
	Fields  []view.Field
	Rows    [][]string
	columns []store.Column
	rows    []store.Row
}

type fact struct{ Name, Value string }

func buildReport(ctx context.Context, s *source) (*report, error) {
	r := &report{style: view.Style{Zone: s.Zone}, budget: messageBudget}
	selection, err := s.choose(ctx, s.filter)
	if err != nil {
		return nil, err
	}
	if r.overview, err = s.Overview(ctx); err != nil {
		return nil, err
	}
	if r.all, err = s.Findings(ctx, selection); err != nil {
		return nil, err
	}
	// The background to a finding is all the traffic, not only its evidence.
	wider := s.filter
	wider.Findings, wider.Rules = nil, nil
	background, err := s.choose(ctx, wider)
	if err != nil {
		return nil, err
	}
	stories := view.Stories(r.all)
	r.describeCapture()
	return r, errors.Join(r.summarise(ctx, s, stories), r.addChart(ctx, s, background, stories),
		r.addFindings(ctx, s, selection, stories), r.addTables(ctx, s, background))
}

func (r *report) summarise(ctx context.Context, s *source, stories []*view.Story) error {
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
			whole.reach.Count("line"), view.Count(whole.Calls, "call"), whole.What)
	}
	if !s.filter.IsEmpty() {
		r.LeftOut = append(r.LeftOut, "A filter chose what this report shows. The capture may hold other findings.")
	}
	if len(stories) > mostStories {
		r.LeftOut = append(r.LeftOut, fmt.Sprintf("The summary has the worst %d of %s.", mostStories, view.Count(len(stories), "incident")))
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

func (r *report) incidentOf(ctx context.Context, s *source, story *view.Story) (incident, error) {
	lead, connections, open := story.Lead(), []int64{}, false
	for _, f := range story.Findings {
		connections = append(connections, f.Connections...)
		open = open || f.State == analyze.Open
	}
	calls, err := s.CallsOf(ctx, connections)
	rule, _ := analyze.LookupRule(lead.Rule)
	reach := story.Reach()
	in := incident{
		ID: lead.ID, Severity: lead.Severity.String(), What: rule.Title, Where: escape.Text(cmp.Or(view.Some(reach.Gateways, 2), "the network")),
		When: r.period(story.Start, story.End), HowLong: view.Duration(story.End.Sub(story.Start)), reach: reach, Calls: len(calls), Findings: len(story.Findings),
	}
	if story.End.Sub(story.Start) < time.Second && !open {
		in.HowLong = "under a second"
	}
	if strings.HasPrefix(lead.Cause, rule.Title) {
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

func (r *report) period(start, end time.Time) string {
	if start.UnixNano() == 0 {
		return "the log gives no time"
	}
	return r.style.Period(start.UnixNano(), end.UnixNano())
}

func (r *report) addFindings(ctx context.Context, s *source, selection *store.Selection, stories []*view.Story) error {
	ladders, err := view.NewLadders(ctx, s.Reader, r.all)
	if err != nil {
		return err
	}
	inFull := map[int64]bool{}
	for rank := range mostPerStory { // every story gets its lead in before any gets a second
		for _, story := range stories {
			if rank < len(story.Findings) && len(inFull) < mostInFull {
				inFull[story.Findings[rank].ID] = true
			}
		}
	}
	for i := range r.all {
		f := r.findingOf(&r.all[i])
		if !inFull[f.ID] {
			f.Summary = view.Shorten(f.Summary, 200)
			if len(r.Brief) < mostInBrief {
				r.Brief = append(r.Brief, f)
			}
			continue
		}
		examples := examplesOf(&r.all[i])
		evidence, err := s.choose(ctx, store.Filter{Findings: []int64{f.ID}, Endpoints: examples})
		if err != nil {
			return err
		}
		if f.proof, err = r.proofOf(ctx, ladders, evidence, mostRungs); err != nil {
			return err
		}
		f.Examples = escape.Text(strings.Join(examples, ", "))
		r.Findings = append(r.Findings, f)
	}
	if rest := len(r.all) - len(r.Findings); rest > 0 {
		r.LeftOut = append(r.LeftOut, fmt.Sprintf(`The ladders of %s are left out, and %d of them are not listed. "mgcpdump report --finding ID" writes any of them up in full.`,
			view.Count(rest, "finding"), rest-len(r.Brief)))
	}
	if f := &s.filter; len(f.Calls)+len(f.Endpoints)+len(f.Numbers)+len(f.Transactions) > 0 {
		r.Selected, err = r.proofOf(ctx, ladders, selection, 5*mostRungs)
	}
	if r.budget < 0 {
		r.LeftOut = append(r.LeftOut, `The raw messages of the later findings are left out. "mgcpdump extract" has them all.`)
	}
	return err
}

// examplesOf chooses a few endpoints for the ladder of a finding that tells the
// same story of many, the one that its sentence names first. It returns local
// names, which redaction leaves as they are.
func examplesOf(f *analyze.Finding) (locals []string) {
	const few = 3
	names := view.NamedEndpoints(f)
	if len(names) <= 2*few || f.Occurrences < len(names) {
		return nil
	}
	if at := slices.IndexFunc(names, func(name string) bool { return strings.Contains(f.Summary, name) }); at >= few {
		names[0] = names[at]
	}
	for _, name := range names[:few] {
		locals = append(locals, decode.ParseEndpointName(name).Local)
	}
	return locals
}

func (r *report) findingOf(f *analyze.Finding) finding {
	rule, _ := analyze.LookupRule(f.Rule)
	return finding{
		ID: f.ID, Rule: f.Rule, Title: rule.Title, Severity: f.Severity.String(), Gateway: escape.Text(f.Gateway), When: r.period(f.Start, f.End),
		Summary: view.Shorten(escape.Text(f.Summary), longestSentence), Endpoints: view.Shorten(escape.Text(view.Some(view.ShortNames(f), 24)), longestSentence),
		Frames: escape.Text(view.Proof(r.overview, f, 24)), Basis: view.Basis(f), Advice: escape.Text(f.Advice), RFC: rule.RFC,
	}
}

func (r *report) proofOf(ctx context.Context, ladders *view.Ladders, selection *store.Selection, limit int) (*proof, error) {
	ladder, err := ladders.Build(ctx, selection, limit)
	p := &proof{ladder: ladder, More: ladder.More || len(ladder.Rungs) > 2*limit}
	ladder.Rungs = ladder.Rungs[:min(len(ladder.Rungs), 2*limit)]
	for _, rung := range ladder.Rungs {
		for _, m := range []*store.Message{&rung.Message, rung.Answer} {
			if m == nil || m.Media {
				continue
			}
			lines := escape.Lines(m.Text[:min(len(m.Text), longestMessage)])
			if len(m.Text) > longestMessage {
				lines = append(lines, fmt.Sprintf("[%d more bytes]", len(m.Text)-longestMessage))
			}
			r.budget -= len(strings.Join(lines, "\n"))
			if r.budget >= 0 {
				p.Messages = append(p.Messages, rawMessage{view.Heading(r.overview, r.style, m), lines})
			}
		}
	}
	return p, err
}

func (r *report) addTables(ctx context.Context, s *source, selection *store.Selection) error {
	gateways := table{Title: "Gateways", columns: store.Gateways.Columns, Fields: view.LayoutOf("gateways", store.Gateways.Columns)}
	err := s.Rows(ctx, store.Gateways, selection, func(row store.Row) error {
		gateways.rows = append(gateways.rows, store.Row{Cells: slices.Clone(row.Cells)})
		return nil
	})
	troubled := map[string]bool{}
	for i := range r.all {
		troubled[r.all[i].Gateway] = true
	}
	rank := func(row store.Row) int {
		if troubled[row.Cells[0].Text] {
			return 0
		}
		return 1
	}
	slices.SortStableFunc(gateways.rows, func(a, b store.Row) int {
		return cmp.Or(rank(a)-rank(b), analyze.CompareNames(a.Cells[0].Text, b.Cells[0].Text))
	})
	stats, errStats := s.Stats(ctx, selection)
	agents := table{Title: "Agents", columns: store.StatsColumns, Fields: view.LayoutOf("stats", store.StatsColumns)[1:]}
	agents.rows = slices.DeleteFunc(stats, func(row store.Row) bool { return row.Cells[0].Text != "agent" })
	r.Tables = []table{r.filled(gateways), r.filled(agents)}
	return errors.Join(err, errStats)
}

func (r *report) filled(t table) table {
	if len(t.rows) > mostRows {
		r.LeftOut = append(r.LeftOut, fmt.Sprintf("Of %d %s, the first %d are listed.", len(t.rows), strings.ToLower(t.Title), mostRows))
	}
	for _, row := range t.rows[:min(len(t.rows), mostRows)] {
		var cells []string
		for _, f := range t.Fields {
			cells = append(cells, view.Shorten(strings.Join(r.style.Lines(row.Cells[f.Index], false), ", "), 200))
		}
		t.Rows = append(t.Rows, cells)
	}
	return t
}

func (r *report) describeCapture() {
	o := r.overview
	add := func(name, value string) { r.Facts = append(r.Facts, fact{name, escape.Text(value)}) }
	add("Period", r.period(o.First.UTC(), o.Last.UTC()))
	add("Holds", view.Count(o.Frames, "frame")+", with "+view.Contents(o))
	add("Quality", view.Quality(o, r.all))
	for _, note := range slices.Concat(o.Notes, view.ClockNotes(o)) {
		add("Note", note)
	}
	inputs := view.Inputs(o)
	for _, in := range inputs[:min(len(inputs), mostRows)] {
		add("Input", fmt.Sprintf("%s (%s, %s), SHA-256 %s", in.Path, in.Format, view.Count(in.Size, "byte"), cmp.Or(in.SHA256, "not recorded")))
	}
	if len(inputs) > mostRows {
		r.LeftOut = append(r.LeftOut, fmt.Sprintf("Of %d inputs, the first %d are listed.", len(inputs), mostRows))
	}
	if o.Settings.Disabled != "" {
		add("Rules off", o.Settings.Disabled)
	}
	r.Program = escape.Text("mgcpdump " + o.Settings.Program)
	add("Analysed by", r.Program)
	r.Settings = table{Title: "Thresholds", Fields: view.LayoutOf("", []store.Column{{Name: "name"}, {Name: "value"}})}
	for line := range strings.Lines(o.Settings.Thresholds) {
		name, value, _ := strings.Cut(escape.Text(strings.TrimSpace(line)), "=")
		r.Settings.Rows = append(r.Settings.Rows, []string{name, value})
	}
}
