package store

import (
	"context"
	"database/sql"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/decode"
)

// A finished file has a digest of each transaction: the few numbers that statistics need, thousands to a row.
// They are read twenty times as fast as the transactions themselves. A live run, whose rows change, keeps none.

var digestsOfFormat2 = []addition{emptyTable("digest", "id INTEGER PRIMARY KEY, data BLOB", "")}

type digest struct {
	id, time, way                 int64
	gateway, endpoint, connection int64
	answerTime, answerWay         int64
	code                          int16
	verb                          decode.Verb
	fromGateway, answered         bool
	untimed, coarse               bool // the command's stamp, or the answer's
}

// pack is part of the file format.
func (d *digest) pack(p *packer, before *digest) {
	packNear(p, &d.id, before.id)
	packNear(p, &d.time, before.time)
	packNumber(p, &d.gateway)
	packNumber(p, &d.endpoint)
	packNumber(p, &d.connection)
	packNumber(p, &d.way)
	packNumber(p, &d.verb)
	if packFlags(p, &d.fromGateway, &d.answered, &d.untimed, &d.coarse); d.answered {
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
		id: t.ID, time: int64(t.Command.Time), way: t.Command.AddressPair, gateway: t.Gateway, endpoint: t.Endpoint, connection: t.Connection,
		answerTime: int64(t.Answer.Time), answerWay: t.Answer.AddressPair, code: t.Code, verb: t.Kind,
		fromGateway: t.FromGateway, answered: t.Answered,
		untimed: t.Command.Timing == correlate.Untimed || t.Answer.Timing == correlate.Untimed,
		coarse:  t.Command.Timing == correlate.Coarse || t.Answer.Timing == correlate.Coarse,
	}
	d.pack(&block.packer, &block.last)
	block.last = d
}

// sealDigests makes a row of the batch's digests.
func (b *Batch) sealDigests() {
	for i := range b.shelved {
		b.digests.add(&b.shelved[i])
	}
	if b.digests.hasMore() {
		b.addDigests(&b.digests)
	}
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

// storedDigests visits those of a selection that suits them, each with its verb.
func (r *Reader) storedDigests(ctx context.Context, s *Selection, visit func(*digest, string)) error {
	isBetween, err := r.between(ctx, s)
	if err != nil {
		return err
	}
	gateways := setOf(s.gatewayIDs)
	var withOwnVerb []int64
	var data sql.RawBytes
	err = r.each(ctx, "SELECT data FROM digest", nil, []any{&data}, func() error {
		return r.explain(ctx, eachDigest(data, func(d *digest) {
			switch {
			case !gateways.allows(d.gateway) || !s.Covers(d.time) || !isBetween(d.id, d.way, d.answerWay):
			case d.verb == decode.OtherVerb:
				withOwnVerb = append(withOwnVerb, d.id)
			default:
				visit(d, d.verb.String())
			}
		}))
	})
	if err != nil || withOwnVerb == nil {
		return err
	}
	return r.digestRows(ctx, []string{amongMany("t.id", withOwnVerb)}, visit)
}

// digestRows makes the digests of some transactions from their rows. It joins nothing, since it may see millions.
func (r *Reader) digestRows(ctx context.Context, conditions []string, visit func(*digest, string)) error {
	var d digest
	var flags, code int64
	var verb string
	const columns = `SELECT t.id, t.time, t.way, t.gateway, coalesce(t.endpoint, 0), coalesce(t.connection, 0),
		coalesce(t.answer_time, 0), coalesce(t.answer_way, 0), coalesce(t.code, -1), t.verb, t.flags FROM txn t`
	targets := []any{&d.id, &d.time, &d.way, &d.gateway, &d.endpoint, &d.connection, &d.answerTime, &d.answerWay, &code, &verb, &flags}
	return r.each(ctx, columns+whereClause(conditions), nil, targets, func() error {
		d.code, d.answered, d.fromGateway = int16(code), code >= 0, flags&flagFromGateway != 0
		d.untimed, d.coarse = flags&flagUntimed != 0, flags&flagCoarse != 0
		visit(&d, verb)
		return nil
	})
}
