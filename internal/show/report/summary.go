package report

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/mgcpdump/mgcpdump/analyze"
	"github.com/mgcpdump/mgcpdump/internal/session"
	"github.com/mgcpdump/mgcpdump/internal/show/view"
	"github.com/mgcpdump/mgcpdump/internal/text/escape"
	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

// The first page of a report, for a manager. Its numbers are the incidents' own: nothing is counted again here.

// incident is one cause, with the findings beneath it.
type incident struct {
	ID                        int64
	Cause, Severity, Title    string
	Summary, Why, Advice      string
	When                      string
	Figures                   []figure
	CallsFailed, CallsDropped int
	OnFirstPage               bool  // its answers stand there, and not above its proof
	Down                      table // empty if the gateways' table says it all
	Proof                     *proof
	Findings                  findingList

	source *analyze.Incident
}

// figure is one answer in large type.
type figure struct {
	Name, Value string
	Alarming    bool
}

// victim is a row of the gateways that the incidents touched.
type victim struct {
	Incident                                    int64
	Gateway, Trouble, From, Until, HowLong, How string
	Lasts                                       bool
}

func bounded(text string) string { return view.Shorten(escape.Text(text), longestSentence) }

func (r *report) titleOf(in *analyze.Incident) string { return bounded(view.TitleOf(r.overview, in)) }

func (r *report) summarise(judged *session.Verdict) {
	serious := judged.Faults()
	r.judged = judged
	r.addHeadline(judged, serious)
	for i := range r.diagnosed[:min(len(r.diagnosed), mostIncidents)] {
		in := r.incidentOf(&r.diagnosed[i])
		r.Incidents = append(r.Incidents, in)
		switch {
		case in.source.Severity <= analyze.Info:
			continue
		case len(r.Leading) < mostLeading:
			in.OnFirstPage, r.Leading = true, append(r.Leading, in)
		case len(r.Leading)+len(r.Further) < mostOnFirstPage:
			r.Further = append(r.Further, in)
		}
		r.addVictims(in.source)
	}
	if len(serious) > mostOnFirstPage {
		r.leaveOut("The summary shows only the first %d of %s.", mostOnFirstPage, words.Count(len(serious), "incident"))
	}
	if rest := len(r.diagnosed) - mostIncidents; rest > 0 {
		r.leaveOut(`The report has no section for %s, only the findings. "mgcpdump incidents" lists all incidents.`,
			words.Count(rest, "further incident"))
	}
	if len(r.Victims) > mostRows {
		r.leaveOut("Of %d affected gateways, %d are listed, those without service first.", len(r.Victims), mostRows)
	}
	lasting := slices.DeleteFunc(slices.Clone(r.Victims), func(v victim) bool { return !v.Lasts })
	r.Victims = slices.Concat(lasting, slices.DeleteFunc(r.Victims, func(v victim) bool { return v.Lasts }))
	r.Victims = r.Victims[:min(len(r.Victims), mostRows)]
}

func (r *report) addHeadline(judged *session.Verdict, serious []analyze.Incident) {
	if len(serious) == 0 {
		headline, worst := view.VerdictHeadline(judged)
		r.Headline, r.Severity = strings.TrimSuffix(headline, "."), cmp.Or(worst.String(), "none")
		if worst <= analyze.Info && !view.IsAllClear(judged) { // green would say that all is well
			r.Severity = analyze.Info.String()
		}
		r.Lead = "The " + r.Source() + " holds " + view.Contents(r.overview) + "." + scopeOf(judged.Assess())
		return
	}
	r.Headline = r.titleOf(&serious[0])
	if others := len(serious) - 1; others == 1 {
		r.Headline += "; " + r.titleOf(&serious[1])
	} else if others > 1 {
		r.Headline += ", and " + words.Count(others, "other incident")
	}
	worst := slices.MaxFunc(serious, func(a, b analyze.Incident) int { return cmp.Compare(a.Severity, b.Severity) })
	r.Severity, r.Lead = worst.Severity.String(), r.standing(serious)
}

// standing answers the first question: is it over?
func (r *report) standing(serious []analyze.Incident) string {
	var open, unseen int
	var last time.Time
	onlyCauses, wasDown := true, false
	for _, in := range serious {
		onlyCauses, wasDown = onlyCauses && hasCause(&in), wasDown || !onlyImpairs(&in)
		switch {
		case in.State == analyze.Open:
			open++
		case in.End.IsZero():
			unseen++
		case in.End.After(last):
			last = in.End
		}
	}
	atTheEnd := "when the " + r.Source() + " ends" + r.at(r.captureEnd())
	switch {
	case open == len(serious):
		return "Not over " + atTheEnd + "."
	case open == 1:
		return fmt.Sprintf("One of the %d incidents is not over %s.", len(serious), atTheEnd)
	case open > 1:
		return fmt.Sprintf("%d of the %d incidents are not over %s.", open, len(serious), atTheEnd)
	case unseen > 0:
		return "The " + r.Source() + " was interrupted, and does not show whether the fault is over."
	case !view.IsKnown(last):
		return "The " + r.Source() + " does not show when the fault ended."
	case !onlyCauses: // findings only stop, which does not show that all is well
		return "The last sign of trouble was" + r.at(last) + "."
	case !wasDown:
		return "Service has been normal since " + r.moment(last) + "."
	}
	return "Service has been back since " + r.moment(last) + "."
}

func (r *report) incidentOf(in *analyze.Incident) *incident {
	return &incident{
		ID: in.ID, Cause: in.Cause, Severity: in.Severity.String(), Title: r.titleOf(in),
		Summary: bounded(in.Summary), Why: bounded(in.Reasoning), Advice: bounded(in.Advice),
		When: r.lifetime(in.Start, in.End, in.State), Figures: r.figuresOf(in), CallsFailed: in.CallsFailed, CallsDropped: in.CallsDropped,
		Down: r.downTable(in), source: in,
	}
}

// Confidence says how sure the cause is.
func (in *incident) Confidence() string { return in.source.Confidence.String() }

// IsMoreThanItsFinding is false if its answers would only repeat the one finding beneath them.
func (in *incident) IsMoreThanItsFinding() bool {
	return hasCause(in.source) || len(in.source.Findings) > 1 || len(in.Findings.InFull) == 0
}

// Cited leads to the proof: the incident's own frames, or else its first finding.
func (in *incident) Cited() []link {
	switch {
	case in.Proof != nil:
		return in.Proof.Cited
	case len(in.Findings.InFull) > 0:
		id := in.Findings.InFull[0].ID
		return []link{{fmt.Sprint("finding ", id), fmt.Sprint("finding-", id)}}
	}
	return nil
}

// StillDown counts who has no service, or is empty.
func (in *incident) StillDown() string { return view.CountDown(in.source.StillBroken) }

func (r *report) figuresOf(in *analyze.Incident) (figures []figure) {
	if in.Severity <= analyze.Info {
		return nil
	}
	if view.IsKnown(in.Start) {
		figures = append(figures, figure{Name: "Began", Value: r.moment(in.Start)})
	}
	ending := "Service back"
	switch {
	case onlyImpairs(in), in.State == analyze.Open && len(in.StillBroken) == 0:
		ending = "Ended"
	case !hasCause(in) && !in.End.IsZero():
		ending = "Last seen"
	}
	switch {
	case in.State == analyze.Open:
		figures = append(figures, figure{ending, "not yet", true})
		if view.IsKnown(in.Start) {
			figures = append(figures, figure{Name: "How long", Value: r.howLong(in.Start, time.Time{})})
		}
	case in.End.IsZero():
		figures = append(figures, figure{Name: ending, Value: "not seen"})
	case view.IsKnown(in.End):
		figures = append(figures, figure{Name: ending, Value: r.moment(in.End)}, figure{Name: "How long", Value: r.howLong(in.Start, in.End)})
	}
	// Findings alone, as a database of format 1 has them, cannot show that there was no harm.
	add := func(name string, count int, value string) {
		if count > 0 || hasCause(in) {
			figures = append(figures, figure{Name: name, Value: value, Alarming: count > 0})
		}
	}
	if spoiled := len(slices.DeleteFunc(slices.Clone(in.Calls), func(c analyze.HarmedCall) bool { return !c.DataOnly })); spoiled > 0 {
		add("Fax and modem calls that failed", spoiled, words.Number(spoiled))
		add("Calls not connected", in.CallsFailed, words.Number(in.CallsFailed))
	} else {
		add("Failed calls seen", in.CallsFailed, words.Number(in.CallsFailed))
	}
	add("Calls dropped", in.CallsDropped, words.Number(in.CallsDropped))
	add("Still down", len(in.StillBroken), cmp.Or(view.CountDown(in.StillBroken), "none"))
	return figures
}

// hasCause is false for an incident that is only the findings of a rule.
func hasCause(in *analyze.Incident) bool {
	_, found := analyze.LookupCause(in.Cause)
	return found
}

// onlyImpairs is true of the causes under which service is worse, but never gone, so that it cannot come back.
func onlyImpairs(in *analyze.Incident) bool {
	return in.Cause == "path-lossy" || in.Cause == "agent-overloaded"
}

func (r *report) downTable(in *analyze.Incident) table {
	t := textTable("Still down", "Since", "Why")
	if !slices.ContainsFunc(in.StillBroken, func(b analyze.Broken) bool { return !view.IsWholeGateway(b) }) {
		return t
	}
	for _, b := range in.StillBroken[:min(len(in.StillBroken), mostRows)] {
		t.Rows = append(t.Rows, []string{bounded(b.Name), r.moment(b.Since), bounded(b.Reason)})
	}
	if len(in.StillBroken) > mostRows {
		r.leaveOut("Incident %d leaves %s down. The first %d are listed.", in.ID, view.CountDown(in.StillBroken), mostRows)
	}
	return t
}

func (r *report) addVictims(in *analyze.Incident) {
	for _, v := range in.Victims {
		row := victim{
			Incident: in.ID, Gateway: bounded(view.GatewayLabel(r.overview, v.Gateway, v.GatewayAddr)), Trouble: bounded(v.Trouble),
			From: r.moment(v.From), Until: r.moment(v.Until), HowLong: r.howLong(v.From, v.Until), How: bounded(v.Outcome),
		}
		switch {
		case !v.Until.IsZero() && v.Outcome == "": // its findings stopped, which does not show that it recovered
			row.Until = strings.TrimSpace("last seen " + row.Until)
		case !v.Until.IsZero():
		case in.State == analyze.Open:
			row.Until, row.Lasts = "not yet", true
		default: // the capture was interrupted, so its end says nothing of this gateway
			row.Until, row.HowLong = "not seen", ""
		}
		r.Victims = append(r.Victims, row)
	}
}

func scopeOf(a session.Assessment) (text string) {
	if len(a.Checked) > 0 {
		text += " Checked: " + strings.Join(a.Checked, "; ") + "."
	}
	if len(a.NotChecked) > 0 {
		text += " Not checked: " + strings.Join(a.NotChecked, "; ") + "."
	}
	return strings.TrimRight(text+" "+a.Next, " ")
}
