package live

import (
	"maps"
	"time"

	"github.com/mgcpdump/mgcpdump/analyze"
)

// outOfReach is how long what has closed is remembered: far beyond the time in which it may open again.
const outOfReach = int64(24 * time.Hour)

// standing is what has been told of a finding. A zero severity means nothing yet.
type standing struct {
	state    analyze.State
	severity analyze.Severity
	changed  int64
	earlier  bool // it had closed before this run, which does not count it
}

// ledger tells news from the mere growth of a finding, and counts findings.
type ledger struct {
	known   map[int64]standing
	counts  [analyze.Error + 1]int64
	sweepAt int
}

func (l *ledger) record(f *analyze.Finding, now int64) (before standing, isNews bool) {
	before = l.known[f.ID]
	if before.severity != 0 && !before.earlier {
		l.counts[before.severity]--
	}
	if f.State == analyze.Withdrawn {
		delete(l.known, f.ID)
		return before, true
	}
	l.counts[f.Severity]++
	l.known[f.ID] = standing{state: f.State, severity: f.Severity, changed: now}
	if len(l.known) > l.sweepAt {
		maps.DeleteFunc(l.known, func(_ int64, s standing) bool { return s.state == analyze.Closed && now-s.changed > outOfReach })
		l.sweepAt = 2*len(l.known) + 1024
	}
	return before, before.state != f.State || before.severity != f.Severity
}

// resume takes a finding that an earlier run has told.
func (l *ledger) resume(f *analyze.Finding, told int64) {
	l.known[f.ID] = standing{state: f.State, severity: f.Severity, changed: told, earlier: f.State != analyze.Open}
	if f.State == analyze.Open {
		l.counts[f.Severity]++
	}
}

func (l *ledger) open() (count int) {
	for _, s := range l.known {
		if s.state == analyze.Open {
			count++
		}
	}
	return count
}
