package analyze

import (
	"time"

	"github.com/mgcpdump/mgcpdump/correlate"
)

// lossMeter judges the capture by its answers without commands. Where many
// commands are missing, some are missing together with their answers.
type lossMeter struct {
	*pass
	// latest has the last few such answers, oldest first.
	latest []lossSample
}

type lossSample struct {
	at           correlate.Time
	transactions int64
}

const lossSamples = 3

func newLossMeter(p *pass) *lossMeter {
	m := &lossMeter{pass: p}
	p.on(correlate.StrayAnswer, func(ev *correlate.Event) {
		if p.showsLoss(ev) {
			m.latest = append(m.latest[max(0, len(m.latest)-lossSamples+1):], lossSample{p.Now(), p.Totals().Transactions})
		}
	})
	return m
}

// isHigh reports whether more than about one command in a hundred has lately been missing.
func (m *lossMeter) isHigh() bool {
	if len(m.latest) < lossSamples {
		return false
	}
	const lately, oneIn = 10 * time.Minute, 100
	oldest := m.latest[0]
	return m.Now().Sub(oldest.at) < lately && m.Totals().Transactions-oldest.transactions < oneIn*lossSamples
}

// showsLoss tells a stray answer whose command was lost from one at the start of
// the capture, in a capture of one direction, or with its id cut short.
func (p *pass) showsLoss(stray *correlate.Event) bool {
	return stray.Count > 0 && p.Now().Sub(p.Started()) > captureEdge && !stray.Message.IDCut
}
