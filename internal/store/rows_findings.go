package store

import (
	"github.com/mgcpdump/mgcpdump/analyze"
	"github.com/mgcpdump/mgcpdump/internal/model"
)

// storedEvidence is an element of finding.evidence or incident.evidence.
type storedEvidence struct {
	Input int    `json:"input"`
	Frame int64  `json:"frame"`
	Time  int64  `json:"time"`
	Txn   int64  `json:"txn,omitempty"`
	Note  string `json:"note"`
	// Format 1 has neither of these.
	Routine    bool `json:"routine,omitempty"`
	Occurrence int  `json:"occurrence,omitempty"`
}

func storeEvidence(e analyze.Evidence) storedEvidence {
	return storedEvidence{e.Input, e.Frame, e.Time.UnixNano(), e.Transaction, e.Note, e.Routine, e.Occurrence}
}

func (e storedEvidence) load() analyze.Evidence {
	return analyze.Evidence{
		Input: e.Input, Frame: e.Frame, Time: timeAt(e.Time), Transaction: e.Txn, Note: e.Note, Routine: e.Routine, Occurrence: e.Occurrence,
	}
}

// AddFinding adds a finding, with the facts that a later run needs to resume it.
func (b *Batch) AddFinding(f *analyze.Finding, facts string) {
	c := &b.tables[findingTable]
	c.put("id", f.ID)
	c.put("rule", f.Rule)
	c.put("severity", int64(f.Severity))
	c.put("state", f.State.String())
	c.put("state_code", int64(f.State))
	c.put("gateway", f.Gateway)
	c.put("gateway_id", orNull(f.GatewayID))
	c.put("gateway_address", orNull(model.AddrText(f.GatewayAddr)))
	c.put("blame", int64(f.Blame.Kind))
	c.put("culprit", orNull(f.Blame.Culprit))
	c.put("start", f.Start.UnixNano())
	c.put("end", f.End.UnixNano())
	c.put("summary", f.Summary)
	c.put("advice", f.Advice)
	c.put("cause", orNull(f.Cause))
	c.put("inferred", flag(f.Inferred, 1))
	c.put("occurrences", int64(f.Occurrences))
	c.put("endpoints", jsonArray(f.Endpoints))
	c.put("connections", jsonArray(f.Connections))
	c.put("evidence", jsonArray(mapped(f.Evidence, storeEvidence)))
	c.put("incident", orNull(f.Incident))
	c.put("facts", orNull(facts))
}
