package analyze

import (
	"encoding/json"
	"net/netip"
	"time"

	"github.com/mgcpdump/mgcpdump/correlate"
)

// Checkpoint is findings and incidents with what a later Runner needs to go on with them.
type Checkpoint struct {
	Findings  []Finding
	Incidents []Incident
	// The facts behind each, by ID, in a text that only this package reads. One that
	// lacks them is resumed as far as its own fields allow.
	FindingFacts, IncidentFacts map[int64]string
}

// latestNews is what was last told, and by ID what stands behind it.
type latestNews struct {
	findings  []Finding
	incidents []Incident
	groups    map[int64]*group
	drafts    map[int64]*draft
}

func newLatestNews() latestNews {
	return latestNews{groups: map[int64]*group{}, drafts: map[int64]*draft{}}
}

// Checkpoint returns what the latest Changes has told, or else Findings and Incidents. Call it before the next event.
func (r *Runner) Checkpoint() Checkpoint {
	saved := Checkpoint{r.latest.findings, r.latest.incidents, map[int64]string{}, map[int64]string{}}
	atRisk := map[*trouble][]int64{}
	for i := 0; len(r.latest.drafts) > 0 && i < len(r.witness.harms); i++ {
		if h := r.witness.harms[i]; h.risk != nil && h.leg.Call.End == 0 {
			atRisk[h.risk] = append(atRisk[h.risk], h.leg.ID)
		}
	}
	for id, g := range r.latest.groups {
		saved.FindingFacts[id] = encodeFacts(saveGroup(g))
	}
	for id, dr := range r.latest.drafts {
		saved.IncidentFacts[id] = encodeFacts(saveDraft(dr, atRisk))
	}
	return saved
}

// The types below are stored as JSON. A field may be added, and none may change its name or its meaning.
// Nor may the values of troubleKind and recoveryKind.

func encodeFacts[T savedGroup | savedDraft](facts T) string {
	text, _ := json.Marshal(facts) // these types always encode
	return string(text)
}

func decodeFacts[T savedGroup | savedDraft](text string) (facts T, ok bool) {
	return facts, json.Unmarshal([]byte(text), &facts) == nil
}

// savedGroup has the occurrences that stand. Their evidence is the finding's.
type savedGroup struct {
	Code        int16 `json:",omitzero"`
	Folded      int   `json:",omitzero"`
	LastActive  correlate.Time
	Occurrences []savedOccurrence
}

type savedOccurrence struct {
	Severity                  Severity
	Start, End                correlate.Time
	Recovered                 correlate.Time `json:",omitzero"`
	Blame                     Blame          `json:",omitzero"`
	Endpoints                 []string       `json:",omitzero"`
	Connections               []int64        `json:",omitzero"`
	Summary, Advice, Ending   string         `json:",omitzero"`
	TellsOf                   int            `json:",omitzero"`
	Lasts, Finished, Inferred bool           `json:",omitzero"`
	Outage                    *savedTrouble  `json:",omitzero"`
}

// savedDraft has the troubles of an incident, but for those that belong to an occurrence.
type savedDraft struct {
	CulpritGateway int64          `json:",omitzero"`
	Undiagnosed    bool           `json:",omitzero"`
	Troubles       []savedTrouble `json:",omitzero"`
	Served         []servedLine   `json:",omitzero"`
}

// servedLine is the end of an occurrence's outage, where its finding does not change by that, and so is not saved again.
type servedLine struct {
	Line     savedLine
	Recovery savedRecovery
}

type savedLine struct {
	Gateway int64
	Scope   string `json:",omitzero"`
	First   correlate.Mark
}

type savedRecovery struct {
	How   recoveryKind
	At    correlate.Mark
	Agent netip.Addr `json:",omitzero"`
}

type savedHush struct {
	From, To correlate.Mark `json:",omitzero"`
	Since    correlate.Time
}

type savedTrouble struct {
	savedLine
	Kind                        troubleKind
	Agent, ServedBy, Backup     *netip.Addr    `json:",omitzero"`
	LastSign, Latest            correlate.Mark `json:",omitzero"`
	Recovery                    *savedRecovery `json:",omitzero"`
	Shown, Unasked, Unannounced bool           `json:",omitzero"`
	Code, BackupCode            int16          `json:",omitzero"`
	Legs, LegsAtRisk            []int64        `json:",omitzero"`
	Neighbours, Others          int            `json:",omitzero"`
	Neighbour, Other            correlate.Mark `json:",omitzero"`

	Unanswered, Ignored                             int                   `json:",omitzero"`
	KeepAlives, Idle, Relapse, RefusalLogged        bool                  `json:",omitzero"`
	IgnoredAt, BackupAt, Refusal                    correlate.Mark        `json:",omitzero"`
	RefusalText                                     string                `json:",omitzero"`
	RefusalKind                                     correlate.RefusalKind `json:",omitzero"`
	PeerHush, SiteHush, SiteDeafness, AgentDeafness *savedHush            `json:",omitzero"`

	Count, GoodInARow, Dense        int              `json:",omitzero"`
	Commands                        int64            `json:",omitzero"`
	Early                           []correlate.Mark `json:",omitzero"`
	DenseFirst, DenseLatest         correlate.Mark   `json:",omitzero"`
	Longest                         time.Duration    `json:",omitzero"`
	WatchedFrom                     correlate.Time   `json:",omitzero"`
	ManyHit, T38Failed, AudioFailed bool             `json:",omitzero"`
}

func saveGroup(g *group) savedGroup {
	saved := savedGroup{Code: g.code, Folded: g.folded, LastActive: g.lastActive}
	for _, oc := range filter(g.occurrences, (*occurrence).stands) {
		s := savedOccurrence{
			Severity: oc.severity, Start: oc.start, End: oc.end, Recovered: oc.recovered, Blame: oc.blame,
			Endpoints: oc.endpoints, Connections: oc.connections, Summary: oc.summary, Advice: oc.advice, Ending: oc.ending, TellsOf: oc.tellsOf,
			Lasts: oc.lasts && !oc.quiet, Finished: oc.finished, Inferred: oc.inferred,
		}
		if oc.outlastsInput {
			s.Lasts, s.Finished, s.Ending = true, false, ""
		}
		if oc.outage != nil && !oc.outage.settled {
			s.Outage = new(saveTrouble(oc.outage))
		}
		saved.Occurrences = append(saved.Occurrences, s)
	}
	return saved
}

func saveDraft(dr *draft, atRisk map[*trouble][]int64) savedDraft {
	saved := savedDraft{CulpritGateway: dr.culprit.gateway}
	for _, h := range dr.inherits {
		saved.Undiagnosed = saved.Undiagnosed || h.undiagnosed && dr.cause == nil
	}
	for _, t := range dr.troubles {
		switch {
		case t.occurrence == nil:
			s := saveTrouble(t)
			s.LegsAtRisk = atRisk[t]
			saved.Troubles = append(saved.Troubles, s)
		case t.over && t.awaitedService:
			saved.Served = append(saved.Served, servedLine{lineOf(t), saveRecovery(t.recovery)})
		}
	}
	return saved
}

func lineOf(t *trouble) savedLine { return savedLine{t.gateway.gateway.ID, t.scope, t.first} }

func saveRecovery(r recovery) savedRecovery { return savedRecovery{r.how, r.at, r.agent} }

func (s savedRecovery) load() recovery { return recovery{s.How, s.At, s.Agent} }

func saveAgent(a *agentWatch) *netip.Addr {
	if a == nil {
		return nil
	}
	return &a.addr
}

func saveHush(h *hush) *savedHush {
	if h == nil {
		return nil
	}
	return &savedHush{h.from, h.to, h.since}
}

func saveTrouble(t *trouble) savedTrouble {
	s := savedTrouble{
		savedLine: lineOf(t), Kind: t.kind, Agent: saveAgent(t.agent), ServedBy: saveAgent(t.gateway.agent), Backup: saveAgent(t.backup),
		LastSign: t.lastSign, Latest: t.latest, Shown: t.shown, Unasked: t.unasked, Unannounced: t.unannounced,
		Code: t.code, BackupCode: t.backupCode,
		Neighbours: t.spared.neighbours, Others: t.spared.others, Neighbour: t.spared.neighbour, Other: t.spared.other,

		Unanswered: t.unanswered, Ignored: t.ignored, KeepAlives: t.keepAlives, Idle: t.idle, Relapse: t.relapse,
		IgnoredAt: t.ignoredAt, BackupAt: t.backupAt, Refusal: t.icmp, PeerHush: saveHush(t.peerHush), SiteHush: saveHush(t.siteHush),
		SiteDeafness: saveHush(t.siteDeafness), AgentDeafness: saveHush(t.agentDeafness),

		Count: t.count, GoodInARow: t.goodInARow, Commands: t.atLatest - t.before, Early: t.early, Longest: t.longest,
		Dense: t.dense.count, DenseFirst: t.dense.first, DenseLatest: t.dense.latest, WatchedFrom: t.watchedFrom,
		ManyHit: t.manyHit, T38Failed: t.t38Failed, AudioFailed: t.audioFailed,
	}
	if t.over {
		s.Recovery = new(saveRecovery(t.recovery))
	}
	if refused := t.refusedIn; refused != nil {
		s.RefusalText, s.RefusalKind, s.RefusalLogged = refused.RefusalText, refused.RefusalKind, refused.RefusalLogged
	}
	for _, leg := range t.legs {
		if leg.Call.End == 0 {
			s.Legs = append(s.Legs, leg.ID)
		}
	}
	return s
}
