package analyze

import (
	"fmt"
	"slices"
	"time"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

var (
	siteWindow   = duration("site-down.window", time.Minute, "the time in which all gateways of a site must fall silent")
	siteGateways = number("site-down.gateways", 2, "gateways that must fall silent, from 2 up; fewer are each down alone")
)

var _ = registerCause(&cause{
	name: "site-down", rank: siteDownRank, signs: signsOf[unreached], dead: true,
	title: "a site is cut off", culprit: "the site",
	sign: `All its gateways, two or more, fall silent within a minute.`,
	told: `Their agents still hear other sites.
		Their return shows whether the link or the power failed: after a power cut their connections are gone.`,
	next: `Check the site's link, its router and its power. The gateways themselves are unlikely to be at fault.`,
	find: func(d *diagnosis, c *cause) {
		for _, ofSite := range groupBy(d.left(unreached, func(t *trouble) bool { return t.shown && !isDeaf(t) }), bySite) {
			for _, sharing := range groupBy(ofSite, func(t *trouble) *hush { return t.siteHush }) {
				findSiteDown(d, c, ofSite, sharing[0].siteHush)
			}
		}
	},
	tell: func(d *diagnosis, dr *draft) account {
		fallen := filter(dr.troubles, func(t *trouble) bool { return t.kind == unreached })
		h := slices.MaxFunc(sample(fallen), func(a, b *trouble) int {
			return int((a.siteHush.within(a.first.Time, d.now) - b.siteHush.within(b.first.Time, d.now)).Milliseconds())
		}).siteHush
		if earliest := fallen[0].siteHush; earliest.to.IsSet() && h.since.Sub(earliest.since) > d.duration(siteWindow) {
			h = earliest // it fell silent more than once
		}
		where, spared, gateways := placeName(dr.culprit), mostSpared(fallen), distinct(fallen, byGateway)
		a := account{title: sentence(where) + d.tense(dr, " is", " was") + " cut off", began: h.since, confidence: Likely}
		onset, fall := "fell silent"+atTime(h.from), "fell silent within "+words.Span(fallWithin(fallen))
		if !h.from.IsSet() {
			onset, fall = "was already silent when the capture began", "left their commands unanswered"
		}
		a.story = fmt.Sprintf("%s %s, with %s.%s%s", sentence(where), onset, words.Plural(gateways, "gateway"),
			d.endedAt(dr, "They were all back"), howTheyReturned(dr, fallen))
		a.reasoning = fmt.Sprintf("%s gateways in use there %s", sentence(allOf(gateways)), fall)
		if spared.others > 0 {
			a.reasoning += ", while " + a.citeSpared(spared, false) + " worked normally."
		} else {
			a.confidence = Possible
			a.reasoning += "."
			a.doubt = " Their agent hears no other site, so its own link may be at fault instead; capture at the site to see which."
		}
		if !slices.ContainsFunc(fallen, func(t *trouble) bool { return !t.over }) {
			a.advice = "Look in the logs of the site's router and its power supply for that time."
		}
		a.cite(h.from, "the last message from the site")
		a.citeTrouble(fallen[0], "the first command that got no answer")
		a.citeEnds(dr)
		return a
	},
})

// findSiteDown looks at one spell in which nothing came from a site.
func findSiteDown(d *diagnosis, c *cause, ofSite []*trouble, h *hush) {
	// returnSpread is how much later than the first gateway the others may return: each waits for its own timer.
	const returnSpread = 90 * time.Second
	fallen := filter(ofSite, func(t *trouble) bool {
		inTime := h.since.Sub(t.first.Time) <= d.duration(siteWindow) && h.within(t.first.Time, t.until(d.now)) >= 0
		return inTime && !d.isExplained(t)
	})
	if distinct(fallen, byGateway) < max(d.count(siteGateways), 2) {
		return
	}
	firstReturn := d.now
	for _, t := range fallen {
		firstReturn = min(firstReturn, t.until(d.now))
	}
	neighbourIsWell := h.to.IsSet() && firstReturn.Sub(h.to.Time) > returnSpread || !h.fills(max(h.since, fallen[0].first.Time), firstReturn)
	if !neighbourIsWell {
		d.raise(c, fallen[0].gateway.site.culprit, fallen, h.within(h.since, d.now) >= d.duration(silentTime))
	}
}

// fallWithin returns the time between the first and the last gateway's last sign of life.
func fallWithin(fallen []*trouble) time.Duration {
	var starts []correlate.Time
	for _, ofGateway := range groupBy(fallen, byGateway) {
		starts = append(starts, ofGateway[0].start())
	}
	return slices.Max(starts).Sub(slices.Min(starts))
}

// howTheyReturned tells a link from a power cut, where the return shows which it was.
func howTheyReturned(dr *draft, fallen []*trouble) string {
	back := filter(fallen, func(t *trouble) bool { return t.over })
	kept, gone := connectionsAfter(dr)
	switch {
	case len(back) == 0:
		return ""
	case kept > 0 && gone == 0:
		return " Their connections were still there, so it was the link and not the power."
	case gone > 0 && kept == 0:
		return " Their connections were gone, as after a power cut."
	case !slices.ContainsFunc(back, func(t *trouble) bool { return t.recovery.how == registered }):
		return " None of them restarted, so it was the link and not the power."
	}
	return ""
}

// connectionsAfter counts those that were up in a draft's outage, and that their gateways then showed to be there or gone.
func connectionsAfter(dr *draft) (kept, gone int) {
	for _, t := range dr.troubles {
		for _, leg := range t.legs {
			switch {
			case t.kind != unreached || !t.over:
			case leg.Cause == correlate.Vanished:
				gone++
			case leg.Confirmed >= t.recovery.at.Time:
				kept++
			}
		}
	}
	return kept, gone
}
