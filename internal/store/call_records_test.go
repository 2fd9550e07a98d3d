package store_test

import (
	"testing"
	"time"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/internal/store"
)

func TestTheFirstFormatsAnswerAtTheEndIsNone(t *testing.T) {
	path := unpack(t, outageFile)
	db := plainly(t, path)
	_, err := db.Exec("UPDATE call SET outcome = 'completed', answered = start + 9000000000, end = start + 9000000000")
	must(t, err)
	must(t, db.Close())
	reader, everything := open(t, path), &store.Selection{}
	var outcomes []correlate.Outcome
	must(t, reader.CallRecords(t.Context(), everything, func(call *store.CallRecord) error {
		outcomes = append(outcomes, call.Outcome)
		return nil
	}))
	if len(outcomes) != 1 || outcomes[0] != correlate.Unanswered {
		t.Errorf("the outcomes are %v", outcomes)
	}
	over, err := reader.OverTime(t.Context(), everything, store.Slicing{Every: time.Hour, By: store.InAll})
	must(t, err)
	if rate, known := over.Groups[0].Slices[0].AnswerRate(); rate != 0 || !known {
		t.Errorf("the answer rate is %v, and known: %v", rate, known)
	}
}
