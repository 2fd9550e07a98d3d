package store

import (
	"context"
	"crypto/sha256"
	"encoding/base32"
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
)

// This file lets a follower tell which history a file holds. Its id alone does not: a copy that
// is restored from a backup has the same id, and gives new rows the ids that lost ones had.

// RunStart is where a live run took up a file. Format 1 recorded none.
type RunStart struct {
	Token int64    // random and above 0, so that runs on two copies of a file differ
	After Position // the end of the file before the run wrote to it
}

// runStartKey sorts by the number of the run.
func runStartKey(run int64) string { return fmt.Sprintf("start %019d", run) }

var runStarts = fmt.Sprintf("meta WHERE key BETWEEN '%s' AND '%s'", runStartKey(0), runStartKey(math.MaxInt64))

// endColumns gives the highest ids that were ever used, in the order of Position.fields.
var endColumns = strings.Join(mapped([]table{txnTable, callTable, findingTable, incidentTable}, func(t table) string {
	return "max(" + lastID(t) + ", " + lastPruned(t) + ")"
}), ", ") + ", " + lastID(changeTable)

func (p *Position) fields() []any {
	return []any{&p.Transaction, &p.Call, &p.Finding, &p.Incident, &p.Change}
}

// recordRunStart must come before the run writes any row.
func (w *Writer) recordRunStart() error {
	ctx, start := context.Background(), RunStart{Token: 1 + rand.Int64N(math.MaxInt64)}
	var earlier int64 // not the run's number, which one that is killed before its first commit leaves to the next
	query := "SELECT " + endColumns + ", (SELECT count(*) FROM " + runStarts + ")"
	if err := w.conn.QueryRowContext(ctx, query).Scan(append(start.After.fields(), &earlier)...); err != nil {
		return err
	}
	encoded, _ := json.Marshal(start) // numbers always encode
	return w.setMeta(runStartKey(earlier), string(encoded))
}

// nameByContent gives a finished file an id that another has only if it holds
// the same inputs, judged in the same way. One whose inputs have no hash keeps its random id.
func (w *Writer) nameByContent() error {
	const idLength = 26 // that of a random one
	const inputsAreHashed = "(SELECT count(*) > 0 AND count(*) = count(sha256) FROM input)"
	// A log's times depend on flags, and not on its bytes alone.
	query := `SELECT json_array(
		(SELECT json_group_array(json_array(first, last, media_skipped)) FROM run),
		(SELECT json_group_array(sha256) FROM (SELECT sha256 FROM input ORDER BY id)),
		(SELECT json_group_array(value) FROM meta WHERE key IN ('program', 'thresholds', 'disabled', 'redacted')),
		(SELECT json_group_array(name || '=' || prefix) FROM site), ` + endColumns + "), " + inputsAreHashed
	var content string
	var hashed bool
	if err := w.conn.QueryRowContext(context.Background(), query).Scan(&content, &hashed); err != nil || !hashed {
		return err
	}
	sum := sha256.Sum256([]byte(content))
	return w.setMeta("id", strings.ToLower(base32.StdEncoding.EncodeToString(sum[:])[:idLength]))
}

// Tip is how far a file has been written, as of one moment.
type Tip struct {
	End      Position // the highest ids that were ever used
	Run      int64    // the Token of the last RunStart, or 0
	Redacted bool     // what it holds was redacted before it was written
}

// Tip returns the present one.
func (r *Reader) Tip(ctx context.Context) (t Tip, err error) {
	query := "SELECT " + endColumns + ", coalesce((SELECT value ->> 'Token' FROM " + runStarts + " ORDER BY key DESC LIMIT 1), 0), " +
		"(SELECT coalesce(min(redacted), 0) FROM run)"
	err = r.one(ctx, query, nil, append(t.End.fields(), &t.Run, &t.Redacted)...)
	return t, err
}

// RunStarts returns those of all runs, in order.
func (r *Reader) RunStarts(ctx context.Context) (starts []RunStart, err error) {
	var encoded []byte
	err = r.each(ctx, "SELECT value FROM "+runStarts+" ORDER BY key", nil, []any{&encoded}, func() error {
		starts = append(starts, RunStart{})
		return r.explain(ctx, json.Unmarshal(encoded, &starts[len(starts)-1]))
	})
	return starts, err
}

// LastRow returns the id of a list's last row up to an id, or 0.
func (r *Reader) LastRow(ctx context.Context, l *List, upTo int64) (id int64, err error) {
	within := whereClause([]string{fmt.Sprintf("%s <= %d", l.key, upTo), l.where})
	err = r.one(ctx, "SELECT "+l.key+" FROM "+l.from+within+" ORDER BY "+l.key+" DESC LIMIT 1", nil, &id)
	return id, err
}
