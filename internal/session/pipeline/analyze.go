package pipeline

import (
	"cmp"
	"context"
	"fmt"
	"net/netip"
	"path/filepath"
	"strings"
	"time"

	"github.com/mgcpdump/mgcpdump/analyze"
	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/internal/input/align"
	"github.com/mgcpdump/mgcpdump/internal/input/capture"
	"github.com/mgcpdump/mgcpdump/internal/model"
	"github.com/mgcpdump/mgcpdump/internal/session/record"
	"github.com/mgcpdump/mgcpdump/internal/store"
	"github.com/mgcpdump/mgcpdump/internal/text/redact"
	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

// Options configure an analysis.
type Options struct {
	Rules    analyze.Config
	Hosts    map[string][]netip.Addr
	NoMedia  bool
	Redactor *redact.Redactor // if set, only redacted messages are ever seen
	Writer   *store.Writer    // nil to store nothing; the caller closes it
	Live     *Live            // nil for files
	Plan     *align.Plan      // that the feed follows, or nil
	// OnGlimpse, if set, is told now and then what a file has shown so far. It may keep both.
	OnGlimpse func(*model.Overview, []analyze.Incident)
}

// Live makes an analysis report and store as it goes. Its functions are called
// on the goroutine of Analyze, and any may be nil.
type Live struct {
	// OnResume comes first, if the run continues a database.
	OnResume func(*Resumed)
	OnEvent  func(*correlate.Event)
	// OnTick gets the state so far, and the findings that have changed.
	OnTick func(*model.Overview, []analyze.Finding) error
	// OnIncidents gets the incidents that have changed, if any, before each OnTick.
	OnIncidents func(*model.Overview, []analyze.Incident) error
	// Inputs returns the inputs that are new or have changed, by number.
	Inputs func() map[int32]model.Input
}

// tick is how often a live run reports and commits.
const tick = 200 * time.Millisecond

// Result is the outcome of an analysis.
type Result struct {
	Overview  *model.Overview
	Findings  []analyze.Finding  // worst first; a live run has told them already
	Incidents []analyze.Incident // open ones first; a live run has told them already
	// Empty explains an input that holds no MGCP.
	Empty []string
}

type engine struct {
	Options
	correlator  *correlate.Correlator
	runner      *analyze.Runner
	recorder    *record.Recorder
	overview    model.Overview
	origin      correlate.Origin
	firstInput  int32
	lastTick    time.Time
	nextGlimpse time.Time
	points      *pointWatch
	gapFinder
}

// Analyze runs all stages over a feed. If ctx ends, it returns the results so far.
func Analyze(ctx context.Context, feed Feed, options Options) (*Result, error) {
	e := newEngine(options)
	e.resume(ctx)
	wanted := Wanted(!options.NoMedia)
	wanted.Lull = shortestLull
	parse := withoutChangedIDs(options.Plan, newArrivalParser(e.firstInput))
	read, err := overlap(ctx, feed, wanted, options.Redactor, parse, e.handle)
	if err != nil {
		return nil, err
	}
	e.judgeAll()
	e.correlator.Close()
	e.describe(read)
	e.describePoints()
	result := &Result{Overview: &e.overview}
	if e.overview.Messages == 0 {
		result.Empty = read.Census.Explain()
	}
	if e.Live != nil {
		return result, e.tick()
	}
	result.Findings, result.Incidents = e.runner.Findings(), e.runner.Incidents()
	if e.recorder != nil {
		e.commit()
	}
	return result, nil
}

// commit stores the latest findings and incidents, and all else that has changed.
func (e *engine) commit() {
	latest := e.runner.Checkpoint()
	e.recorder.AddFindings(latest.Findings, latest.FindingFacts)
	e.recorder.AddIncidents(latest.Incidents, latest.IncidentFacts)
	e.recorder.Commit(&e.overview)
}

func newEngine(options Options) *engine {
	options = options.redacted()
	e := &engine{Options: options, overview: model.Overview{Inputs: map[int]model.Input{}, Redacted: options.Redactor != nil}}
	e.overview.MediaSkipped, e.overview.Settings.Disabled = options.NoMedia, strings.Join(options.Rules.Disabled(), " ")
	e.points = newPointWatch(options.Plan)
	onlyJudges := options.Writer == nil && options.Live == nil && e.points == nil
	config := correlate.Config{THist: options.Rules.THist(), Hosts: options.Hosts, Reuse: true, Brief: onlyJudges}
	e.overview.StandIns = options.Redactor.Fingerprint()
	var resume store.Resume
	if w := options.Writer; w != nil {
		resume, e.recorder = w.Resume(), record.New(w)
		e.recorder.Redacted = options.Redactor != nil
		e.recorder.AddSites(options.Rules.Sites())
	}
	e.firstInput = resume.FirstInput
	e.correlator = correlate.New(config, func(ev *correlate.Event) {
		if e.points != nil {
			e.points.ledger.Handle(ev)
		}
		e.runner.Handle(ev)
		if e.recorder != nil {
			e.recorder.Handle(ev)
		}
		if e.Live != nil && e.Live.OnEvent != nil {
			e.Live.OnEvent(ev)
		}
	})
	e.runner = analyze.New(options.Rules, e.correlator)
	if e.points != nil {
		e.runner.Locate(e.points.ledger.Passages)
	}
	e.correlator.ContinueAfter(resume.Record)
	e.runner.ContinueAfter(resume.Finding)
	e.runner.ContinueIncidentsAfter(resume.Incident)
	return e
}

func (e *engine) handle(batch *Batch[arrival]) error {
	next := 0
	for i, end := range batch.ends {
		if next == int(end) {
			e.takeOther(&batch.Datagrams[i])
		}
		for ; next < int(end); next++ {
			e.takeMessage(&batch.messages[next])
		}
	}
	if batch.Clock != 0 {
		e.reach(&batch.Last)
	}
	e.overview.Frames, e.overview.Clock = batch.Frames, batch.Clock
	if e.Live != nil && time.Since(e.lastTick) >= tick {
		return e.tick()
	}
	if e.glimpse(); e.Writer != nil {
		return e.Writer.Err()
	}
	return nil
}

func (e *engine) addMessage(a *arrival) {
	e.advance(a.clock)
	if a.resent {
		e.correlator.AddResent(&a.origin, a.message.Transaction)
	} else {
		e.correlator.Add(&a.origin, &a.message)
	}
}

func (e *engine) addOther(d *capture.Datagram) {
	c, origin := e.correlator, &e.origin
	if d.Kind == capture.Name {
		c.AddName(d.Payload, d.Src.Addr())
		return
	}
	if d.Kind == capture.Gap {
		c.Restart(correlate.Time(d.Clock), d.Note)
		return
	}
	e.advance(correlate.Time(d.Clock))
	setOrigin(origin, d, e.firstInput)
	switch d.Kind {
	case capture.Media:
		if e.points == nil || e.points.follows(d) {
			c.AddMedia(origin, d.Head)
		}
	case capture.Unreachable:
		c.AddRefusal(origin, correlate.Refusal{Kind: correlate.RefusalKind(d.Refusal), Quoted: d.Payload, Reason: d.Note})
	case capture.Backhaul:
		c.AddBackhaul(origin, correlate.TCPStep(d.Step), d.Payload, d.Cut)
	case capture.PointBegins, capture.PointEnds, capture.PointPauses:
		e.addPointNews(d)
	case capture.Unread:
		c.AddUnread(origin)
	case capture.DroppedEarlier:
		e.overview.Dropped += d.Frame
		c.AddDrops(int(d.Frame))
	case capture.Dropped:
		e.overview.Dropped += d.Frame
		c.Interrupt(int(d.Frame), d.Note)
		if e.recorder != nil && d.Note != "" && d.Frame == 0 { // drops are in the totals
			e.recorder.AddNote(d.Note)
		}
	}
}

func (e *engine) tick() error {
	e.lastTick, e.overview.Totals, e.overview.SharedNames = time.Now(), e.correlator.Totals(), e.correlator.SharedNames()
	if e.Live.Inputs != nil {
		for number, in := range e.Live.Inputs() {
			e.addInput(number, in)
		}
	}
	changes := e.runner.Changes()
	if e.recorder != nil {
		e.commit()
	}
	if e.Live.OnIncidents != nil {
		if err := e.Live.OnIncidents(&e.overview, e.runner.IncidentChanges()); err != nil {
			return err
		}
	}
	if e.Live.OnTick != nil {
		return e.Live.OnTick(&e.overview, changes)
	}
	return nil
}

func (e *engine) addInput(number int32, in model.Input) {
	const mostHeld = 10_000 // a live run rotates through files for months
	in = e.shownInput(e.firstInput+number, in)
	e.overview.Inputs[int(e.firstInput+number)] = in
	if e.Live != nil {
		delete(e.overview.Inputs, int(e.firstInput+number)-mostHeld)
	}
	if e.recorder != nil {
		e.recorder.AddInput(e.firstInput+number, in)
	}
}

// describe records the inputs, and what was wrong with them.
func (e *engine) describe(read capture.Result) {
	o := &e.overview
	o.Totals, o.SharedNames, o.Notes = e.correlator.Totals(), e.correlator.SharedNames(), e.shownNotes(read)
	o.PartialInputs = int64(len(read.Skipped))
	for number, in := range read.Inputs {
		if o.UnreadLines += in.Unread; in.Partial {
			o.PartialInputs++
		}
		if in.Frames > 0 {
			o.Lines += in.Lines
		}
		full, _ := filepath.Abs(cmp.Or(in.Copy, in.Path))
		if in.Path == "-" {
			full = ""
		}
		if e.Live == nil {
			e.addInput(int32(number), model.Input{
				Path: in.Path, FullPath: full, Format: in.Format, SHA256: in.SHA256, Size: in.Size,
				Frames: in.Frames, First: in.First, Last: in.Last, IsLog: in.IsLog,
			})
		}
	}
	if o.Evicted > 0 {
		const evicted = "forgot %s early, to limit memory; some findings may be missing"
		o.Notes = append(o.Notes, fmt.Sprintf(evicted, words.Plural(o.Evicted, "record")))
	}
	for _, note := range o.Notes {
		if e.recorder != nil {
			e.recorder.AddNote(note)
		}
	}
}
