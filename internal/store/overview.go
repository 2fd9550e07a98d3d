package store

import (
	"context"
	"encoding/json"
	"errors"
	"time"

	"github.com/mgcpdump/mgcpdump/analyze"
	"github.com/mgcpdump/mgcpdump/internal/model"
)

// Overview returns the totals of all runs.
func (r *Reader) Overview(ctx context.Context) (*model.Overview, error) {
	o := &model.Overview{Inputs: map[int]model.Input{}}
	errTotals := r.one(ctx, `SELECT coalesce(min(first), 0), coalesce(max(last), 0), coalesce(max(clock), 0), total(frames), total(messages), total(duplicates),
		total(transactions), total(retransmissions), total(unanswered), total(calls), total(cut), total(unmatched), total(untimed), total(coarse), total(evicted), total(dropped),
		CASE count(*) WHEN 1 THEN endpoints ELSE (SELECT count(*) FROM endpoints) END, CASE count(*) WHEN 1 THEN gateways ELSE (SELECT count(*) FROM gateways) END FROM run`, nil,
		&o.First, &o.Last, &o.Clock, whole{&o.Frames}, whole{&o.Messages}, whole{&o.Duplicates}, whole{&o.Transactions}, whole{&o.Retransmissions}, whole{&o.Unanswered},
		whole{&o.Calls}, whole{&o.Cut}, whole{&o.Unmatched}, whole{&o.Untimed}, whole{&o.Coarse}, whole{&o.Evicted}, whole{&o.Dropped}, &o.Endpoints, &o.Gateways)
	var id int
	var in model.Input
	errInputs := r.each(ctx, "SELECT id, path, coalesce(full_path, ''), format, size, coalesce(sha256, ''), frames, first, last, is_log FROM input", nil,
		[]any{&id, &in.Path, &in.FullPath, &in.Format, &in.Size, &in.SHA256, &in.Frames, &in.First, &in.Last, &in.IsLog}, func() error {
			o.Inputs[id] = in
			return nil
		})
	meta, errMeta := r.meta(ctx)
	o.ID = meta["id"]
	o.Settings = model.Settings{Program: meta["program"], Thresholds: meta["thresholds"], Disabled: meta["disabled"]}
	var errNotes error
	o.Notes, errNotes = column[string](ctx, r, "SELECT text FROM (SELECT id, text FROM note ORDER BY id DESC LIMIT 200) ORDER BY id")
	if meta["pruned txn"] != "" {
		o.Notes = append(o.Notes, "the oldest rows have been pruned; the totals still count them")
	}
	known, errNames := r.namesakes(ctx)
	o.SharedNames = known.sharedNames()
	return o, errors.Join(errTotals, errInputs, errMeta, errNotes, errNames)
}

// whole scans the float that total() returns into an integer.
type whole struct{ to *int64 }

// Scan implements sql.Scanner.
func (w whole) Scan(from any) error {
	value, _ := from.(float64)
	*w.to = int64(value)
	return nil
}

func (r *Reader) meta(ctx context.Context) (map[string]string, error) {
	var key, value string
	meta := map[string]string{}
	return meta, r.each(ctx, "SELECT key, value FROM meta", nil, []any{&key, &value}, func() error {
		meta[key] = value
		return nil
	})
}

// Findings returns the selected findings, worst first.
func (r *Reader) Findings(ctx context.Context, s *Selection) ([]analyze.Finding, error) {
	var findings []analyze.Finding
	var f analyze.Finding
	var start, end int64
	var state, endpoints, connections, evidence string
	err := r.each(ctx, `SELECT id, rule, severity, state, gateway, start, end, summary, advice, coalesce(cause, ''), inferred, occurrences, endpoints, connections, evidence
		FROM finding f`+whereClause(append(s.findings(), Findings.where))+" ORDER BY "+Findings.order, nil,
		[]any{&f.ID, &f.Rule, &f.Severity, &state, &f.Gateway, &start, &end, &f.Summary, &f.Advice, &f.Cause, &f.Inferred, &f.Occurrences, &endpoints, &connections, &evidence},
		func() error {
			found := f
			found.Start, found.End = time.Unix(0, start).UTC(), time.Unix(0, end).UTC()
			if state != analyze.Open.String() {
				found.State = analyze.Closed
			}
			var stored []storedEvidence
			err := errors.Join(json.Unmarshal([]byte(endpoints), &found.Endpoints), json.Unmarshal([]byte(connections), &found.Connections), json.Unmarshal([]byte(evidence), &stored))
			for _, e := range stored {
				found.Evidence = append(found.Evidence, analyze.Evidence{Input: e.Input, Frame: e.Frame, Time: time.Unix(0, e.Time).UTC(), Transaction: e.Txn, Note: e.Note})
			}
			findings = append(findings, found)
			return r.explain(ctx, err)
		})
	return findings, err
}

// CallsOf counts the calls that some connections belong to.
func (r *Reader) CallsOf(ctx context.Context, connections []int64) ([]int64, error) {
	return column[int64](ctx, r, "SELECT DISTINCT call FROM connection WHERE "+among("id", connections)+" ORDER BY 1")
}
