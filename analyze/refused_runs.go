package analyze

import (
	"maps"
	"slices"
	"time"

	"github.com/mgcpdump/mgcpdump/correlate"
)

// refusedRuns finds, for command-failed, the endpoints and gateways that fail every call while their neighbours work.
type refusedRuns struct {
	*pass
	open map[runKey]*refusedRun
	// waiting has the runs that are long enough, until a neighbour is seen to work.
	waiting   []*refusedRun
	connected int64 // the CRCX that any gateway has accepted
	swept     correlate.Time
}

// runKey has no endpoint for a run of the whole gateway.
type runKey struct {
	gateway  *correlate.Gateway
	endpoint *correlate.Endpoint
}

// refusedRun is CRCX in a row that were refused.
type refusedRun struct {
	runKey
	latest       *occurrence
	plain        string // its summary, without our addition
	calls        int
	worked       int64 // the neighbours' calls when it began
	firstHit     *correlate.Endpoint
	manyHit, bad bool
}

func newRefusedRuns(p *pass) *refusedRuns {
	return &refusedRuns{pass: p, open: map[runKey]*refusedRun{}}
}

func (r *refusedRuns) neighboursCalls(key runKey) int64 {
	if key.endpoint == nil {
		return r.connected
	}
	return key.gateway.Connected
}

func (r *refusedRuns) failed(t *correlate.Transaction, oc *occurrence) {
	if r.Now().Sub(r.swept) > time.Hour {
		r.swept = r.Now()
		maps.DeleteFunc(r.open, func(_ runKey, run *refusedRun) bool { return r.Now().Sub(run.latest.end) > time.Hour })
	}
	r.extend(runKey{t.Gateway, nil}, t, oc)
	if t.Endpoint != nil {
		r.extend(runKey{t.Gateway, t.Endpoint}, t, oc)
	}
}

func (r *refusedRuns) extend(key runKey, t *correlate.Transaction, oc *occurrence) {
	run := r.open[key]
	if run == nil {
		run = &refusedRun{runKey: key, worked: r.neighboursCalls(key), firstHit: t.Endpoint}
		if e := key.endpoint; e != nil && e.Connected == 0 { // it has never worked, so any call of a neighbour counts
			run.worked = 0
		}
		r.open[key] = run
	}
	run.relent()
	run.latest, run.plain, run.calls = oc, oc.summary, run.calls+1
	run.manyHit = run.manyHit || t.Endpoint == nil || t.Endpoint != run.firstHit
	if run.calls >= r.count(failedCalls) && (key.endpoint != nil || run.manyHit) && !r.judge(run) && !slices.Contains(r.waiting, run) {
		r.waiting = appendRecent(r.waiting, run)
	}
}

// judge reports whether a neighbour has worked, and so whether the run is an error.
func (r *refusedRuns) judge(run *refusedRun) bool {
	if r.neighboursCalls(run.runKey) == run.worked {
		return false
	}
	who := "This endpoint"
	if run.endpoint == nil {
		who = "This gateway"
	}
	if run.latest.severity != Error {
		run.bad = true
		run.latest.rate(Error).reportf("%s %s failed all of its last %d calls while others worked.", run.plain, who, run.calls)
	}
	return true
}

// relent takes the error back from the run's latest occurrence.
func (run *refusedRun) relent() {
	if run != nil && run.bad {
		run.bad = false
		run.latest.rate(Warning).reportf("%s", run.plain)
	}
}

func (r *refusedRuns) worked(t *correlate.Transaction) {
	if r.connected++; len(r.open) == 0 {
		return
	}
	for _, key := range [...]runKey{{t.Gateway, nil}, {t.Gateway, t.Endpoint}} {
		r.open[key].relent()
		delete(r.open, key)
	}
	r.waiting = slices.DeleteFunc(r.waiting, func(run *refusedRun) bool { return r.open[run.runKey] != run || r.judge(run) })
}
