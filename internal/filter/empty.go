package filter

import (
	"context"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/internal/model"
	"github.com/mgcpdump/mgcpdump/internal/show/view"
	"github.com/mgcpdump/mgcpdump/internal/store"
	"github.com/mgcpdump/mgcpdump/internal/text/when"
)

// Question is some filters that were put to a list.
type Question struct {
	Terms    Terms
	List     *store.List
	Reader   *store.Reader // in which the terms' names are looked up
	Overview *model.Overview
	// Style has the zone. If it says that the output is redacted, no value is repeated.
	Style view.Style
}

func (q *Question) filter() (model.Filter, error) {
	f, err := q.Terms.Read()
	if err != nil {
		return f, err
	}
	period, err := q.Terms.Period(q.Overview, q.Style.Zone)
	f.Since, f.Until = period.Since, period.Until
	return f, err
}

// Select looks the terms up.
func (q *Question) Select(ctx context.Context) (*store.Selection, error) {
	f, err := q.filter()
	if err != nil {
		return nil, err
	}
	return q.Reader.Select(ctx, f)
}

// Passes reports whether any row of the list does.
func (q *Question) Passes(ctx context.Context) (bool, error) {
	f, err := q.filter()
	if err != nil {
		return false, err
	}
	return q.Reader.HasRows(ctx, q.List, f)
}

// WhyEmpty says which filter lets no row pass, what period the input covers, and what to try.
func (q *Question) WhyEmpty(ctx context.Context) ([]string, error) {
	culprits, blame, err := q.blame(ctx)
	if err != nil {
		return nil, err
	}
	lines := []string{blame}
	for _, f := range culprits {
		if hint, err := q.hintOn(ctx, f); err != nil {
			return nil, err
		} else if hint != "" {
			lines = append(lines, hint)
		}
	}
	if q.Overview.Messages == 0 {
		return lines, nil
	}
	if q.Overview.Untimed >= q.Overview.Messages {
		return append(lines, "the input has no timestamps"), nil
	}
	lines = append(lines, "the input covers "+q.Style.Period(int64(q.Overview.First), int64(q.Overview.Last)))
	if q.Terms.HasPeriod() {
		lines = append(lines, q.hintOnTimes())
	}
	return lines, nil
}

// filters groups the terms that pass or fail together: those of one kind, and all the times.
func (terms Terms) filters() (filters []Terms) {
	for _, term := range terms {
		at := slices.IndexFunc(filters, func(f Terms) bool { return f[0].Kind == term.Kind || f[0].add == nil && term.add == nil })
		switch {
		case term.Value == "":
		case at < 0:
			filters = append(filters, Terms{term})
		default:
			filters[at] = append(filters[at], term)
		}
	}
	return filters
}

func (q *Question) passesOnly(ctx context.Context, filters ...Terms) (bool, error) {
	other := *q
	other.Terms = slices.Concat(filters...)
	return other.Passes(ctx)
}

// blame tries each filter alone, and then all but each.
func (q *Question) blame(ctx context.Context) (culprits []Terms, _ string, _ error) {
	if some, err := q.passesOnly(ctx); err != nil || !some {
		return nil, "the input has no " + q.List.Name + ", with or without filters", err
	}
	filters := q.Terms.filters()
	var barren, inTheWay []string
	for _, f := range filters {
		if some, err := q.passesOnly(ctx, f); err != nil {
			return nil, "", err
		} else if !some {
			culprits, barren = append(culprits, f), append(barren, q.quote(f))
		}
	}
	switch {
	case len(barren) > 0:
		return culprits, "no " + q.List.Name + " match " + strings.Join(barren, ", and none match "), nil
	case len(filters) == 1: // the command shows only some of the list
		return nil, "nothing that this command shows matches " + q.quote(q.Terms), nil
	}
	for i, f := range filters {
		if some, err := q.passesOnly(ctx, slices.Concat(filters[:i], filters[i+1:])...); err != nil {
			return nil, "", err
		} else if some {
			inTheWay = append(inTheWay, "without "+q.quote(f))
		}
	}
	text := "some " + q.List.Name + " match each filter, but none match them all"
	if len(inTheWay) > 0 {
		text += "; some would match " + strings.Join(inTheWay, ", or ")
	}
	return nil, text, nil
}

// quote writes terms as flags.
func (q *Question) quote(terms Terms) string {
	var parts []string
	for _, term := range terms {
		switch flag := "--" + term.Name; {
		case term.Kind == Open || q.Style.Redacted:
			parts = append(parts, flag)
		case strings.Contains(term.Value, " "):
			parts = append(parts, flag+" '"+term.Value+"'")
		default:
			parts = append(parts, flag+" "+term.Value)
		}
	}
	return strings.Join(slices.Compact(parts), " ")
}

// numberForm is a text that may be a telephone number.
var numberForm = regexp.MustCompile(`^[-+() ]*(?:\d[-() ]*){3,}$`)

// hintOn names the usual mistake with a filter that nothing passes.
func (q *Question) hintOn(ctx context.Context, f Terms) (string, error) {
	if read, _ := f.Read(); read.NamesMessages() && q.List != store.Transactions { // it has been read before
		commands := *q
		commands.List = store.Transactions
		if some, err := commands.passesOnly(ctx, f); err != nil || some {
			return `some messages match --` + f[0].Name + `, and "mgcpdump transactions" lists them`, err
		}
	}
	isPattern := func(term Term) bool { return strings.ContainsAny(term.Value, `|^\*`) }
	lacksDigits := func(term Term) bool { return !strings.ContainsAny(term.Value, "0123456789") }
	isNumber := func(term Term) bool { return numberForm.MatchString(term.Value) }
	isLog := func(input model.Input) bool { return input.IsLog }
	switch kind := f[0].Kind; {
	case kind == number && slices.ContainsFunc(f, lacksDigits):
		return "--number takes a number such as 555-0116 or +12125550116; for a name, use --grep", nil
	case kind == number:
		return "try the last four digits, since a PBX may send no more; a call that began before the input has no number", nil
	case kind == frame && slices.ContainsFunc(slices.Collect(maps.Values(q.Overview.Inputs)), isLog):
		return "in a log, give the line on which a message starts, or a range of lines such as 40-50", nil
	case kind == frame:
		return "the input has " + view.Extent(q.Overview) + `; give a frame with MGCP, as "mgcpdump decode" shows them`, nil
	case kind == outcome:
		return q.hintOnOutcomes(ctx)
	case kind == code:
		return `"mgcpdump stats" counts the error codes that there are; for a reason code, use --grep 'E: 901'`, nil
	case kind == grep && slices.ContainsFunc(f, isNumber):
		return "a gateway reports dialled digits one by one, as D/5,D/5; for a telephone number, use --number", nil
	case kind == grep && slices.ContainsFunc(f, isPattern):
		return "--grep takes plain text, not a pattern; give it again for each further text", nil
	}
	return "", nil
}

// hintOnOutcomes keeps "no call failed" from being read as "nothing went wrong".
func (q *Question) hintOnOutcomes(ctx context.Context) (string, error) {
	var found []string
	for _, name := range []string{correlate.Failed.String(), correlate.Dropped.String(), faxPrefix + correlate.FaxFailed.String()} {
		if some, err := q.passesOnly(ctx, Terms{{outcome, name}}); err != nil {
			return "", err
		} else if some {
			found = append(found, name)
		}
	}
	if found == nil {
		return "", nil
	}
	return "some match --outcome " + strings.Join(found, ","), nil
}

// hintOnTimes looks for the reading of the times that would put them into the input.
func (q *Question) hintOnTimes() string {
	zone, inZone, hasDate := q.Style.Zone, false, false
	afternoon := slices.Clone(q.Terms)
	for i, term := range afternoon {
		if term.add == nil && term.Kind != within {
			typed, err := when.Parse(term.Value, zone)
			inZone = inZone || err == nil && typed.LacksZone()
			hasDate = hasDate || err == nil && typed.LacksZone() && typed.HasDate()
			afternoon[i].Value += "pm"
		}
	}
	if period, _ := q.Terms.Period(q.Overview, zone); period.isReversed() { // it has been read before
		return "check the order of --since and --until"
	} else if input := (when.Span{First: q.Overview.First.UTC()}); hasDate && input.LacksYear() && !q.meetsInput(q.Terms, zone) {
		return "the log does not give the whole date, so write only the time of day"
	} else if !inZone {
		return "times are shown in " + zone.String() + "; --tz chooses another zone"
	}
	hint := "times are read and shown in " + zone.String() + "; if yours are from another zone, name it with --tz"
	if q.meetsInput(q.Terms, zone) {
		return hint
	} else if q.meetsInput(afternoon, zone) {
		return "that time is in the input if it is pm; " + hint
	}
	var fitting []string
	for _, hours := range usualOffsets {
		if other := when.Fixed(int(hours * 3600)); q.meetsInput(q.Terms, other) {
			fitting = append(fitting, "--tz "+other.String())
		}
	}
	const mostOffered = 3 // a long input fits many, which says nothing
	if len(fitting) == 0 || len(fitting) > mostOffered {
		return hint
	}
	return fmt.Sprintf("%s; they are in the input with %s", hint, strings.Join(fitting, " or "))
}

// usualOffsets are in hours.
var usualOffsets = []float64{
	-10, -9, -8, -7, -6, -5, -4, -3.5, -3, -2.5, -2, -1, 0, 1, 2, 3, 3.5, 4, 4.5, 5, 5.5, 5.75, 6, 6.5, 7, 8, 9, 9.5, 10, 10.5, 11, 12, 13,
}

// meetsInput reports whether a period overlaps the input, or its one end lies in it.
func (q *Question) meetsInput(terms Terms, zone *time.Location) bool {
	p, err := terms.Period(q.Overview, zone)
	if p.Since == 0 || p.Until == 0 {
		p.Since, p.Until = max(p.Since, p.Until), max(p.Since, p.Until)
	}
	return err == nil && p.Since <= p.Until && p.Since <= int64(q.Overview.Last) && p.Until >= int64(q.Overview.First)
}
