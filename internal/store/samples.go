package store

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/internal/model"
)

// The pass over transactions that all statistics share.

const (
	unknownAgent                 = "unknown" // a log may not say
	unknownLatency time.Duration = -1
)

// sample is what statistics need of a transaction, or of the part of it that one agent had.
type sample struct {
	id, time, answerTime          int64
	gateway, endpoint, connection int64
	verb, agent, answerer         string
	code                          int64 // or model.NoAnswer
	latency                       time.Duration
	retransmissions               int64
	fromGateway, isTimed          bool
	later                         []laterMessage
}

func (s *sample) isAnswered() bool { return s.code != model.NoAnswer }

// hostPair is the two ends of a way.
type hostPair struct{ src, dst string }

// samples visits the selected transactions, in no particular order. The sample is reused.
func (r *Reader) samples(ctx context.Context, s *Selection, visit func(*sample)) error {
	pairs, errPairs := r.hostPairs(ctx)
	later, errLater := r.laterMessages(ctx)
	usesDigests, err := r.usesDigests(ctx, s)
	if err = errors.Join(errPairs, errLater, err); err != nil {
		return err
	}
	var row sample
	complete := func(d *digest, verb string) {
		row = sample{
			id: d.id, time: d.time, answerTime: d.answerTime, gateway: d.gateway, endpoint: d.endpoint, connection: d.connection,
			verb: verb, code: model.NoAnswer, latency: unknownLatency, fromGateway: d.fromGateway, isTimed: !d.untimed, later: later[d.id],
		}
		if way := pairs[d.way]; d.fromGateway {
			row.agent, row.answerer = cmp.Or(way.dst, unknownAgent), cmp.Or(pairs[d.answerWay].src, unknownAgent)
		} else {
			row.agent = cmp.Or(way.src, unknownAgent)
		}
		if d.answered {
			row.code = int64(d.code)
		}
		if d.answered && !d.untimed && !d.coarse {
			row.latency = time.Duration(max(d.answerTime-d.time, 0))
		}
		for _, m := range row.later {
			row.retransmissions += flag(!m.isAnswer, 1)
		}
		visit(&row)
	}
	if usesDigests {
		return r.storedDigests(ctx, s, complete)
	}
	return r.digestRows(ctx, s.transactions(), complete)
}

func (r *Reader) hostPairs(ctx context.Context) (map[int64]hostPair, error) {
	pairs := map[int64]hostPair{}
	var id int64
	var pair hostPair
	const query = "SELECT id, coalesce(src_host, ''), coalesce(dst_host, '') FROM way"
	return pairs, r.each(ctx, query, nil, []any{&id, &pair.src, &pair.dst}, func() error {
		pairs[id] = pair
		return nil
	})
}

// laterMessage is a repeat of a command, or a final response after the first.
type laterMessage struct {
	agent    string // if the command is a gateway's
	time     int64
	isAnswer bool
	code     int64
}

// laterMessages returns them in order, by transaction.
func (r *Reader) laterMessages(ctx context.Context) (map[int64][]laterMessage, error) {
	later := map[int64][]laterMessage{}
	var txn int64
	var m laterMessage
	query := fmt.Sprintf(`SELECT m.txn, coalesce(iif(m.role = %[1]d, w.src_host, w.dst_host), '%[3]s'), m.time,
		m.role = %[1]d, CAST(m.text AS INTEGER)
		FROM message m LEFT JOIN way w ON w.id = m.way WHERE +m.txn NOT NULL AND m.role IN (%[1]d, %[2]d) ORDER BY m.seq`,
		correlate.FinalAgain, correlate.Repeat, unknownAgent)
	return later, r.each(ctx, query, nil, []any{&txn, &m.agent, &m.time, &m.isAnswer, &m.code}, func() error {
		later[txn] = append(later[txn], m)
		return nil
	})
}
