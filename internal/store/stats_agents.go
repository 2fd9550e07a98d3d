package store

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/internal/model"
)

// An agent is charged only with what was asked of it. A command that went to two agents counts once for each.

// laterMessage is a repeat of a gateway's command, or a final response after the first.
type laterMessage struct {
	agent    string
	time     int64
	isAnswer bool
	code     int64
}

// laterMessages returns them in order, by transaction. Those of an agent's commands are among them, and mean nothing.
func (r *Reader) laterMessages(ctx context.Context) (map[int64][]laterMessage, error) {
	later := map[int64][]laterMessage{}
	var txn int64
	var m laterMessage
	query := fmt.Sprintf(`SELECT m.txn, coalesce(iif(m.role = %[1]d, w.src_host, w.dst_host), ''), m.time,
		m.role = %[1]d, CAST(m.text AS INTEGER)
		FROM message m LEFT JOIN way w ON w.id = m.way WHERE m.txn NOT NULL AND m.role IN (%[1]d, %[2]d) ORDER BY m.seq`,
		correlate.FinalAgain, correlate.Repeat)
	return later, r.each(ctx, query, nil, []any{&txn, &m.agent, &m.time, &m.isAnswer, &m.code}, func() error {
		later[txn] = append(later[txn], m)
		return nil
	})
}

// byAgent splits a gateway's command into a sample for each agent that it was sent to.
func (s *sample) byAgent(later []laterMessage) []sample {
	if len(later) == 0 {
		return []sample{*s}
	}
	unknown := model.Value{Null: true}
	attempts := []sample{{agent: s.agent, time: s.time, code: unknown, latency: unknown}}
	indexOf := func(agent string) int {
		return slices.IndexFunc(attempts, func(a sample) bool { return a.agent.Text == agent })
	}
	settle := func(a *sample, code, at int64) {
		if a.code.Null {
			a.code = model.Value{Integer: code}
			a.latency = model.Value{Null: s.latency.Null, Decimal: float64(max(at-a.time, 0)) / float64(time.Millisecond)}
		}
	}
	lastAsked := 0
	for _, m := range later {
		if m.isAnswer {
			continue
		}
		at := indexOf(m.agent)
		if m.agent == "" { // a log may not say
			at = lastAsked
		}
		if at >= 0 {
			attempts[at].retransmissions++
		} else {
			at, attempts = len(attempts), append(attempts, sample{agent: model.Value{Text: m.agent}, time: m.time, code: unknown, latency: unknown})
		}
		if s.code.Null || m.time <= s.answerTime {
			lastAsked = at
		}
	}
	if at := indexOf(s.answerer); at >= 0 { // else it answered from another of its addresses
		lastAsked = at
	}
	if !s.code.Null {
		settle(&attempts[lastAsked], s.code.Integer, s.answerTime)
	}
	for _, m := range later {
		if at := indexOf(m.agent); m.isAnswer && at >= 0 {
			settle(&attempts[at], m.code, m.time)
		}
	}
	return attempts
}
