package store

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"math"
	"slices"
	"strings"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/internal/model"
)

// search is what a Shelf was searched for. Saying why a list is empty asks for the same again.
type search struct {
	codes  []model.Range
	verbs  []string
	frames []model.Frames
	texts  []string
	where  string
}

func (s search) equals(other search) bool {
	return slices.Equal(s.codes, other.codes) && slices.Equal(s.verbs, other.verbs) && slices.Equal(s.frames, other.frames) &&
		slices.Equal(s.texts, other.texts) && s.where == other.where
}

// fetchMatches fetches the transactions that matchTransactions may find in a place and a period.
// leftSome says that it stopped at their mostMatches.
func (r *Reader) fetchMatches(ctx context.Context, filter *messageTest, there *Selection) (leftSome bool, err error) {
	asked := search{filter.Codes, filter.Verbs, filter.Frames, filter.Texts, allOf(there.transactions())}
	if r.shelf == nil || slices.ContainsFunc(r.shelf.searches, asked.equals) {
		return false, nil
	}
	w, errWanted := r.wanted(ctx, there, Need{})
	isThere, errThere := r.mayPass(ctx, there)
	withCode, errCodes := r.withOtherMessage(ctx, filter.hasCode(correlate.Provisional, correlate.Acknowledgment))
	withText, errTexts := r.withOtherMessage(ctx, filter.onOther(), filter.args...)
	if err := errors.Join(errWanted, errThere, errCodes, errTexts); err != nil {
		return false, err
	}
	left := cmp.Or(there.mostMatches, math.MaxInt)
	texts := newTextSearch(filter.Texts)
	shows := func(at *Place, text string) bool {
		isIn := func(frames model.Frames) bool { return frames.Has(at.Frame) }
		return (len(filter.Frames) == 0 || slices.ContainsFunc(filter.Frames, isIn)) && texts.finds(text)
	}
	w.tests = append(w.tests, func(shelved *shelvedRow) bool {
		if left == 0 || !isThere(shelved) {
			return false
		}
		t, code := shelved.whole(), int64(model.NoAnswer)
		if t.Answered {
			code = int64(t.Code)
		}
		hasCode := len(filter.Codes) == 0 || withCode[t.ID] || slices.ContainsFunc(filter.Codes, func(r model.Range) bool { return r.Has(code) })
		hasVerb := len(filter.Verbs) == 0 || slices.Contains(filter.Verbs, t.Kind.String())
		matches := hasCode && hasVerb && (withText[t.ID] || shows(&t.Command, t.Text) || shows(&t.Answer, t.AnswerText))
		if matches {
			left--
		}
		return matches
	})
	if err = r.fetch(ctx, w); err == nil && left > 0 {
		r.shelf.searches = append(r.shelf.searches, asked)
	}
	return left == 0, err
}

// withOtherMessage returns the transactions with a row m that meets a condition, and none if that is empty.
func (r *Reader) withOtherMessage(ctx context.Context, condition string, args ...any) (idSet, error) {
	if condition == "" {
		return idSet{}, nil
	}
	ids, err := column[int64](ctx, r, "SELECT m.txn FROM message m"+whereClause([]string{"m.txn NOT NULL", condition}), args...)
	return setOf(ids), err
}

// textSearch finds all that messageTest's LIKE does. It ignores the case of ASCII letters, and every blank.
type textSearch struct {
	wanted [][]byte
	folded []byte
}

func newTextSearch(texts []string) *textSearch {
	return &textSearch{wanted: mapped(texts, func(text string) []byte {
		text, _, _ = strings.Cut(text, "\x00") // where LIKE stops
		return fold(nil, text)
	})}
}

func (s *textSearch) finds(text string) bool {
	if len(s.wanted) == 0 {
		return true
	}
	s.folded = fold(s.folded[:0], text)
	return slices.ContainsFunc(s.wanted, func(wanted []byte) bool { return bytes.Contains(s.folded, wanted) })
}

func fold(to []byte, text string) []byte {
	for _, c := range []byte(text) {
		if 'A' <= c && c <= 'Z' {
			c += 'a' - 'A'
		}
		if c != ' ' {
			to = append(to, c)
		}
	}
	return to
}
