package analyze

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

var brokenFaxes = number("fax-broken.calls", 2, "fax or modem calls in a row that must fail on one gateway")

var _ = registerCause(&cause{
	name: "fax-broken", rank: faxBrokenRank, signs: []string{"t38-rejected", "vbd-one-sided", "fax-failure", "vbd-failure", "fax-incomplete"},
	title: "fax or modem calls fail on one gateway", culprit: "a gateway's name",
	sign: `Fax or modem calls fail, with this gateway on one end of all of them.`,
	told: `Its peers differ, or succeed with others, whichever leg has the findings. The incident ends when such a call succeeds there.`,
	next: `Compare its fax and modem settings with those of a gateway that works, and look for a change to them at that time.`,
	find: findBrokenFax,
	tell: func(d *diagnosis, dr *draft) account {
		runs := filter(dr.troubles, func(t *trouble) bool { return t.kind == faxFailing })
		first, name := runs[0], dr.culprit.name
		var faults []*occurrence
		for _, t := range runs {
			faults = append(faults, faxFaults(d, t)...)
		}
		peers := peersOf(first.gateway, faults)
		a := account{title: "Fax and modem calls " + d.tense(dr, "fail", "failed") + " on " + name, confidence: Likely, spoilsData: true}
		a.story = fmt.Sprintf("Fax and modem calls began to fail on %s%s: %d of them, and none worked in between. Voice calls may still work.%s",
			name, atTime(first.first), badCommands(runs), d.endedAt(dr, "One worked again"))
		a.reasoning = "This gateway is at one end of every failed call"
		working := filter(peers, func(g *gatewayWatch) bool { return g.faxWorked.Time > first.first.Time })
		switch {
		case len(working) > 0:
			a.reasoning += fmt.Sprintf(". The other ends were on %s, of which %d later had a successful call with another gateway.",
				words.Plural(len(peers), "different gateway"), len(working))
			a.cite(working[0].faxWorked, "not affected: "+working[0].gateway.Name+" ends a fax or modem call that worked")
		case len(peers) > 1:
			a.reasoning += fmt.Sprintf(", and %d different gateways are at the other.", len(peers))
		default:
			a.confidence = Possible
			a.reasoning += ". The far ends are not in the capture, and may share a fault instead; capture there to check that."
		}
		a.cite(first.lastSign, "the end of the last fax or modem call with "+name+" that worked")
		a.cite(first.first, "the first call with "+name+" that failed")
		if own := slices.IndexFunc(faults, func(oc *occurrence) bool { return oc.gateway == first.gateway.gateway }); own >= 0 {
			evidence := faults[own].evidence
			a.cite(evidence[len(evidence)-1].Mark, name+" itself: "+faults[own].analyzer.title)
		}
		a.cite(lastOf(runs), "the last call with "+name+" that failed")
		a.citeEnds(dr)
		return a
	},
})

// findBrokenFax gives each failed call to the gateway that has the most of them.
func findBrokenFax(d *diagnosis, c *cause) {
	faults := map[*trouble][]*occurrence{}
	runs := d.left(faxFailing, func(t *trouble) bool { return t.count >= d.count(brokenFaxes) })
	for _, t := range runs {
		faults[t] = faxFaults(d, t)
	}
	slices.SortStableFunc(runs, func(a, b *trouble) int { return cmp.Compare(len(faults[b]), len(faults[a])) })
	taken := map[*correlate.Call]bool{}
	for _, t := range runs {
		own := filter(faults[t], func(oc *occurrence) bool { return !taken[oc.call] })
		if len(own) < max(d.count(brokenFaxes), 1) || peerIsAsGuilty(t, own) {
			continue
		}
		d.claim(d.addDraft(incidentKey{cause: c, culprit: t.gateway.culprit()}), t)
		for _, oc := range own {
			taken[oc.call] = true
		}
	}
}

// faxFaults returns an occurrence for each call of a run that failed for no reason that is known already.
func faxFaults(d *diagnosis, t *trouble) (faults []*occurrence) {
	otherTrouble := func(other *trouble) bool { return other.kind != faxFailing && d.isExplained(other) }
	for _, oc := range t.faults {
		counted := slices.ContainsFunc(faults, func(other *occurrence) bool { return other.call == oc.call })
		if counted || oc.withdrawn || oc.severity == Info || !tellsOnAGateway(oc.call) {
			continue
		}
		if _, how := d.troubleOf(oc, otherTrouble); how == unrelated && d.lineTroubleOf(oc) == nil && d.stallingAgentOf(oc) == nil {
			faults = append(faults, oc)
		}
	}
	return faults
}

func peersOf(g *gatewayWatch, faults []*occurrence) (peers []*gatewayWatch) {
	for _, oc := range faults {
		for _, leg := range oc.call.Legs {
			peer := oc.runner.witness.gateways[leg.Endpoint.Gateway]
			if peer != nil && peer != g && !slices.Contains(peers, peer) {
				peers = append(peers, peer)
			}
		}
	}
	return peers
}

// peerIsAsGuilty reports whether all the calls had one peer, which has not succeeded with anybody else since.
func peerIsAsGuilty(t *trouble, faults []*occurrence) bool {
	peers := peersOf(t.gateway, faults)
	return len(peers) == 1 && peers[0].faxWorked.Time < t.first.Time
}
