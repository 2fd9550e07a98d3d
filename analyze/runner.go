package analyze

import (
	"fmt"
	"slices"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/decode"
	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

// Runner runs all rules over the events of one Correlator.
//
// What it finds depends on the packets alone, and not on whether or when
// Findings and Changes are called.
type Runner struct {
	config     Config
	correlator *correlate.Correlator
	handlers   [correlate.Kinds][decode.OtherVerb + 1][]func(*correlate.Event) // by the verb of the event's transaction
	inHand     *correlate.Transaction                                          // of the event that the rules are shown
	ended      bool
	witness    *witness
	passagesOf func(*correlate.Gateway) []Passage // nil with one capture point
	resumed    map[*analyzer][]*occurrence        // those that lasted when an earlier run stopped
	latest     latestNews

	merging
	results
	incidentDelivery
}

// New returns a Runner. Pass every event of c to its Handle.
func New(config Config, c *correlate.Correlator) *Runner {
	r := &Runner{config: config, correlator: c, resumed: map[*analyzer][]*occurrence{}}
	r.byGateway, r.byCall = map[*correlate.Gateway][]*group{}, map[*correlate.Call][]*occurrence{}
	r.witness = newWitness(r)
	r.startAnalyzers()
	return r
}

func (r *Runner) startAnalyzers() {
	clear(r.handlers[:])
	r.witness.subscribe()
	for _, a := range analyzers {
		if !slices.Contains(r.config.disabled, a.name) {
			a.start(&pass{r.correlator, a, r})
		}
	}
}

// Handle shows an event to the rules that want it.
func (r *Runner) Handle(ev *correlate.Event) {
	verb := decode.NoVerb
	if ev.Transaction != nil {
		verb = ev.Transaction.Verb
	}
	r.inHand, r.final = ev.Transaction, nil
	for _, handle := range r.handlers[ev.Kind][verb] {
		handle(ev)
	}
	r.inHand = nil
	switch ev.Kind {
	case correlate.Interrupted:
		r.finishAll("The fault was not over when the capture was interrupted")
		r.startAnalyzers()
	case correlate.InputEnded:
		r.ended = true
		r.finishAll("The fault was not over when the input ended")
	}
}

// finishAll ends the occurrences that last, since their real end will not be seen.
func (r *Runner) finishAll(ending string) {
	for _, g := range r.active {
		for _, oc := range g.occurrences {
			if goesOn := oc.resumed != nil && !r.ended; !oc.lasts || oc.quiet || goesOn {
				continue
			}
			oc.outlastsInput = r.ended
			oc.cutShort(fmt.Sprintf("%s, %s after it began.", ending, words.Span(oc.age())))
			if r.ended && oc.stands() {
				g.openAtEnd = true
			}
		}
	}
}
