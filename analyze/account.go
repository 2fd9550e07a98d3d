package analyze

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

// account is what a cause says of one draft.
type account struct {
	title, story, reasoning string
	doubt                   string // ends the reasoning, unless a further capture point settles it
	advice                  string // the cause's own if empty
	confidence              Confidence
	began                   correlate.Time // if the cause knows better than the earliest trouble
	mild                    bool           // it may be no fault at all
	spoilsData              bool           // the calls of its findings were connected, and failed as fax or modem calls
	proof                   []citation
}

// mostProof bounds the frames of an incident. Its findings have the rest.
const mostProof = 16

func (a *account) cite(at correlate.Mark, note string) { a.addCitation(citation{Mark: at, note: note}) }

func (a *account) addCitation(added citation) {
	known := slices.ContainsFunc(a.proof, func(c citation) bool { return c.Frame == added.Frame && c.Input == added.Input })
	if added.Frame != 0 && !known && len(a.proof) < mostProof {
		a.proof = append(a.proof, added)
	}
}

func (a *account) citeTrouble(t *trouble, note string) {
	a.cite(t.first, t.gateway.gateway.Name+": "+note)
}

// citeEnds adds the first and the last recovery, and what keeps the first few victims down.
func (a *account) citeEnds(dr *draft) {
	const mostStranded = 3
	back := filter(dr.troubles, func(t *trouble) bool { return t.over && t.recovery.at.Frame != 0 && t.endsService() })
	slices.SortStableFunc(back, func(a, b *trouble) int { return cmp.Compare(a.recovery.at.Time, b.recovery.at.Time) })
	for _, t := range slices.Concat(back[:min(len(back), 1)], back[max(len(back)-1, 0):]) {
		a.cite(t.recovery.at, strings.TrimPrefix(t.name(), "*@")+" has service again")
	}
	down := filter(dr.troubles, (*trouble).isBroken)
	for _, t := range down[:min(len(down), mostStranded)] {
		note := fmt.Sprintf("%s is still down: %s", strings.TrimPrefix(t.name(), "*@"), t.reason())
		a.cite(cmp.Or(t.backupAt, t.latest), note)
	}
}

// citeSpared cites one of the spared, and returns who they are. atSite prefers those at the same site.
func (a *account) citeSpared(s spared, atSite bool) string {
	n, at, where := s.others, s.other, "of the same agent at other sites"
	if atSite && s.neighbours > 0 || s.others == 0 {
		n, at, where = s.neighbours, s.neighbour, "at its site"
	}
	a.cite(at, "not affected: a gateway "+strings.Replace(where, "other sites", "another site", 1))
	text := fmt.Sprintf("%s %s", words.Plural(n, "other gateway"), where)
	if n >= mostSampled/2 { // not all were looked at
		return "at least " + text
	}
	return text
}

// mostSpared returns the best witnesses that any of some troubles has.
func mostSpared(troubles []*trouble) (best spared) {
	for _, t := range troubles {
		if t.spared.neighbours > best.neighbours {
			best.neighbours, best.neighbour = t.spared.neighbours, t.spared.neighbour
		}
		if t.spared.others > best.others {
			best.others, best.other = t.spared.others, t.spared.other
		}
	}
	return best
}

// firstOf and lastOf return the first and the last frame that show any of some troubles.
func firstOf(troubles []*trouble) correlate.Mark {
	first, _ := slices.MinFunc(troubles, func(a, b *trouble) int { return cmp.Compare(a.start(), b.start()) }).core()
	return first
}

func lastOf(troubles []*trouble) (last correlate.Mark) {
	for _, t := range troubles {
		if _, latest := t.core(); latest.Time >= last.Time {
			last = latest
		}
	}
	return last
}

// tense chooses a word by whether the draft's own cause lasts; a line that it has left down is no matter here.
func (d *diagnosis) tense(dr *draft, present, past string) string {
	if _, lasts := d.causeEnded(dr); lasts {
		return present
	}
	return past
}

// endedAt makes a sentence of a clause and the time at which the cause ended, or nothing while it lasts.
func (d *diagnosis) endedAt(dr *draft, clause string) string {
	end, lasts := d.causeEnded(dr)
	if lasts {
		return ""
	}
	return " " + clause + atMoment(end, dr.troubles[0].first) + "."
}

func (d *diagnosis) causeEnded(dr *draft) (end correlate.Time, lasts bool) {
	onlyLines := !slices.ContainsFunc(dr.troubles, func(t *trouble) bool { return t.kind != lineDown && t.kind != neglected })
	for _, t := range dr.troubles {
		if until, open := d.endOf(t); t.kind != lineDown || onlyLines {
			end, lasts = max(end, until), lasts || open
		}
	}
	return end, lasts
}

// atTime words when a frame was seen, for the end of a clause. It is empty if that is not known.
func atTime(at correlate.Mark) string { return atMoment(at.Time, at) }

// atMoment is atTime for a time that no frame has. like is a frame of the same input.
func atMoment(t correlate.Time, like correlate.Mark) string {
	if t == 0 || like.Timing == correlate.Untimed {
		return ""
	}
	return " at " + timeOfDay(t)
}

func byTime(at correlate.Mark) string {
	if atTime(at) == "" {
		return ""
	}
	return " by " + timeOfDay(at.Time)
}

// sentence starts one of our own phrases with a capital.
func sentence(phrase string) string { return strings.ToUpper(phrase[:1]) + phrase[1:] }

func allOf(n int) string {
	if n == 2 {
		return "both"
	}
	return fmt.Sprint("all ", n)
}

func placeName(who culprit) string {
	if who.kind == GatewayCulprit {
		return who.name
	}
	return "site " + who.name
}

// gatewayNames names one or two gateways, and counts more.
func gatewayNames(troubles []*trouble) string {
	lists := groupBy(troubles, byGateway)
	switch len(lists) {
	case 1:
		return lists[0][0].gateway.gateway.Name
	case 2:
		return lists[0][0].gateway.gateway.Name + " and " + lists[1][0].gateway.gateway.Name
	}
	return words.Plural(len(lists), "gateway")
}

func gatewaysAtSites(troubles []*trouble) string {
	if sites := distinct(troubles, bySite); sites > 1 {
		return fmt.Sprintf("%s at %d sites", words.Plural(distinct(troubles, byGateway), "gateway"), sites)
	}
	return gatewayNames(troubles)
}
