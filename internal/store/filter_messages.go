package store

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strings"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/internal/model"
)

// This file finds messages by their code, verb, frame or text. It keeps only
// their ids, so that a redacted copy is asked for the same rows.

// matches is what those filters chose. Its lists are never nil.
type matches struct {
	txns, cited, strays, backhaul, mediaSteps, calls, findings []int64
	covered                                                    []int64 // the endpoints that the wildcards among txns select
}

const isEvidence = `t.id IN (SELECT j.value ->> 'txn' FROM finding f, json_each(f.evidence) j
	UNION SELECT j.value ->> 'txn' FROM incident i, json_each(i.evidence) j)`

// messageTest makes the conditions on one message, which take args.
type messageTest struct {
	*model.Filter
	frames []string // each a format, of the columns for an input and a frame
	args   []any
}

func (r *Reader) newMessageTest(ctx context.Context, f *model.Filter) (*messageTest, error) {
	test := &messageTest{Filter: f}
	for _, frames := range f.Frames {
		inputs, err := r.inputsNamed(ctx, frames.Input)
		if err != nil {
			return nil, err
		}
		test.frames = append(test.frames, allOf([]string{among("%[1]s", inputs), within("%[2]s", frames.Range)}))
	}
	for _, text := range f.Texts {
		test.args = append(test.args, containing(strings.ReplaceAll(text, ": ", ":")))
	}
	return test, nil
}

// inputsNamed returns nil for no name.
func (r *Reader) inputsNamed(ctx context.Context, name string) (ids []int64, err error) {
	if name == "" {
		return nil, nil
	}
	var id int64
	var path string
	err = r.each(ctx, "SELECT id, path FROM input", nil, []any{&id, &path}, func() error {
		if filepath.Clean(path) == filepath.Clean(name) || filepath.Base(path) == name {
			ids = append(ids, id)
		}
		return nil
	})
	if err == nil && ids == nil {
		err = r.unknown(ctx, "input", name, "SELECT DISTINCT path FROM input")
	}
	return ids, err
}

func within(column string, ranges ...model.Range) string {
	return anyOf(mapped(ranges, func(r model.Range) string { return fmt.Sprintf("%s BETWEEN %d AND %d", column, r.First, r.Last) })...)
}

// on tests the frame and the text of a message. It is empty if the filter names neither.
func (test *messageTest) on(input, frame, text string) string {
	var texts []string
	for i, wanted := range test.Texts {
		searched := text
		if strings.Contains(wanted, ":") { // the blank after a parameter's name is optional
			searched = "replace(" + text + ", ': ', ':')"
		}
		texts = append(texts, fmt.Sprintf(`%s LIKE ?%d ESCAPE '\'`, searched, i+1))
	}
	frames := mapped(test.frames, func(format string) string { return fmt.Sprintf(format, input, frame) })
	return restricting(anyOf(frames...), anyOf(texts...))
}

// onOther is on, for a row m of the other messages.
func (test *messageTest) onOther() string {
	return when(test.on("m.input", "m.frame", "m.text"), fmt.Sprintf("m.role != %d AND %%s", correlate.TurnedAway))
}

// hasCode tests a row m of the other messages, in one of these roles.
func (test *messageTest) hasCode(roles ...correlate.Role) string {
	return when(within("CAST(m.text AS INTEGER)", test.Codes...), among("m.role", codesOf(roles))+" AND (%s)")
}

func (r *Reader) selectMessages(ctx context.Context, f *model.Filter, s *Selection) error {
	if !f.NamesMessages() {
		return nil
	}
	test, err := r.newMessageTest(ctx, f)
	if err != nil {
		return err
	}
	// The message must be in the place and the period, so that a gateway passes by what it refused then, and not by what it ever did.
	there := &Selection{
		endpointIDs: s.endpointIDs, covering: s.covering, gatewayIDs: s.gatewayIDs, addressPairIDs: s.addressPairIDs,
		since: s.since, until: s.until, mostMatches: s.mostMatches,
	}
	if s.isSample, err = r.fetchMatches(ctx, test, there); err != nil {
		return err
	}
	found := matches{backhaul: []int64{}, mediaSteps: []int64{}, strays: []int64{}, calls: []int64{}}
	if found.txns, s.matchedSeqs, err = r.matchTransactions(ctx, test, there); err != nil {
		return err
	}
	s.isSample = s.isSample || s.mostMatches > 0 && max(len(found.txns), len(s.matchedSeqs)) >= s.mostMatches
	// A finding cites only a few of its commands, which may be elsewhere or earlier. It has a place and a period of its own.
	if found.cited, _, err = r.matchTransactions(ctx, test, &Selection{further: narrowing{transactions: isEvidence}}); err != nil {
		return err
	}
	if found.findings, err = r.findingsAlike(ctx, amongMany("t.id", found.txns)); err != nil {
		return err
	}
	if found.covered, err = r.coveredBy(ctx, found.txns); err != nil {
		return err
	}
	if err := r.matchOthers(ctx, test, there, &found); err != nil {
		return err
	}
	if s.matchedSeqs != nil {
		s.matchedSeqs = append(append(s.matchedSeqs, found.strays...), found.backhaul...)
	}
	err = r.pairCalls(ctx, "", amongMany("t.id", found.txns), func(_, call int64) { found.calls = append(found.calls, call) })
	slices.Sort(found.calls)
	found.calls = slices.Compact(found.calls)
	s.further = found.narrowing(test)
	return err
}

// matchTransactions also returns the positions of the messages that have the frame and the text, or nil if the filter names neither.
func (r *Reader) matchTransactions(ctx context.Context, test *messageTest, there *Selection) (ids, seqs []int64, err error) {
	args := slices.Clone(test.args)
	conditions := append(there.transactions(), anyOf(within(fmt.Sprintf("coalesce(t.code, %d)", model.NoAnswer), test.Codes...),
		when(test.hasCode(correlate.Provisional, correlate.Acknowledgment), "t.id IN (SELECT m.txn FROM message m WHERE %s)")))
	if len(test.Verbs) > 0 {
		args = append(args, jsonArray(test.Verbs))
		conditions = append(conditions, fmt.Sprintf("t.verb IN (SELECT value FROM json_each(?%d))", len(args)))
	}
	ofTxn, limit := allOf(conditions), fmt.Sprint(" LIMIT ", cmp.Or(there.mostMatches, math.MaxInt))
	if test.onOther() == "" {
		ids, err = column[int64](ctx, r, "SELECT t.id FROM txn t WHERE "+ofTxn+limit, args...)
		return ids, nil, err
	}
	query := fmt.Sprintf(`SELECT t.id, t.seq FROM txn t WHERE %[1]s AND %[2]s
		UNION ALL SELECT t.id, t.answer_seq FROM txn t WHERE %[1]s AND t.code NOT NULL AND %[3]s
		UNION ALL SELECT t.id, m.seq FROM message m CROSS JOIN txn t ON t.id = m.txn WHERE %[1]s AND %[4]s`,
		ofTxn, test.on("t.input", "t.frame", "t.text"), test.on("t.answer_input", "t.answer_frame", "t.answer_text"), test.onOther())
	var id, seq int64
	ids, seqs = []int64{}, []int64{}
	err = r.each(ctx, query+limit, args, []any{&id, &seq}, func() error {
		ids, seqs = append(ids, id), append(seqs, seq)
		return nil
	})
	slices.Sort(ids)
	return slices.Compact(ids), seqs, err
}

// matchOthers finds what is part of no transaction: stray messages, Q.931 and steps of the media. None has a verb.
func (r *Reader) matchOthers(ctx context.Context, test *messageTest, there *Selection, found *matches) error {
	if len(test.Verbs) > 0 {
		return nil
	}
	var errs [4]error
	found.strays, errs[0] = column[int64](ctx, r, "SELECT m.seq FROM message m"+whereClause([]string{
		"m.txn IS NULL", there.strays(), test.onOther(), test.hasCode(correlate.Unmatched, correlate.Provisional, correlate.Acknowledgment),
	}), test.args...)
	if len(test.Codes) > 0 {
		return errs[0]
	}
	found.backhaul, errs[1] = column[int64](ctx, r,
		"SELECT b.seq FROM backhaul b"+whereClause([]string{there.backhaul(), test.on("b.input", "b.frame", "b.event")}), test.args...)
	if len(test.Texts) == 0 {
		found.mediaSteps, errs[2] = column[int64](ctx, r,
			"SELECT p.id FROM step p"+whereClause([]string{there.mediaSteps(), test.on("p.input", "p.frame", "")}))
	}
	found.calls, errs[3] = column[int64](ctx, r, fmt.Sprintf(`SELECT q.call FROM backhaul b CROSS JOIN isdn_call q ON q.id = b.isdn_call
		WHERE %s UNION SELECT c.call FROM step p CROSS JOIN connection c ON c.id = p.connection WHERE c.call NOT NULL AND %s`,
		amongMany("b.seq", found.backhaul), amongMany("p.id", found.mediaSteps)))
	return errors.Join(errs[:]...)
}

// narrowing says which rows of each list have one of the matches.
func (found *matches) narrowing(test *messageTest) narrowing {
	const (
		endpoints = `SELECT t.endpoint FROM txn t WHERE %[1]s UNION SELECT p.endpoint FROM step p WHERE p.txn %[2]s OR %[3]s
			UNION SELECT q.endpoint FROM backhaul b CROSS JOIN isdn_call q ON q.id = b.isdn_call WHERE %[4]s`
		// A gateway is listed by its last row, and an earlier one may have the message.
		gateways = `(g.name, g.addresses) IN (SELECT name, addresses FROM gateway WHERE id IN (SELECT t.gateway FROM txn t WHERE %s
			UNION SELECT b.gateway FROM backhaul b WHERE %s UNION SELECT o.gateway FROM step p JOIN endpoint o ON o.id = p.endpoint WHERE %s))`
		citing = "%[1]s.id IN (SELECT %[1]s.id FROM %[2]s %[1]s, json_each(%[1]s.evidence) j WHERE %[3]s)"
	)
	inTxns, inCalls := amongMany("", found.txns), amongMany("", found.calls)
	n := narrowing{
		transactions: "t.id " + inTxns, strays: amongMany("m.seq", found.strays), backhaul: amongMany("b.seq", found.backhaul),
		mediaSteps: amongMany("p.id", found.mediaSteps), calls: "k.id " + inCalls, connections: "c.call " + inCalls,
		looseSteps: anyOf(amongMany("r.step", found.mediaSteps), "r.step = 0 AND "+amongMany("r.seq", found.backhaul)),
	}
	n.endpoints = anyOf("e.id IN ("+fmt.Sprintf(endpoints, n.transactions, inTxns, n.mediaSteps, n.backhaul)+")",
		amongMany("e.id", found.covered))
	n.gateways = fmt.Sprintf(gateways, n.transactions, n.backhaul, n.mediaSteps)
	const input, frame = "j.value ->> 'input'", "j.value ->> 'frame'"
	cited := fmt.Sprintf(`j.value ->> 'txn' %s OR (%s, %s) IN (SELECT input, frame FROM message m WHERE %s
		UNION SELECT input, frame FROM backhaul b WHERE %s)`, amongMany("", found.cited), input, frame, n.strays, n.backhaul)
	if len(test.Codes)+len(test.Verbs)+len(test.Texts) == 0 { // evidence may be a frame that is not stored, such as ICMP
		cited = anyOf(cited, test.on(input, frame, ""))
	}
	n.findings = anyOf(fmt.Sprintf(citing, "f", "finding", cited), among("f.id", found.findings))
	touched := &Selection{further: narrowing{findings: n.findings, calls: n.calls}}
	n.incidents = anyOf(fmt.Sprintf(citing, "i", "incident", cited), touched.touchedIncidents())
	return n
}

// MatchingMessages is Signalling, but leaves out the rest of a transaction that was chosen by a frame or a text.
func (r *Reader) MatchingMessages(ctx context.Context, s *Selection, visit func(*model.Message) error) error {
	if s.matchedSeqs == nil {
		return r.Signalling(ctx, s, visit)
	}
	matched := slices.Sorted(slices.Values(s.matchedSeqs))
	return r.Signalling(ctx, s, func(m *model.Message) error {
		if _, found := slices.BinarySearch(matched, m.Seq); !found {
			return nil
		}
		return visit(m)
	})
}
