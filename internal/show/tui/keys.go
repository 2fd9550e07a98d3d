package tui

import (
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/gdamore/tcell/v2"
)

type action uint8

const (
	nothing action = iota
	up
	down
	left
	right
	pageUp
	pageDown
	home
	end
	enter
	back
	backOrStay
	quit
	help
	redraw
	find
	mark
	sortNext
	sortPrevious
	sortReverse
	pause
	toggleRaw
	toggleSDP
	scrollDown
	scrollUp
	showTimeline
	showOtherLeg
	showCall
	showGrid
	showStory
	showOverTime
	regroup
	longerSlices
	shorterSlices
	earlier
	later
	saveReport
	savePackets
	nextTab
	previousTab
	firstTab // and one after it for each further tab
)

// scope is a set of kinds of page.
type scope uint16

const (
	inList scope = 1 << iota
	inLadder
	inGrid
	inMessage
	inComparison
	inHelp
	inLoading
	inCall
	// These are lists too.
	inCalls
	inCounts
	inOverTime

	everywhere = ^scope(0)
	scrolling  = everywhere &^ inLoading
	browsing   = inList | inLadder
)

// binding is the one place where a key gets its meaning, its line in the help,
// and its word in the footer.
type binding struct {
	action action
	keys   string // tcell's names, or characters
	scope  scope
	footer string
	help   string
}

var bindings = []binding{
	{help, "? F1", everywhere &^ inHelp, "help", "this help"},
	{back, "q", everywhere, "back", "clear the filter, or go back; on the first page, quit"},
	{backOrStay, "Esc", everywhere, "", "clear the filter, or go back, but never quit"},
	{enter, "Enter", inList | inGrid | inCall, "ladder", "open the ladder of the row, the marked rows or the cell"},
	{enter, "Enter", inLadder, "", "show the message on the whole screen"},
	{enter, "Enter", inLoading, "show it now", "stop reading, and show what has been read"},
	{showStory, "v", inCalls, "story", "the call's story on the whole screen"},
	{showOverTime, "T", inCounts, "over time", "calls, errors and latency over time, with a chart"},
	{regroup, "b", inOverTime, "group", "count all together, by agent, or by gateway"},
	{longerSlices, "+", inOverTime, "longer", "longer slices of time"},
	{shorterSlices, "-", inOverTime, "shorter", "shorter slices of time"},
	{toggleRaw, "r", inLadder | inMessage, "explain", "show the message raw or explained"},
	{showTimeline, "t", browsing | inGrid | inCall, "timeline", "the endpoint's timeline"},
	{showOtherLeg, "o", inLadder, "other leg", "the call's other leg, at the same moment"},
	{showGrid, "e", browsing, "grid", "a grid of the gateway's endpoints at that moment"},
	{mark, "Space", inLadder, "compare", "mark a message; a second one is compared with it"},
	{find, "/ F3", browsing, "filter", "filter as you type"},
	{saveReport, "s F2", browsing | inCall, "report", "save the selection as a report, in this directory"},
	{savePackets, "w", browsing | inCall, "pcapng", "save the selection's packets, in this directory"},
	{sortNext, "> Right l", inList, "sort", "sort by the next column"},
	{sortPrevious, "< Left h", inList, "", "sort by the column before"},
	{sortReverse, "z", inList, "", "reverse the order"},
	{mark, "Space", inList, "mark", "mark a row, to open or save several"},
	{showCall, "c", inLadder, "call", "the ladder of the whole call"},
	{toggleSDP, "d", inComparison, "SDP only", "compare whole messages, or only their SDP"},
	{earlier, "<", inGrid, "earlier", "go back in time by one message"},
	{later, ">", inGrid, "later", "go forward in time by one message"},
	{pause, "p", browsing | inGrid, "pause", "pause a live view; the capture goes on"},
	{nextTab, "Tab", scrolling, "", "the next tab"},
	{previousTab, "Backtab", scrolling, "", "the tab before"},
	{firstTab, "1 2 3 4 5 6 7 8", scrolling, "", "a tab by its number"},
	{up, "Up k", scrolling, "", "up"},
	{down, "Down j", scrolling, "", "down"},
	{left, "Left h", inGrid, "", "left"},
	{right, "Right l", inGrid, "", "right"},
	{pageUp, "PgUp Ctrl-B Ctrl-U", scrolling, "", "a page up"},
	{pageDown, "PgDn Ctrl-F Ctrl-D", scrolling, "", "a page down"},
	{home, "Home g", scrolling, "", "to the start"},
	{end, "End G", scrolling, "", "to the end; a live view then shows each new row"},
	{scrollDown, "J Right l", inLadder, "", "scroll the message down"},
	{scrollUp, "K Left h", inLadder, "", "scroll the message up"},
	{redraw, "Ctrl-L", everywhere, "", "draw the screen again"},
	{quit, "Ctrl-C Q", everywhere, "", "quit at once"},
}

func keyName(event *tcell.EventKey) string {
	switch {
	case event.Key() != tcell.KeyRune:
		return tcell.KeyNames[event.Key()]
	case event.Rune() == ' ':
		return "Space"
	}
	return string(event.Rune())
}

func actionOf(event *tcell.EventKey, in scope) action {
	for _, b := range bindings {
		at := slices.Index(strings.Fields(b.keys), keyName(event))
		switch {
		case at < 0 || b.scope&in == 0:
		case b.action == firstTab:
			return firstTab + action(at)
		default:
			return b.action
		}
	}
	return nothing
}

// search is the filter of one page.
type search struct {
	text    string
	changed func()
}

type searchable interface{ searched() *search }

func (s *search) searched() *search { return s }

func (s *search) matches(text string) bool {
	return strings.Contains(strings.ToLower(text), strings.ToLower(s.text))
}

// edit takes a key for the filter that is being typed, unless it is one to move by.
func (a *app) edit(event *tcell.EventKey) (taken bool) {
	s := a.typing
	switch event.Key() {
	case tcell.KeyEnter:
		a.typing = nil
		return true
	case tcell.KeyEsc:
		a.typing, s.text = nil, ""
	case tcell.KeyCtrlU:
		s.text = ""
	case tcell.KeyBackspace, tcell.KeyBackspace2:
		_, size := utf8.DecodeLastRuneInString(s.text)
		s.text = s.text[:len(s.text)-size]
	case tcell.KeyRune:
		s.text += string(event.Rune())
	default:
		return !slices.Contains([]tcell.Key{tcell.KeyUp, tcell.KeyDown, tcell.KeyPgUp, tcell.KeyPgDn, tcell.KeyCtrlC}, event.Key())
	}
	s.changed()
	return true
}
