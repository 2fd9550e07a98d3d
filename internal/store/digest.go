package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"time"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/decode"
	"github.com/mgcpdump/mgcpdump/internal/model"
)

// A finished file has a digest of each transaction: the few numbers that statistics need, thousands to a row.
// They are read twenty times as fast as the transactions themselves. A live run, whose rows change, keeps none.

var digestsOfFormat2 = []addition{emptyTable("digest", "id INTEGER PRIMARY KEY, data BLOB", "")}

type digest struct {
	id, time, gateway, way       int64
	answerTime, answerWay        int64
	code                         int16
	verb                         decode.Verb
	fromGateway, answered, timed bool
}

// pack is part of the file format.
func (d *digest) pack(p *packer, before *digest) {
	packNear(p, &d.id, before.id)
	packNear(p, &d.time, before.time)
	packNumber(p, &d.gateway)
	packNumber(p, &d.way)
	packNumber(p, &d.verb)
	if packFlags(p, &d.fromGateway, &d.answered, &d.timed); d.answered {
		packNumber(p, &d.code)
		packNear(p, &d.answerTime, d.time)
		packNumber(p, &d.answerWay)
	}
}

// digestBlock is the digests of one batch.
type digestBlock struct {
	packer
	last digest
}

func (block *digestBlock) add(t *TransactionRow) {
	d := digest{
		id: t.ID, time: int64(t.Command.Time), gateway: t.Gateway, way: t.Command.AddressPair, verb: t.Kind,
		answerTime: int64(t.Answer.Time), answerWay: t.Answer.AddressPair, code: t.Code,
		fromGateway: t.FromGateway, answered: t.Answered, timed: t.Command.Timing == correlate.Exact && t.Answer.Timing == correlate.Exact,
	}
	d.pack(&block.packer, &block.last)
	block.last = d
}

func (b *Batch) addDigests(block *digestBlock) {
	c := &b.tables[digestTable]
	c.put("id", block.last.id)
	c.put("data", block.bytes)
}

func eachDigest(data []byte, visit func(*digest)) error {
	var d, before digest
	for p := unpacker(data); p.hasMore(); before, d = d, (digest{}) {
		if d.pack(p, &before); p.damaged {
			return errDamaged
		}
		visit(&d)
	}
	return nil
}

// suitsDigests reports whether a selection asks nothing of a transaction that its digest lacks.
func (s *Selection) suitsDigests() bool {
	rest := *s
	rest.since, rest.until, rest.gatewayIDs, rest.addressPairIDs = 0, 0, nil, nil
	return restricting(rest.transactions()...) == ""
}

func (r *Reader) usesDigests(ctx context.Context, s *Selection) (uses bool, err error) {
	if s.suitsDigests() {
		err = r.one(ctx, "SELECT EXISTS (SELECT 1 FROM digest)", nil, &uses)
	}
	return uses, err
}

// digestNames has what digests refer to.
type digestNames struct {
	gateways map[int64]*digestGateway
	ways     map[int64]*digestWay
	repeats  map[int64]int64
}

type digestGateway struct {
	name, address model.Value
	selected      bool
}

type digestWay struct{ src, dst model.Value }

func (r *Reader) digestNames(ctx context.Context, s *Selection) (*digestNames, error) {
	names := &digestNames{map[int64]*digestGateway{}, map[int64]*digestWay{}, map[int64]int64{}}
	var id, count int64
	var gateway digestGateway
	var way digestWay
	gateways := "SELECT id, name, address, " + allOf([]string{among("id", s.gatewayIDs)}) + " FROM gateway"
	repeats := fmt.Sprintf("SELECT txn, count(*) FROM message WHERE txn NOT NULL AND role = %d GROUP BY txn", correlate.Repeat)
	return names, errors.Join(
		r.each(ctx, gateways, nil, []any{&id, &gateway.name, &gateway.address, &gateway.selected}, func() error {
			names.gateways[id] = new(gateway)
			return nil
		}),
		r.each(ctx, "SELECT id, src_host, dst_host FROM way", nil, []any{&id, &way.src, &way.dst}, func() error {
			names.ways[id] = new(way)
			return nil
		}),
		r.each(ctx, repeats, nil, []any{&id, &count}, func() error {
			names.repeats[id] = count
			return nil
		}))
}

// digestSamples is rowSamples for a selection that suits digests.
func (r *Reader) digestSamples(ctx context.Context, s *Selection, visit func(*sample)) error {
	names, errNames := r.digestNames(ctx, s)
	isBetween, err := r.between(ctx, s)
	if err = errors.Join(errNames, err); err != nil {
		return err
	}
	unknown := model.Value{Null: true}
	rowless := &digestGateway{unknown, unknown, s.gatewayIDs == nil} // it was merged into another
	var withOwnVerb []int64
	var row sample
	var data sql.RawBytes
	err = r.each(ctx, "SELECT data FROM digest", nil, []any{&data}, func() error {
		return r.explain(ctx, eachDigest(data, func(d *digest) {
			gateway := names.gateways[d.gateway]
			if gateway == nil {
				gateway = rowless
			}
			switch {
			case !gateway.selected || !s.Covers(d.time) || !isBetween(d.id, d.way, d.answerWay):
			case d.verb == decode.OtherVerb:
				withOwnVerb = append(withOwnVerb, d.id)
			default:
				names.fill(&row, d, gateway)
				visit(&row)
			}
		}))
	})
	if err != nil || withOwnVerb == nil {
		return err
	}
	return r.rowSamples(ctx, &Selection{txnIDs: withOwnVerb}, visit)
}

func (names *digestNames) fill(row *sample, d *digest, gateway *digestGateway) {
	row.id, row.time, row.gatewayID, row.fromGateway, row.answerTime = d.id, d.time, d.gateway, d.fromGateway, d.answerTime
	row.gateway, row.address, row.verb.Text, row.retransmissions = gateway.name, gateway.address, d.verb.String(), names.repeats[d.id]
	row.agent, row.answerer = model.Value{Null: true}, ""
	if way := names.ways[d.way]; way != nil && d.fromGateway {
		row.agent = way.dst
	} else if way != nil {
		row.agent = way.src
	}
	if way := names.ways[d.answerWay]; way != nil {
		row.answerer = way.src.Text
	}
	row.code.Null, row.code.Integer = !d.answered, int64(d.code)
	row.latency.Null = !d.answered || !d.timed
	row.latency.Decimal = float64(time.Duration(max(d.answerTime-d.time, 0)).Round(time.Microsecond).Microseconds()) / 1e3
}
