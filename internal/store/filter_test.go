package store_test

import (
	"fmt"
	"slices"
	"strconv"
	"testing"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/internal/model"
	"github.com/mgcpdump/mgcpdump/internal/store"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenario"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenariotest"
)

// passing returns a function that gives the ids of the rows which pass a filter.
func passing(t *testing.T, packets []scenario.Packet) func(*store.List, model.Filter) []int64 {
	reader, err := store.Open(scenariotest.Database(t, packets))
	scenariotest.Must(t, err)
	t.Cleanup(func() { _ = reader.Close() })
	return func(l *store.List, f model.Filter) []int64 {
		selection, err := reader.Select(t.Context(), f)
		scenariotest.Must(t, err)
		ids, err := reader.IDs(t.Context(), l, selection, store.Order{})
		scenariotest.Must(t, err)
		return ids
	}
}

func callFilter(ids ...int64) (f model.Filter) {
	for _, id := range ids {
		f.Calls = append(f.Calls, strconv.FormatInt(id, 10))
	}
	return f
}

func TestAFrameFindsTheCallsThatHaveIt(t *testing.T) {
	for _, name := range []string{"outage", "healthy-call", "healthy-handover"} {
		packets := scenariotest.Sample(t, name).Packets
		rows, found := passing(t, packets), 0
		ofCall := map[int64][]int64{}
		for _, call := range rows(store.Calls, model.Filter{}) {
			ofCall[call] = rows(store.Transactions, callFilter(call))
		}
		for frame := range int64(len(packets)) {
			f := model.Filter{Frames: []model.Frames{{Range: model.Range{First: frame + 1, Last: frame + 1}}}}
			calls := rows(store.Calls, f)
			for _, txn := range rows(store.Transactions, f) {
				for call, txns := range ofCall {
					if slices.Contains(txns, txn) != slices.Contains(calls, call) {
						t.Errorf("%s: frame %d finds calls %v, and call %d has %v", name, frame+1, calls, call, txns)
					}
				}
			}
			found += len(calls)
		}
		if found == 0 {
			t.Errorf("%s: no frame finds a call", name)
		}
	}
}

func TestManyCallsHaveTheTransactionsThatEachHas(t *testing.T) {
	rows := passing(t, scenariotest.Compile(t, `repeat 205
+2s gw>ca NTFY aaln/1 | X: 1 | O: L/hd => 200
ca>gw CRCX aaln/1 | C: a{i} | M: recvonly | X: 1 | R: L/hu(N) => 200 | I: {i} || sdp(gw:4000 PCMU)
ca>gw CRCX aaln/2 | C: a{i} | M: sendrecv || sdp(gw:4000 PCMU) => 403
ca>gw DLCX aaln/1 | C: a{i} | I: {i} => 250
ca>gw RQNT aaln/1 | X: 1 | R: L/hu(N) => 200
ca>gw AUEP aaln/1 => 200
+1s gw>ca NTFY aaln/1 | X: 1 | O: L/hu => 200
+1s ca>gw RQNT aaln/1 | X: 1 | R: L/hd(N) => 200
end`).Packets)
	failed := model.Filter{Outcomes: []correlate.Outcome{correlate.Failed}}
	calls, got := rows(store.Calls, failed), rows(store.Transactions, failed)
	half := len(calls) / 2 // few enough for the other way of finding them
	want := append(rows(store.Transactions, callFilter(calls[:half]...)), rows(store.Transactions, callFilter(calls[half:]...))...)
	if len(calls) != 205 || !slices.Equal(got, want) {
		t.Errorf("%d calls have %d transactions, and in halves %d", len(calls), len(got), len(want))
	}
}

func TestANumberIsFoundWhateverItsPrefix(t *testing.T) {
	script := ""
	for i, caller := range []string{
		"5550116", "92125550116", "3125550116", "0116", "02079460018", "011442079460018", "212-555-0116", "95550116", "9125550116",
	} {
		script += fmt.Sprintf("ca>gw CRCX aaln/%d | C: %[1]d | M: sendrecv | X: 1 | S: L/ci(10/14/17/26, %q, A) => 200 | I: 1\n", i+1, caller)
	}
	rows := passing(t, scenariotest.Compile(t, script).Packets)
	for number, want := range map[string][]int64{
		"+12125550116":        {1, 2, 7, 8},
		"(212) 555-0116":      {1, 2, 7, 8},
		"555-0116":            {1, 2, 3, 7, 8, 9},
		"0116":                {1, 2, 3, 4, 7, 8, 9},
		"+44 (0)20 7946 0018": {5, 6},
		"020 7946 0018":       {5, 6},
		"0044 20 7946 0018":   {5, 6},
		"+1 212 555 0117":     {},
	} {
		if got := rows(store.Calls, model.Filter{Numbers: []string{number}}); !slices.Equal(got, want) {
			t.Errorf("%s finds %v, want %v", number, got, want)
		}
	}
}
