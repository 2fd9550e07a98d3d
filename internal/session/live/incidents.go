package live

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/mgcpdump/mgcpdump/analyze"
)

// These are the least packet time between two tellings of an incident that differ only in who is still broken, or in its harm.
const brokenPause, harmPause = 10 * time.Second, time.Minute

// followed is an incident as it stands, and as it was last told.
type followed struct {
	latest, told *analyze.Incident
	toldAt       int64
	worst        analyze.Severity // of all that was told
}

// incidentNews is an incident as it was last told, or nil, and as it is.
type incidentNews struct{ told, latest *analyze.Incident }

// incidentLedger tells news of an incident from its mere growth, and counts incidents.
type incidentLedger struct {
	known   map[int64]*followed
	waiting map[int64]*followed // those whose news waits for its pause
	counts  [analyze.Error + 1]int64
	sweepAt int
}

func newIncidentLedger() incidentLedger {
	return incidentLedger{known: map[int64]*followed{}, waiting: map[int64]*followed{}}
}

// resume takes an incident that an earlier run has told. One that has closed counts only if it is told again.
func (l *incidentLedger) resume(in *analyze.Incident, told int64) {
	f := &followed{latest: in, told: in, toldAt: told}
	if l.known[in.ID] = f; in.State == analyze.Open {
		f.worst = in.Severity
		l.counts[f.worst]++
	} else if !in.End.IsZero() {
		f.toldAt = in.End.UnixNano()
	}
}

// latest returns how an incident stood at its last change, or nil.
func (l *incidentLedger) latest(id int64) *analyze.Incident {
	if f := l.known[id]; f != nil {
		return f.latest
	}
	return nil
}

// record takes the changes of one tick, and returns what is to be told now.
func (l *incidentLedger) record(changes []analyze.Incident, now int64) (news []incidentNews) {
	for _, in := range changes {
		f := l.known[in.ID]
		if f == nil {
			f = new(followed)
			l.known[in.ID] = f
		}
		f.latest = &in
		switch {
		case f.told == nil || isTurn(f.told, &in):
			news = append(news, l.tell(f, now))
		case f.pause() == 0:
			delete(l.waiting, in.ID)
		default:
			l.waiting[in.ID] = f
		}
	}
	for _, id := range slices.Sorted(maps.Keys(l.waiting)) {
		if f := l.waiting[id]; time.Duration(now-f.toldAt).Abs() >= f.pause() {
			news = append(news, l.tell(f, now))
		}
	}
	if len(l.known) > l.sweepAt {
		const fewest = 16
		maps.DeleteFunc(l.known, func(_ int64, f *followed) bool { return f.latest.State == analyze.Closed && now-f.toldAt > outOfReach })
		l.sweepAt = 2*len(l.known) + fewest
	}
	return news
}

func isTurn(before, after *analyze.Incident) bool {
	renamed := before.Cause != after.Cause || before.Culprit != after.Culprit
	return renamed || before.State != after.State || after.Severity > before.Severity
}

// pause is how long the news of an incident that has taken no turn must wait, or 0 if there is none.
func (f *followed) pause() time.Duration {
	switch told, in := f.told, f.latest; {
	case !sameNames(told.StillBroken, in.StillBroken):
		return brokenPause
	case told.CallsFailed != in.CallsFailed || told.CallsDropped != in.CallsDropped:
		return harmPause
	}
	return 0
}

func sameNames(a, b []analyze.Broken) bool {
	return slices.EqualFunc(a, b, func(a, b analyze.Broken) bool { return a.Name == b.Name })
}

func (l *incidentLedger) tell(f *followed, now int64) incidentNews {
	in, news := f.latest, incidentNews{f.told, f.latest}
	delete(l.waiting, in.ID)
	if f.worst != 0 {
		l.counts[f.worst]--
	}
	f.told, f.toldAt, f.worst = in, now, max(f.worst, in.Severity)
	if in.State == analyze.Withdrawn {
		delete(l.known, in.ID)
	} else {
		l.counts[f.worst]++
	}
	return news
}

// finish returns the incidents that have changed in any way since they were told.
func (l *incidentLedger) finish(now int64) (news []incidentNews) {
	for _, id := range slices.Sorted(maps.Keys(l.known)) {
		if f := l.known[id]; f.latest != f.told {
			news = append(news, l.tell(f, now))
		}
	}
	return news
}

func (l *incidentLedger) open() (open []analyze.Incident) {
	for _, id := range slices.Sorted(maps.Keys(l.known)) {
		if in := l.known[id].latest; in.State == analyze.Open {
			open = append(open, *in)
		}
	}
	return open
}

// current returns the warnings and errors that an alert may stand on, the worst first. One that has closed stays for as
// long as it may open again by default, so that a short outage is scraped, and one that comes and goes pages once.
func (l *incidentLedger) current(now int64) (list []*analyze.Incident) {
	const lingers, most = 15 * time.Minute, 100
	for _, f := range l.known {
		in := f.latest
		if in.Severity >= analyze.Warning && (in.State == analyze.Open || time.Duration(now-f.toldAt).Abs() < lingers) {
			list = append(list, in)
		}
	}
	slices.SortFunc(list, func(a, b *analyze.Incident) int {
		return cmp.Or(cmp.Compare(b.Severity, a.Severity), cmp.Compare(a.State, b.State), cmp.Compare(a.ID, b.ID))
	})
	return list[:min(len(list), most)]
}
