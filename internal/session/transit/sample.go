package transit

import (
	"cmp"
	"slices"
	"time"

	"github.com/mgcpdump/mgcpdump/internal/model"
)

// sample keeps the extremes of some durations, and evenly spaced ones of the rest.
type sample struct {
	least, most time.Duration
	kept        []time.Duration
	seen        int
	halvings    int
}

func (s *sample) add(d time.Duration) {
	const mostKept = 256
	if s.seen == 0 {
		s.least, s.most = d, d
	}
	s.least, s.most = min(s.least, d), max(s.most, d)
	if s.seen%(1<<s.halvings) == 0 {
		s.kept = append(s.kept, d)
	}
	if s.seen++; len(s.kept) == mostKept {
		for i := range mostKept / 2 {
			s.kept[i] = s.kept[2*i]
		}
		s.kept, s.halvings = s.kept[:mostKept/2], s.halvings+1
	}
}

// weighted is a delay that stands for so many.
type weighted struct {
	delay  time.Duration
	weight int
}

// appendTo adds the sample to others, turned round if sign is -1.
func (s *sample) appendTo(all []weighted, sign time.Duration) []weighted {
	for _, d := range s.kept {
		all = append(all, weighted{sign * d, 1 << s.halvings})
	}
	return append(all, weighted{sign * s.least, 0}, weighted{sign * s.most, 0})
}

// spreadOf shows a delay below 0, which is the clocks' error, as 0.
func spreadOf(all []weighted) *model.Spread {
	if len(all) == 0 {
		return nil
	}
	slices.SortFunc(all, func(a, b weighted) int { return cmp.Compare(a.delay, b.delay) })
	total := 0
	for _, each := range all {
		total += each.weight
	}
	percentile := func(percent int) time.Duration {
		at := 0
		for sum := all[0].weight; 100*sum < percent*total; sum += all[at].weight {
			at++
		}
		return max(all[at].delay, 0)
	}
	return &model.Spread{Least: percentile(0), Median: percentile(50), P95: percentile(95), Most: max(all[len(all)-1].delay, 0)}
}
