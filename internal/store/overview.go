package store

import (
	"context"
	"encoding/json"
	"errors"
	"strings"

	"github.com/mgcpdump/mgcpdump/analyze"
	"github.com/mgcpdump/mgcpdump/internal/model"
)

// Overview returns the totals of all runs.
func (r *Reader) Overview(ctx context.Context) (*model.Overview, error) {
	o := &model.Overview{Inputs: map[int]model.Input{}}
	errTotals := r.totals(ctx, o)
	var id int
	var in model.Input
	const inputs = "SELECT id, path, coalesce(full_path, ''), format, size, coalesce(sha256, ''), frames, first, last, is_log FROM input"
	errInputs := r.each(ctx, inputs, nil,
		[]any{&id, &in.Path, &in.FullPath, &in.Format, &in.Size, &in.SHA256, &in.Frames, &in.First, &in.Last, &in.IsLog}, func() error {
			o.Inputs[id] = in
			return nil
		})
	meta, errMeta := r.meta(ctx)
	o.ID = meta["id"]
	o.Settings = model.Settings{Program: meta["program"], Thresholds: meta["thresholds"], Disabled: meta["disabled"]}
	sites, errSites := column[string](ctx, r, "SELECT name || '=' || prefix FROM site WHERE run = "+lastID(runTable)+" ORDER BY 1")
	o.Settings.Sites = strings.Join(sites, "\n")
	var errNotes error
	o.Notes, errNotes = column[string](ctx, r, "SELECT text FROM (SELECT id, text FROM note ORDER BY id DESC LIMIT 200) ORDER BY id")
	if meta[prunedKey(txnTable)] != "" {
		o.Notes = append(o.Notes, "the oldest rows have been pruned; the totals still count them")
	}
	known, errNames := r.namesakes(ctx)
	o.SharedNames = known.sharedNames()
	return o, errors.Join(errTotals, errInputs, errMeta, errSites, errNotes, errNames, r.readPoints(ctx, o))
}

func (r *Reader) totals(ctx context.Context, o *model.Overview) error {
	// Runs see the same endpoints and gateways, so those are counted anew if there are several.
	query := `SELECT coalesce(min(first), 0), coalesce(max(last), 0), coalesce(max(clock), 0),
		CASE count(*) WHEN 1 THEN endpoints ELSE (SELECT count(*) FROM endpoints) END,
		CASE count(*) WHEN 1 THEN gateways ELSE (SELECT count(*) FROM gateways) END, coalesce(max(media_skipped), 0),
		coalesce(min(redacted), 0)`
	targets := []any{&o.First, &o.Last, &o.Clock, &o.Endpoints, &o.Gateways, &o.MediaSkipped, &o.Redacted}
	for name, total := range map[string]*int64{
		"frames": &o.Frames, "messages": &o.Messages, "duplicates": &o.Duplicates, "transactions": &o.Transactions,
		"retransmissions": &o.Retransmissions, "unanswered": &o.Unanswered, "calls": &o.Calls, "cut": &o.Cut,
		"unmatched": &o.Unmatched, "untimed": &o.Untimed, "coarse": &o.Coarse, "evicted": &o.Evicted, "dropped": &o.Dropped,
		"streams": &o.Streams, "unread_lines": &o.UnreadLines, "partial_inputs": &o.PartialInputs, "waiting": &o.Waiting,
		"backhaul": &o.Backhaul, "q931": &o.Q931, "without_q931": &o.WithoutQ931, "lines": &o.Lines,
	} {
		query, targets = query+", coalesce(sum("+name+"), 0)", append(targets, total)
	}
	return r.one(ctx, query+" FROM run", nil, targets...)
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
	return r.findingsWhere(ctx, s.findings())
}

func (r *Reader) findingsWhere(ctx context.Context, conditions []string) ([]analyze.Finding, error) {
	var findings []analyze.Finding
	var f analyze.Finding
	var start, end int64
	var address, endpoints, connections, evidence string
	query := `SELECT id, rule, severity, state_code, gateway, coalesce(gateway_id, 0), coalesce(gateway_address, ''), start, end,
		summary, advice, blame, coalesce(culprit, ''), coalesce(cause, ''), inferred, occurrences, endpoints, connections, evidence,
		coalesce(incident, 0) FROM finding f` + whereClause(append(conditions, Findings.where)) + " ORDER BY " + Findings.order
	targets := []any{
		&f.ID, &f.Rule, &f.Severity, &f.State, &f.Gateway, &f.GatewayID, &address, &start, &end,
		&f.Summary, &f.Advice, &f.Blame.Kind, &f.Blame.Culprit, &f.Cause, &f.Inferred, &f.Occurrences, &endpoints, &connections, &evidence,
		&f.Incident,
	}
	err := r.each(ctx, query, nil, targets, func() error {
		found := f
		found.Start, found.End, found.GatewayAddr = timeAt(start), timeAt(end), model.ParseAddr(address).Addr()
		var stored []storedEvidence
		err := errors.Join(json.Unmarshal([]byte(endpoints), &found.Endpoints), json.Unmarshal([]byte(connections), &found.Connections),
			json.Unmarshal([]byte(evidence), &stored))
		found.Evidence = mapped(stored, storedEvidence.load)
		findings = append(findings, found)
		return r.explain(ctx, err)
	})
	return findings, err
}
