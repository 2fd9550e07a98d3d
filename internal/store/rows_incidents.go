package store

import (
	"time"

	"github.com/mgcpdump/mgcpdump/analyze"
	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/internal/model"
)

// The rows of incidents, and of the calls that went wrong.

// storedVictim is an element of incident.victims.
type storedVictim struct {
	Gateway   string `json:"gateway"`
	GatewayID int64  `json:"gateway_id"`
	Address   string `json:"address,omitempty"`
	From      int64  `json:"from"`
	Until     *int64 `json:"until,omitempty"`
	Trouble   string `json:"trouble"`
	Outcome   string `json:"outcome"`
}

// storedBroken is an element of incident.broken.
type storedBroken struct {
	Name      string `json:"name"`
	GatewayID int64  `json:"gateway_id"`
	Since     int64  `json:"since"`
	Reason    string `json:"reason"`
}

func mapped[From, To any](list []From, convert func(From) To) (converted []To) {
	for _, each := range list {
		converted = append(converted, convert(each))
	}
	return converted
}

func timeAt(nanoseconds int64) time.Time { return time.Unix(0, nanoseconds).UTC() }

func storeVictim(v analyze.Victim) storedVictim {
	stored := storedVictim{v.Gateway, v.GatewayID, model.AddrText(v.GatewayAddr), v.From.UnixNano(), nil, v.Trouble, v.Outcome}
	if !v.Until.IsZero() {
		stored.Until = new(v.Until.UnixNano())
	}
	return stored
}

func (v storedVictim) load() analyze.Victim {
	victim := analyze.Victim{
		Gateway: v.Gateway, GatewayID: v.GatewayID, GatewayAddr: model.ParseAddr(v.Address).Addr(),
		From: timeAt(v.From), Trouble: v.Trouble, Outcome: v.Outcome,
	}
	if v.Until != nil {
		victim.Until = timeAt(*v.Until)
	}
	return victim
}

func storeBroken(b analyze.Broken) storedBroken {
	return storedBroken{b.Name, b.GatewayID, b.Since.UnixNano(), b.Reason}
}

func (b storedBroken) load() analyze.Broken {
	return analyze.Broken{Name: b.Name, GatewayID: b.GatewayID, Since: timeAt(b.Since), Reason: b.Reason}
}

// AddIncident adds an incident, with the facts that a later run needs to resume it. Its calls are added by AddHarm.
func (b *Batch) AddIncident(in *analyze.Incident, facts string) {
	c := &b.tables[incidentTable]
	c.put("id", in.ID)
	c.put("cause", in.Cause)
	c.put("culprit", orNull(in.Culprit))
	c.put("culprit_kind", int64(in.CulpritKind))
	c.put("confidence", int64(in.Confidence))
	c.put("severity", int64(in.Severity))
	c.put("state_code", int64(in.State))
	c.put("start", in.Start.UnixNano())
	c.put("end", onlyIf(!in.End.IsZero(), in.End.UnixNano()))
	c.put("merged", orNull(in.MergedInto))
	c.put("calls_failed", int64(in.CallsFailed))
	c.put("calls_dropped", int64(in.CallsDropped))
	c.put("title", in.Title)
	c.put("summary", in.Summary)
	c.put("reasoning", in.Reasoning)
	c.put("advice", in.Advice)
	c.put("evidence", jsonArray(mapped(in.Evidence, storeEvidence)))
	c.put("findings", jsonArray(in.Findings))
	c.put("gateways", jsonArray(in.Gateways))
	c.put("broken", jsonArray(mapped(in.StillBroken, storeBroken)))
	c.put("victims", jsonArray(mapped(in.Victims, storeVictim)))
	c.put("facts", orNull(facts))
}

// AddHarm says that an incident has harmed a call. An incident of 0 says that it belongs to none any longer.
func (b *Batch) AddHarm(incident int64, call analyze.HarmedCall) {
	outcome := correlate.Failed
	if call.Dropped {
		outcome = correlate.Dropped
	}
	c := &b.tables[harmTable]
	c.put("call", call.ID)
	c.put("incident", orNull(incident))
	c.put("outcome_code", onlyIf(incident != 0 && !call.DataOnly, int64(outcome)))
}

// AddFailure adds why a call failed or was dropped.
func (b *Batch) AddFailure(call int64, f *correlate.Failure) {
	var gateway int64
	if f.Gateway != nil {
		gateway = f.Gateway.ID
	}
	c := &b.tables[failureTable]
	c.put("call", call)
	c.put("kind", int64(f.Kind))
	c.put("verb", int64(f.Verb))
	c.put("code", orNull(int64(f.Code)))
	c.put("cause_code", int64(f.Cause))
	c.put("dialled", flag(f.Dialled, 1))
	c.put("gateway", orNull(gateway))
	c.put("agent", orNull(model.AddrText(f.Agent)))
	c.put("txn", orNull(f.At.Transaction))
	c.put("input", onlyIf(f.At.IsSet(), int64(f.At.Input)))
	c.put("frame", orNull(f.At.Frame))
	c.put("reason", f.String())
}

// AddSite adds a site that a run's configuration names.
func (b *Batch) AddSite(run int64, site analyze.Site) {
	c := &b.tables[siteTable]
	c.put("name", site.Name)
	c.put("prefix", site.Prefix.String())
	c.put("run", run)
}
