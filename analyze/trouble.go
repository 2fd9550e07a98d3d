package analyze

import (
	"net/netip"
	"slices"
	"time"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/decode"
)

// troubleKind is what a gateway suffers. It says nothing of why.
type troubleKind uint8

const (
	orphaned   troubleKind = iota // its commands get no answer, or its answers do not arrive
	unreached                     // it does not answer, does not hear the answers, or misses its keep-alives
	repeating                     // commands to and from it are repeated, and then answered at once
	waiting                       // its commands are answered slowly
	refusing                      // it refuses connections
	faxFailing                    // its fax and modem calls fail
	// The kinds from here on may stand side by side on one gateway.
	lineDown  // a rule found that some endpoints have no service
	forcedOut // some endpoints are out of service by RM: forced
	restarted // all of it restarted, with calls up and no trouble before
	neglected // a caller's Notify was answered, and no command followed
	troubleKinds
)

// cutsOff reports whether the kind ends all that was going on, so that whatever follows is its consequence.
func (k troubleKind) cutsOff() bool {
	return k == orphaned || k == unreached || k == forcedOut || k == restarted
}

// trouble is a fact: one spell in which a gateway, or a part of it, lacked service.
// The witness collects troubles, and the causes explain them.
type trouble struct {
	fact
	kind    troubleKind
	gateway *gatewayWatch
	agent   *agentWatch // the one at the other end
	scope   string      // the full name of the endpoints concerned, or "" for all
	single  bool        // scope is no wildcard

	// lastSign is the last frame that shows all to be well, and first and latest show the trouble.
	lastSign, first, latest correlate.Mark
	over                    bool
	recovery                recovery
	// shown says that it is more than a packet or two gone missing.
	shown  bool
	spared spared
	legs   []*correlate.Connection // some that were up in it

	silenceFacts
	run
	code           int16       // of the latest refusal, or the reason for forcedOut
	occurrence     *occurrence // that found a lineDown
	unasked        bool        // the line has had no request since its restart
	unannounced    bool        // restarted is known only from the connections that are gone
	awaitedService bool        // only a sign of service on its endpoints ends it
}

// silenceFacts belong to orphaned and unreached.
type silenceFacts struct {
	silence    *correlate.Silence
	unanswered int            // commands that were repeated in vain
	ignored    int            // commands that were repeated after their answers
	ignoredAt  correlate.Mark // the first such copy
	keepAlives bool           // it missed three
	idle       bool           // it has sent nothing to its silent agent
	relapse    bool           // it went back to an agent that it had left
	icmp       correlate.Mark
	refusedIn  *correlate.Silence // the one that has icmp
	// The longest spells in which nothing came from the silent peer; and for unreached, nothing
	// from the gateway's site, no answer from there, and nothing from anybody to its agent.
	peerHush, siteHush, siteDeafness, agentDeafness *hush
	// backup is the latest other agent that it tried in vain, and backupCode that one's refusal.
	backup     *agentWatch
	backupCode int16
	backupAt   correlate.Mark
}

// run counts the bad commands of repeating, waiting, refusing and faxFailing.
type run struct {
	count      int
	early      []correlate.Mark // the first few
	before     int64            // the gateway's commands before the first
	atLatest   int64            // and up to the latest
	goodInARow int
	dense      dense
	firstHit   *correlate.Endpoint
	longest    time.Duration // of the waits
	faults     []*occurrence // of the fax and modem calls
	manyHit    bool          // more than one endpoint
	// t38Failed and audioFailed say how the faults were carried.
	t38Failed, audioFailed bool
	watchedFrom            correlate.Time // when the capture resumed, if that was in the run
}

// dense is the bad commands of a run that came close to another. The rest may be strays, which any network has.
type dense struct {
	first, latest correlate.Mark
	count         int
}

// core returns the first and the latest frame that show a trouble. Of a run that is mostly dense, it leaves out the strays.
func (t *trouble) core() (first, latest correlate.Mark) {
	if 2*t.dense.count > t.count {
		return t.dense.first, t.dense.latest
	}
	return t.first, t.latest
}

// runsAt reports whether more bad commands of a run are still to be expected.
func (t *trouble) runsAt(now correlate.Time) bool {
	const pauses = 5 // times the mean pause between them
	first, latest := t.core()
	usual := latest.Time.Sub(first.Time) / time.Duration(max(t.count, 1))
	return !t.over && now.Sub(max(latest.Time, t.watchedFrom)) <= max(aftermath, pauses*usual)
}

// counts reports whether a diagnosis takes the trouble into account.
func (t *trouble) counts() bool {
	oc := t.occurrence
	return !t.settled && (oc == nil || oc.stands() && oc.severity != Info)
}

// recovery is how a trouble ended.
type recovery struct {
	how   recoveryKind
	at    correlate.Mark
	agent netip.Addr
}

type recoveryKind uint8

const (
	carriedOn     recoveryKind = iota // its traffic simply went on
	spokeAgain                        // only its own commands show it; the agent's may still fail
	reconnected                       // by RM: disconnected
	registered                        // by RM: restart
	takenOver                         // an agent sent it a command
	agentReturned                     // its silent agent was heard again
)

// spared is who was well during a trouble.
type spared struct {
	// neighbours are at the same site, and others elsewhere.
	neighbours, others int
	neighbour, other   correlate.Mark
	countedAfter       time.Duration
}

// mostSampled bounds the search for the spared, so that a large outage costs no more than its size.
const mostSampled = 200

const (
	// lead is how long before its first sign a trouble may have had consequences.
	lead = 5 * time.Second
	// aftermath is how long after its recovery a gateway may still be clearing up.
	aftermath = 30 * time.Second
)

// start is when the trouble began, at the earliest.
func (t *trouble) start() correlate.Time {
	switch {
	case t.kind == orphaned && t.peerHush.fills(t.first.Time, t.latest.Time):
		return min(t.peerHush.since, t.first.Time)
	case t.kind.cutsOff() && t.lastSign.IsSet():
		return min(t.lastSign.Time, t.first.Time)
	}
	first, _ := t.core()
	return first.Time
}

// until is when the trouble ended, or now.
func (t *trouble) until(now correlate.Time) correlate.Time {
	if t.over {
		return t.recovery.at.Time
	}
	return now
}

// spans reports whether a period touches the trouble. A peer that is seldom heard
// may have been well long after its last sign, so that counts for a minute at most.
func (t *trouble) spans(start, end correlate.Time, after time.Duration) bool {
	from := max(t.start(), t.first.Time.Add(-time.Minute)).Add(-lead)
	return end >= from && (!t.over || start <= t.recovery.at.Time.Add(after))
}

func (t *trouble) finish(how recovery) {
	if t != nil && !t.over {
		how.at.Time = max(how.at.Time, t.first.Time)
		t.over, t.recovery = true, how
	}
}

// name is how a list of what is broken shows it.
func (t *trouble) name() string {
	if t.scope == "" {
		return "*@" + t.gateway.gateway.Name
	}
	return t.scope
}

// covers reports whether the trouble concerns any of some endpoints, given by their full names.
func (t *trouble) covers(names ...string) bool {
	if t.scope == "" {
		return true
	}
	local := localName(t.scope)
	return slices.ContainsFunc(names[:min(len(names), mostSampled)], func(name string) bool { return overlap(local, localName(name)) })
}

// matchesLocal reports whether one full name, which may be a wildcard, includes another of the same gateway.
func matchesLocal(pattern, name string) bool {
	return decode.MatchLocal(localName(pattern), localName(name))
}

// groupBy sorts troubles into lists, in the order in which their keys first come.
func groupBy[K comparable](troubles []*trouble, key func(*trouble) K) (lists [][]*trouble) {
	at := map[K]int{}
	for _, t := range troubles {
		k := key(t)
		if _, known := at[k]; !known {
			at[k], lists = len(lists), append(lists, nil)
		}
		lists[at[k]] = append(lists[at[k]], t)
	}
	return lists
}

// spells splits troubles, which are in order of their first signs, wherever none shows for so long.
func spells(troubles []*trouble, pause time.Duration) (lists [][]*trouble) {
	var reach correlate.Time
	for _, t := range troubles {
		if len(lists) == 0 || t.first.Time.Sub(reach) > pause {
			lists = append(lists, nil)
		}
		lists[len(lists)-1], reach = append(lists[len(lists)-1], t), max(reach, t.latest.Time)
	}
	return lists
}

func byGateway(t *trouble) *gatewayWatch { return t.gateway }
func bySite(t *trouble) *siteWatch       { return t.gateway.site }
func byAgent(t *trouble) *agentWatch     { return t.agent }

func distinct[K comparable](troubles []*trouble, key func(*trouble) K) int {
	seen := map[K]bool{}
	for _, t := range troubles {
		seen[key(t)] = true
	}
	return len(seen)
}

func filter[T any](list []T, keep func(T) bool) (kept []T) {
	for _, each := range list {
		if keep(each) {
			kept = append(kept, each)
		}
	}
	return kept
}

func count[T any](list []T, is func(T) bool) (n int) {
	for _, each := range list {
		if is(each) {
			n++
		}
	}
	return n
}
