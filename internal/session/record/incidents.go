package record

import (
	"maps"
	"slices"
	"time"

	"github.com/mgcpdump/mgcpdump/analyze"
	"github.com/mgcpdump/mgcpdump/internal/store"
)

// recordedIncident is what must be known of an incident to write only what changes.
type recordedIncident struct {
	title   string
	calls   []analyze.HarmedCall
	open    bool
	written int64
}

// AddSites records the sites that the configuration names.
func (r *Recorder) AddSites(sites []analyze.Site) {
	for _, site := range sites {
		r.batch.AddSite(r.last.Run, site)
	}
}

// AddIncidents records incidents with their calls, replacing earlier rows with their ids. facts is that of an analyze.Checkpoint.
func (r *Recorder) AddIncidents(incidents []analyze.Incident, facts map[int64]string) {
	// A call may move from one incident to another, so all are let go before any is taken.
	for i := range incidents {
		r.setHarms(0, lacking(r.incidents[incidents[i].ID].calls, incidents[i].Calls))
	}
	// One whose fax failed may be dropped later, and then belongs to the incident that counts it.
	for _, dataOnly := range [...]bool{true, false} {
		for i := range incidents {
			in := &incidents[i]
			r.setHarms(in.ID, slices.DeleteFunc(r.newCalls(in), func(c analyze.HarmedCall) bool { return c.DataOnly != dataOnly }))
		}
	}
	for i := range incidents {
		in := &incidents[i]
		r.logChange(store.IncidentChanged, in.ID)
		r.batch.AddIncident(in, facts[in.ID])
		r.incidents[in.ID] = recordedIncident{in.Title, in.Calls, in.State == analyze.Open, r.batch.Clock}
	}
	if len(r.incidents) > r.forgetAbove {
		const outOfReach, fewest = int64(24 * time.Hour), 16 // far beyond the time in which one may open again
		maps.DeleteFunc(r.incidents, func(_ int64, in recordedIncident) bool { return !in.open && r.batch.Clock-in.written > outOfReach })
		r.forgetAbove = 2*len(r.incidents) + fewest
	}
}

func (r *Recorder) newCalls(in *analyze.Incident) []analyze.HarmedCall {
	before := r.incidents[in.ID]
	if before.title != in.Title { // which is the reason of some of its calls
		before.calls = nil
	}
	return lacking(in.Calls, before.calls)
}

func (r *Recorder) setHarms(incident int64, calls []analyze.HarmedCall) {
	for _, call := range calls {
		r.logChange(store.CallChanged, call.ID)
		r.batch.AddHarm(incident, call)
	}
}

// lacking returns the calls that others lacks. Both are in order of id.
func lacking(calls, others []analyze.HarmedCall) (missing []analyze.HarmedCall) {
	for _, call := range calls {
		for len(others) > 0 && others[0].ID < call.ID {
			others = others[1:]
		}
		if len(others) == 0 || others[0] != call {
			missing = append(missing, call)
		}
	}
	return missing
}
