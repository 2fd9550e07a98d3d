package store

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/mgcpdump/mgcpdump/analyze"
	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/internal/model"
)

// This file chooses the messages of a ladder.

// mediaRole is the Role of a step of the media or of a backhaul: none that a message has.
const mediaRole = 100

// NamesFindings reports whether findings were asked for, by id or by rule.
func (s *Selection) NamesFindings() bool { return s.findingIDs != nil }

// NamesIncidents reports whether incidents were asked for, by id or as the open ones.
func (s *Selection) NamesIncidents() bool { return s.chosenIncidents() != "" }

// Covers reports whether a time lies in the selected period.
func (s *Selection) Covers(at int64) bool { return at >= s.since && at <= cmp.Or(s.until, at) }

// Flow returns the messages of up to limit of the selected transactions, with the steps of their
// media. more says that there are others. Cited frames are the last to give way.
func (r *Reader) Flow(ctx context.Context, s *Selection, cited []analyze.Evidence, limit int) (flow []model.Message, more bool, err error) {
	ids, more, err := r.flowTransactions(ctx, s, cited, limit)
	if err != nil {
		return nil, false, err
	}
	end := "9e18"
	if more && len(ids) > 0 {
		end = fmt.Sprintf("(SELECT seq FROM txn WHERE id = %d)", slices.Max(ids))
	}
	type frame struct {
		input  int
		number int64
	}
	isCited, loose := map[frame]bool{}, []string{"(-1, 0)"}
	for _, e := range cited {
		if isCited[frame{e.Input, e.Frame}] = true; e.Transaction == 0 && s.Covers(e.Time.UnixNano()) {
			loose = append(loose, fmt.Sprintf("(%d, %d)", e.Input, e.Frame))
		}
	}
	isLoose := "0"
	if len(loose) > 1 {
		isLoose = "(input, frame) IN (VALUES " + strings.Join(loose, ", ") + ")"
	}
	strays, ofBackhaul := s.strays(), s.backhaul()
	if len(cited) > 0 { // a proof has no others but its calls', and so reads no table whole
		strays, ofBackhaul = "0", allOf([]string{s.backhaulOfFewCalls(), ofBackhaul})
	}
	others := fmt.Sprintf("%s OR m.txn IS NULL AND (m.seq < %s AND %s OR %s)", among("m.txn", ids), end, strays, isLoose)
	// A step of the media is stored for its sender and for its receiver, and shown once.
	media := fmt.Sprintf(`SELECT seq, NULL, time, input, frame, way, flags, %d, min(id), detail, kind
		FROM step p WHERE seq < %s AND %s OR kind IN (%d, %d) AND %s GROUP BY input, frame, detail`,
		mediaRole, end, s.mediaSteps(), model.SentMedia, model.ReceivedMedia, isLoose)
	backhaul := backhaulRows(fmt.Sprintf("b.seq < %s AND b.step != %d AND %s OR %s", end, correlate.TCPFoundOpen, ofBackhaul, isLoose))
	const mostPerTransaction = 20
	err = r.messages(ctx, messageRows(among("t.id", ids), others)+" UNION ALL "+media+" UNION ALL "+backhaul, func(m *model.Message) error {
		isFull := len(flow) >= mostPerTransaction*limit
		more = more || isFull
		holdsARung := m.Transaction != 0 && (m.Role == correlate.FirstCopy || m.Role == correlate.Final)
		switch {
		case isFull && len(cited) == 0:
			return ErrStop
		case !isFull || holdsARung || isCited[frame{m.Input, m.Frame}]:
			flow = append(flow, *m)
		}
		return nil
	})
	return flow, more, err
}

// flowTransactions chooses the first transactions; or, if some are cited, those and the nearest others.
func (r *Reader) flowTransactions(ctx context.Context, s *Selection, cited []analyze.Evidence, limit int) ([]int64, bool, error) {
	fetched := limit + 1
	if len(cited) > 0 {
		fetched = math.MaxInt // a proof selects few others
	}
	ids, err := column[int64](ctx, r, "SELECT t.id FROM txn t WHERE "+allOf(s.transactions())+" ORDER BY t.id LIMIT ?", fetched)
	if len(ids) <= limit {
		return ids, false, err
	}
	proving := mapped(cited, func(e analyze.Evidence) int64 { return e.Transaction })
	slices.Sort(proving)
	distance := func(id int64) int64 {
		nearest := int64(math.MaxInt64)
		at, _ := slices.BinarySearch(proving, id)
		for _, other := range proving[max(at-1, 0):min(at+1, len(proving))] {
			nearest = min(nearest, max(id-other, other-id))
		}
		return nearest
	}
	slices.SortStableFunc(ids, func(a, b int64) int { return cmp.Compare(distance(a), distance(b)) })
	return ids[:limit], true, err
}
