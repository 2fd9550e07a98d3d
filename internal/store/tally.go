package store

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/mgcpdump/mgcpdump/internal/model"
)

// tally sums up some transactions.
type tally struct {
	transactions, errors, unanswered, retransmissions int64
	latencies                                         []uint32 // in microseconds
	isSorted                                          bool
	codes                                             map[int64]int
}

func (t *tally) add(s *sample) {
	t.count(s)
	if s.latency != unknownLatency {
		t.latencies, t.isSorted = append(t.latencies, uint32(min((s.latency+time.Microsecond/2).Microseconds(), math.MaxUint32))), false
	}
}

// addForGateway times only the answers that the gateway gave.
func (t *tally) addForGateway(s *sample) {
	if s.fromGateway {
		t.count(s)
	} else {
		t.add(s)
	}
}

func (t *tally) count(s *sample) {
	const firstErrorCode = 400
	t.transactions++
	t.retransmissions += s.retransmissions
	if !s.isAnswered() {
		t.unanswered++
	} else if s.code >= firstErrorCode {
		t.errors++
		if t.codes == nil {
			t.codes = map[int64]int{}
		}
		t.codes[s.code]++
	}
}

// percentile takes the nearest rank of the latencies, in milliseconds.
func (t *tally) percentile(share float64) model.Value {
	if len(t.latencies) == 0 {
		return decimalCell(0, false)
	}
	if !t.isSorted {
		slices.Sort(t.latencies)
		t.isSorted = true
	}
	return decimalCell(float64(t.latencies[max(0, int(math.Ceil(share*float64(len(t.latencies))))-1)])/1000, true)
}

// latencyCells returns the median, the 95th percentile and the highest.
func (t *tally) latencyCells() []model.Value {
	return []model.Value{t.percentile(0.5), t.percentile(0.95), t.percentile(1)}
}

// codesCell has each error code with its count.
func (t *tally) codesCell() model.Value {
	var codes []string
	for _, code := range slices.Sorted(maps.Keys(t.codes)) {
		codes = append(codes, fmt.Sprintf("%d:%d", code, t.codes[code]))
	}
	return model.Value{Text: strings.Join(codes, " "), Null: codes == nil}
}

func integerCell(n int64) model.Value {
	return model.Value{Kind: model.Integer, Integer: n, Decimal: float64(n)}
}

func decimalCell(value float64, known bool) model.Value {
	return model.Value{Kind: model.Decimal, Null: !known, Decimal: value}
}

func timeCellOf(at int64) model.Value {
	return model.Value{Kind: model.Time, Null: at == 0, Integer: at}
}
