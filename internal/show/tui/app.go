// Package tui is the interactive view. It reads a database, which may still be
// written, and asks it off the goroutine that answers keys.
package tui

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"github.com/gdamore/tcell/v2"

	"github.com/mgcpdump/mgcpdump/analyze"
	"github.com/mgcpdump/mgcpdump/internal/model"
	"github.com/mgcpdump/mgcpdump/internal/show/view"
	"github.com/mgcpdump/mgcpdump/internal/store"
)

// Source is the database to show.
type Source struct {
	Reader *store.Reader
	// Selection narrows the lists. Filter, if set, is looked up again as the database grows.
	Selection *store.Selection
	Filter    model.Filter
}

// Options configure the view.
type Options struct {
	Title string
	Zone  *time.Location
	// Open may take long. Meanwhile Progress and SoFar are shown, and a key calls StopReading.
	Open        func() (Source, error)
	Progress    func() string
	SoFar       func() *Glimpse // it may be nil, or return nil
	StopReading func()
	// Save writes a report or, if packets is set, a capture, and returns its name.
	Save  func(filter model.Filter, packets bool) (string, error)
	Notes <-chan string
}

// page is one screen of the view. A page that is opened covers the one before.
type page interface {
	scope() scope
	draw(area)
	act(action)
	// load asks the database again.
	load()
}

// snapshot is what all pages share of the database at one moment.
type snapshot struct {
	pulse     store.Pulse
	overview  *model.Overview
	findings  []analyze.Finding
	incidents []analyze.Incident
	ladders   *view.Ladders
	stalls    view.Stalls
	selection *store.Selection
}

type app struct {
	Options
	Source
	snapshot
	ctx    context.Context
	screen tcell.Screen
	style  view.Style

	tabs    []*list
	tab     int
	covers  []page
	typing  *search // gets the keys, while a filter is typed
	message string
	marked  *model.Message // the first of two to compare

	live, paused, raw, done bool
	failure                 error
	results                 chan func()
	running                 int
	opening, polling        job
}

const pollPeriod = 500 * time.Millisecond

// Run shows the view on the terminal until the user leaves it or ctx ends.
func Run(ctx context.Context, options Options) error {
	tcell.SetEncodingFallback(tcell.EncodingFallbackASCII)
	screen, err := tcell.NewScreen()
	if err == nil {
		err = screen.Init()
	}
	if err != nil {
		return fmt.Errorf("the interactive view needs a terminal that TERM describes (%w); the other commands work without one", err)
	}
	defer screen.Fini()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	events, ticks := make(chan tcell.Event, 64), time.NewTicker(pollPeriod)
	defer ticks.Stop()
	go screen.ChannelEvents(events, ctx.Done())
	a := newApp(ctx, screen, options)
	for !a.done {
		if len(events) == 0 { // a held key must not queue up behind the drawing
			a.draw()
		}
		select {
		case event, ok := <-events:
			a.done = !ok
			a.handle(event)
		case apply := <-a.results:
			apply()
		case note := <-a.Notes:
			a.message = note
		case <-ticks.C:
			a.poll()
		case <-ctx.Done():
			a.done = true
		}
	}
	return a.failure
}

func newApp(ctx context.Context, screen tcell.Screen, options Options) *app {
	a := &app{Options: options, ctx: ctx, screen: screen, style: view.Style{Zone: options.Zone}, results: make(chan func()), raw: true}
	drawBarsInASCII(screen)
	a.start(&a.opening, func(context.Context) (func(), error) {
		source, err := options.Open()
		var first snapshot
		if err == nil {
			first, err = takeSnapshot(ctx, source)
		}
		return func() {
			a.failure, a.done = err, err != nil
			if err == nil {
				a.Source, a.snapshot = source, first
				a.tabs = newTabs(a)
				a.top().load()
			}
		}, nil
	})
	return a
}

func takeSnapshot(ctx context.Context, source Source) (s snapshot, err error) {
	r := source.Reader
	s.selection = cmp.Or(source.Selection, new(store.Selection))
	if !source.Filter.IsEmpty() {
		if fresh, err := r.Select(ctx, source.Filter); err == nil { // what it names may have been pruned
			s.selection = fresh
		}
	}
	var errs [5]error
	s.pulse, errs[0] = r.Pulse(ctx)
	s.overview, errs[1] = r.Overview(ctx)
	s.findings, errs[2] = r.Findings(ctx, new(store.Selection))
	s.stalls = view.StallsOf(s.findings)
	s.ladders, errs[3] = view.NewLadders(ctx, r, s.findings)
	s.incidents, errs[4] = r.Incidents(ctx, new(store.Selection))
	return s, cmp.Or(errs[:]...)
}

// poll follows a database that is being written, once the last questions are answered.
func (a *app) poll() {
	if a.Reader == nil || a.paused || a.running > 0 {
		return
	}
	source, before := a.Source, a.pulse
	a.start(&a.polling, func(ctx context.Context) (func(), error) {
		pulse, err := source.Reader.Pulse(ctx)
		if err != nil || pulse.Changes == before.Changes {
			return func() { a.live = a.live || pulse.Clock != before.Clock }, err
		}
		next, err := takeSnapshot(ctx, source)
		return func() {
			a.live = true
			if !a.paused {
				a.snapshot = next
				a.top().load()
			}
		}, err
	})
}

func (a *app) top() page {
	if len(a.covers) > 0 {
		return a.covers[len(a.covers)-1]
	}
	if len(a.tabs) == 0 {
		return loading{a}
	}
	return a.tabs[a.tab]
}

func (a *app) open(p page) {
	a.covers = append(a.covers, p)
	p.load()
}

func (a *app) handle(event tcell.Event) {
	switch event := event.(type) {
	case *tcell.EventResize:
		a.screen.Sync()
	case *tcell.EventError: // the terminal is gone
		a.done = true
	case *tcell.EventKey:
		a.message = ""
		if a.typing == nil || !a.edit(event) {
			a.act(actionOf(event, a.top().scope()))
		}
	}
}

func (a *app) act(what action) {
	switch what {
	case quit:
		a.done = true
	case back:
		a.done = !a.goBack()
	case backOrStay:
		if !a.goBack() {
			a.message = "This is the top. Press q to quit."
		}
	case help:
		a.open(newHelp(a))
	case redraw:
		a.screen.Sync()
	case nextTab, previousTab, firstTab, firstTab + 1, firstTab + 2, firstTab + 3, firstTab + 4, firstTab + 5, firstTab + 6, firstTab + 7:
		a.switchTab(what)
	case pause:
		a.paused = !a.paused && a.live
		if !a.live {
			a.message = "Nothing is writing to this database, so there is nothing to pause."
		}
	case toggleRaw:
		a.raw = !a.raw
	default:
		a.top().act(what)
	}
}

// goBack first undoes a filter, since leaving would be a surprise. It reports whether there was a way back.
func (a *app) goBack() bool {
	if p, ok := a.top().(searchable); ok && p.searched().text != "" {
		p.searched().text = ""
		p.searched().changed()
		return true
	}
	if len(a.covers) == 0 {
		return false
	}
	a.covers = a.covers[:len(a.covers)-1]
	if a.live && !a.paused {
		a.top().load()
	}
	return true
}

func (a *app) switchTab(what action) {
	if len(a.tabs) == 0 {
		return
	}
	switch what {
	case nextTab:
		a.tab = (a.tab + 1) % len(a.tabs)
	case previousTab:
		a.tab = (a.tab + len(a.tabs) - 1) % len(a.tabs)
	default:
		a.tab = int(what - firstTab)
	}
	a.covers = nil
	if a.live || !a.tabs[a.tab].loaded {
		a.top().load()
	}
}

func (a *app) save(filter model.Filter, packets bool) {
	a.message = "Saving..."
	a.start(new(job), func(context.Context) (func(), error) {
		name, err := a.Save(filter, packets)
		return func() { a.message = "Saved " + name }, err
	})
}
