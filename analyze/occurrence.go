package analyze

import (
	"fmt"
	"slices"
	"strings"

	"github.com/mgcpdump/mgcpdump/correlate"
)

// occurrence is one thing that one rule saw. A nil one may be rated, finished
// or withdrawn, so a rule need not ask whether it has reported.
type occurrence struct {
	runner   *Runner
	analyzer *analyzer
	group    *group // once reported

	gateway     *correlate.Gateway // nil for the capture as a whole
	code        int16              // a return code that gets a finding of its own, or 0
	severity    Severity
	blame       Blame
	start, end  correlate.Time
	recovered   correlate.Time // when service was back, if it tells of a recovery
	endpoints   []string
	connections []int64
	call        *correlate.Call
	evidence    []citation

	summary, advice string
	ending          string // how it ended, once it is finished
	tellsOf         int    // how many occurrences the summary accounts for, if it is that of a whole finding

	lasts     bool // it goes on until it is finished
	quiet     bool // it lasts, but has no end worth telling
	finished  bool // its end was seen
	inferred  bool // it rests on what did not come
	withdrawn bool
	// outlastsInput says that it still lasted when the input ended.
	outlastsInput bool

	stillServed bool // its endpoints have service, whatever its rule's leavesDown

	outage     *trouble // if it leaves endpoints without service
	absorbedBy *occurrence
	absorbed   []*group // those that hold what this one has absorbed, oldest first

	resumed  *resumption // if an earlier run saw it
	sequelOf *occurrence // the resumed one that it goes on with
}

type citation struct {
	correlate.Mark
	note    string
	routine bool // as in Evidence
}

func (c citation) evidence(occurrence int) Evidence {
	return Evidence{
		Input: int(c.Input), Frame: c.Frame, Time: c.Time.UTC(), Transaction: c.Transaction,
		Note: c.note, Routine: c.routine, Occurrence: occurrence,
	}
}

func (oc *occurrence) on(endpoints ...string) *occurrence {
	const compared = 8 // the finding removes the duplicates that remain
	for _, name := range endpoints {
		if name != "" && !slices.Contains(oc.endpoints[max(0, len(oc.endpoints)-compared):], name) {
			oc.endpoints = append(oc.endpoints, name)
		}
	}
	return oc.touch()
}

func (oc *occurrence) leg(conn *correlate.Connection) *occurrence {
	if oc.call == nil {
		oc.call = conn.Call
	}
	oc.connections = append(oc.connections, conn.ID)
	return oc.on(conn.Endpoint.Name)
}

// cite adds a transaction's first copy and its answer.
func (oc *occurrence) cite(t *correlate.Transaction, note string) *occurrence {
	if t == nil {
		return oc
	}
	if note == "" {
		oc.markRoutine(t.First, t.Verb.String())
	} else {
		oc.mark(t.First, note)
	}
	return oc.markRoutine(t.Answer, fmt.Sprintf("answered %d", t.Code))
}

// markRoutine is mark, with a note that only names the message.
func (oc *occurrence) markRoutine(at correlate.Mark, note string) *occurrence {
	return oc.addCitation(citation{at, note, true}).mark(at, note)
}

// accepted is context, for the answer to a command that set the scene.
func (oc *occurrence) accepted(at correlate.Mark, note string) *occurrence {
	return oc.addCitation(citation{at, note, true}).touch()
}

// mark adds a frame, which widens the occurrence's time to it.
func (oc *occurrence) mark(at correlate.Mark, note string) *occurrence {
	if at.Frame == 0 {
		return oc
	}
	if oc.start == 0 || at.Time < oc.start {
		oc.start = at.Time
	}
	oc.end = max(oc.end, at.Time)
	return oc.context(at, note)
}

// context adds a frame that set the scene, perhaps long before the occurrence.
func (oc *occurrence) context(at correlate.Mark, note string) *occurrence {
	return oc.addCitation(citation{Mark: at, note: note}).touch()
}

// addCitation keeps the first note that a frame is given.
func (oc *occurrence) addCitation(added citation) *occurrence {
	const mostCitations = 64
	known := slices.ContainsFunc(oc.evidence, func(c citation) bool { return c.Frame == added.Frame && c.Input == added.Input })
	if added.Frame != 0 && !known && len(oc.evidence) < mostCitations {
		added.note = strings.Clone(added.note)
		oc.evidence = append(oc.evidence, added)
	}
	return oc
}

// touch tells the Runner of a change. Unless it is a withdrawal, the merge window starts again.
func (oc *occurrence) touch() *occurrence {
	if oc.group == nil {
		return oc
	}
	if earlier := oc.sequelOf; earlier != nil && earlier.lasts {
		earlier.end = max(earlier.end, oc.end)
	}
	oc.runner.changed(oc.group)
	oc.runner.witness.addSymptom(oc.group)
	if !oc.withdrawn {
		oc.runner.activate(oc.group)
	}
	return oc
}

func (oc *occurrence) rate(severity Severity) *occurrence {
	if oc == nil {
		return nil
	}
	raised := oc.severity == Info && severity > Info
	oc.severity = severity
	if raised && oc.group != nil {
		oc.runner.absorb(oc)
	}
	return oc.touch()
}

// fromSilence says that the occurrence is inferred from what did not come.
func (oc *occurrence) fromSilence() *occurrence {
	oc.inferred = true
	return oc
}

// lasting says that the occurrence goes on until it is finished.
func (oc *occurrence) lasting() *occurrence {
	oc.lasts = true
	return oc
}

// because gives the occurrence a cause that findings on other gateways may share.
func (oc *occurrence) because(blame Blame) *occurrence {
	oc.blame = blame
	return oc
}

// blameOn is because, for the kinds whose culprit is an agent or a gateway.
func (oc *occurrence) blameOn(kind BlameKind, who party) *occurrence {
	return oc.because(Blame{kind, who.culprit()})
}

// reportf words the occurrence and hands it to the Runner. Called again, it rewords it.
func (oc *occurrence) reportf(format string, args ...any) *occurrence {
	oc.summary = fmt.Sprintf(format, args...)
	if oc.group == nil {
		oc.runner.add(oc)
	}
	return oc.touch()
}

// finishf says how the occurrence ended. by is the transaction that ended it, if any.
func (oc *occurrence) finishf(by *correlate.Transaction, format string, args ...any) {
	if oc == nil || oc.finished {
		return
	}
	how := recovery{at: correlate.Mark{Time: oc.runner.correlator.Now()}}
	if by != nil && by.Answer.IsSet() {
		how = recoveryBy(by, by.Served().Path.Agent())
	}
	oc.outage.finish(how)
	oc.conclude(by, fmt.Sprintf(format, args...))
	if oc.sequelOf != nil {
		oc.sequelOf.finishResumed(by)
	}
}

// finishAt is finishf, for an end that a frame shows which is no transaction's.
func (oc *occurrence) finishAt(at correlate.Mark, note, ending string) {
	oc.outage.finish(recovery{at: at})
	oc.mark(at, note)
	end := oc.end
	oc.conclude(nil, ending)
	oc.end = end
}

// cutShort ends an occurrence whose real end will not be seen. Its endpoints count as down until they show service.
func (oc *occurrence) cutShort(ending string) {
	if t := oc.outage; t != nil && !t.over {
		t.gateway.awaitService(t)
	}
	oc.conclude(nil, ending)
}

func (oc *occurrence) conclude(by *correlate.Transaction, ending string) {
	oc.ending, oc.finished, oc.lasts = ending, true, false
	oc.end = max(oc.end, oc.runner.correlator.Now())
	if by != nil {
		oc.cite(by, by.Verb.String()+" that ended it")
	}
	oc.touch()
}

// withdraw takes back an occurrence that has been disproved.
func (oc *occurrence) withdraw() {
	if oc == nil || oc.withdrawn {
		return
	}
	if oc.resumed != nil { // what happened while nobody watched disproves nothing
		oc.finishResumed(nil)
		return
	}
	oc.withdrawn, oc.lasts = true, false
	oc.touch()
	for _, g := range oc.absorbed { // what it absorbed stands again
		oc.runner.changed(g)
		oc.runner.witness.addSymptom(g)
	}
	oc.absorbed = nil
}

// stands reports whether the occurrence counts in its own finding.
func (oc *occurrence) stands() bool {
	absorbed := oc.absorbedBy != nil && !oc.absorbedBy.withdrawn
	return !oc.withdrawn && !absorbed
}

// firstMark returns the frame that it began with, or else only its time.
func (oc *occurrence) firstMark() correlate.Mark {
	if at := slices.IndexFunc(oc.evidence, func(c citation) bool { return c.Time == oc.start }); at >= 0 {
		return oc.evidence[at].Mark
	}
	return correlate.Mark{Time: oc.start}
}

func (oc *occurrence) isUntimed() bool {
	return slices.ContainsFunc(oc.evidence, func(c citation) bool { return c.Timing == correlate.Untimed })
}
