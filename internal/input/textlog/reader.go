// Package textlog finds MGCP messages in debug logs and pasted text.
//
// Messages are known by their content. A framing, one file for each program,
// only adds what that program prints around them: the time and the peer. What a
// log does not say stays unknown.
package textlog

import (
	"cmp"
	"fmt"
	"io"
	"net/netip"
	"slices"
	"strings"

	"github.com/mgcpdump/mgcpdump/internal/input/capture"
	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

// framing reads the lines that one program prints around its messages.
type framing struct {
	name string
	// marks are cheap tests: read sees only lines that hold one of them.
	marks []string
	// read reports whether it has dealt with the line.
	read func(r *Reader, line string) bool
}

var framings []*framing

func register(f *framing) *framing {
	framings = append(framings, f)
	return f
}

// envelope is what is known about the next message.
type envelope struct {
	stamp
	src, dst netip.AddrPort
	cut      bool
	ownLog   bool // one of the two peers wrote it
	abridged bool // the log never shows a whole message
	queued   bool // the message is not sent yet
	promises bool // a message must follow
	line     int64
	// bracketed says that an end marker follows, so that other debugs may come
	// between the message's lines.
	bracketed bool
	// unwrap, if set, gets the lines up to the next envelope.
	unwrap func(line string)
	flush  func()
}

// Reader is a capture.Log over text.
type Reader struct {
	lines    *lineReader
	calendar calendar
	own      netip.Addr // the logging host, if the log says

	envelope *envelope
	message  message
	ready    []capture.Frame
	previous string // the last line that was no part of a message

	used              []string // the framings that were met
	found, unreadable int
	untimed, timed    int
	recentIDs         [64]string
	firstUnreadable   int64
	end               bool

	carried     string // the start of a line that was wrapped
	carriedFrom int64  // and its number
	prefixed    bool   // commands come behind a prefix that no framing knows
	firstLines  bool   // a filter has left only the first line of each message

	asteriskQueue map[string]capture.Frame // by transaction id
	packet        *tsharkPacket
	q931          *q931Message
	osmoPeers     map[string]envelope // of the client's latest commands, by transaction id
	yateOwn       netip.AddrPort
	ngrepWidth    int    // at which ngrep folds its lines
	osmoBroken    bool   // the last line of OsmoMGW was full
	osmoGap       string // and ended in these spaces
}

// New returns a Reader of a log in UTF-8, or in UTF-16 with its byte order mark.
func New(from io.Reader) *Reader { return &Reader{lines: newLineReader(from)} }

// Next implements capture.Source. A frame's number is the line that its message starts on.
func (r *Reader) Next(f *capture.Frame) error {
	for len(r.ready) == 0 {
		if r.end {
			return cmp.Or(r.lines.err(), io.EOF)
		}
		if line, ok := r.lines.next(); ok {
			r.readLine(line)
		} else {
			r.dropCarried()
			r.end = true
			r.open(nil)
			r.endQ931()
		}
	}
	*f, r.ready = r.ready[0], r.ready[1:]
	return nil
}

func (r *Reader) readLine(line string) {
	if r.carried != "" {
		r.readWrapped(line)
		return
	}
	for _, f := range framings {
		if slices.ContainsFunc(f.marks, func(mark string) bool { return strings.Contains(line, mark) }) && f.read(r, line) {
			if f.name != "" && !slices.Contains(r.used, f.name) {
				r.used = append(r.used, f.name)
			}
			return
		}
	}
	if r.envelope != nil && r.envelope.unwrap != nil {
		r.envelope.unwrap(line)
		return
	}
	r.feed(line)
}

// carry keeps a line that a framing knows to be unfinished, to be read again with the next.
func (r *Reader) carry(line string) {
	r.open(nil)
	r.carried, r.carriedFrom = line, r.lines.number
}

func (r *Reader) readWrapped(rest string) {
	const mostFolds = 6
	if strings.TrimSpace(rest) == "" {
		return
	}
	here := r.lines.number
	if startsRecord.MatchString(rest) || here-r.carriedFrom > mostFolds {
		r.dropCarried()
		r.readLine(rest)
		return
	}
	line := strings.TrimRight(r.carried, " ") + " " + strings.TrimSpace(rest)
	r.carried, r.lines.number = "", r.carriedFrom
	r.readLine(line)
	r.lines.number = here
}

func (r *Reader) dropCarried() {
	if r.carried != "" {
		r.carried = ""
		r.countUnread(r.carriedFrom)
	}
}

func (r *Reader) countUnread(line int64) {
	if r.unreadable++; r.unreadable == 1 {
		r.firstUnreadable = line
	}
}

// Unread implements capture.Log.
func (r *Reader) Unread() int64 { return int64(r.unreadable) }

// Lines implements capture.Log.
func (r *Reader) Lines() int64 { return r.lines.number }

// open ends the current message, and sets the envelope of the next, or none.
func (r *Reader) open(next *envelope) {
	if e := r.envelope; e != nil && e.flush != nil {
		e.flush()
	}
	if e := r.envelope; e != nil && e.promises && !r.end {
		r.lacksText(e)
	}
	r.finish()
	if r.envelope = next; next != nil {
		next.line = r.lines.number
	}
}

// lacksText takes a banner without its message, as grep leaves them.
func (r *Reader) lacksText(e *envelope) {
	r.countUnread(e.line)
	f := e.frame(e.line, "")
	f.Ready.Kind = capture.Unread
	r.ready = append(r.ready, f)
}

// exchange returns the envelope of a message between the logging host and a peer.
func (r *Reader) exchange(prefix string, sent bool, peer netip.AddrPort) *envelope {
	e := &envelope{stamp: r.calendar.read(prefix)}
	e.setPeer(r.own, sent, peer)
	return e
}

func (e *envelope) setPeer(own netip.Addr, sent bool, peer netip.AddrPort) {
	e.src, e.dst, e.ownLog = peer, netip.AddrPortFrom(own, 0), true
	if sent {
		e.src, e.dst = e.dst, e.src
	}
}

func (e *envelope) frame(line int64, text string) capture.Frame {
	return capture.Frame{Time: e.time, Number: line, Timing: e.timing, Ready: &capture.Datagram{
		Src: e.src, Dst: e.dst, Payload: text, Cut: e.cut, Logged: true, OwnLog: e.ownLog, Abridged: e.abridged,
	}}
}

func (r *Reader) emit(e *envelope, line int64, text string, resent bool) {
	if r.q931 != nil && r.q931.line < line {
		r.endQ931()
	}
	f := e.frame(line, text)
	f.Ready.Resent = resent
	if r.holdQueued(f, e.queued) {
		return
	}
	if e.timing == capture.Untimed {
		r.untimed++
	} else {
		r.timed++
	}
	r.found++
	r.ready = append(r.ready, f)
}

// refuse passes on a line which says that a command on its way through e was not taken. quoted is what it tells of that command.
func (r *Reader) refuse(e *envelope, kind capture.Refusal, quoted, reason string) {
	r.refuseAt(r.lines.number, e, kind, quoted, reason)
}

func (r *Reader) refuseAt(line int64, e *envelope, kind capture.Refusal, quoted, reason string) {
	f := e.frame(line, quoted)
	f.Ready.Kind, f.Ready.Refusal, f.Ready.Note = capture.Unreachable, kind, reason
	r.ready = append(r.ready, f)
}

// parsePeer reads an address with or without a port, in the ways that logs write them.
func parsePeer(text string) netip.AddrPort {
	text = strings.Trim(text, " /-><:,")
	for _, candidate := range []string{text, strings.Trim(text, "[]")} {
		if addr, err := netip.ParseAddrPort(candidate); err == nil {
			return netip.AddrPortFrom(addr.Addr().Unmap(), addr.Port())
		}
	}
	addr, _ := netip.ParseAddr(strings.Trim(text, "[]"))
	return netip.AddrPortFrom(addr.Unmap(), 0)
}

// Format implements capture.Log.
func (r *Reader) Format() string {
	if len(r.used) == 0 {
		return "text"
	}
	return strings.Join(r.used, " and ") + " log"
}

// TakeDate implements capture.CalendarLog.
func (r *Reader) TakeDate() { r.calendar.lacks = "" }

// HowToLog is the advice for somebody whose logs hold no MGCP.
var HowToLog = []string{
	"to log MGCP messages, use:",
	`  on Cisco IOS, "debug mgcp packets", with "service timestamps debug datetime msec"`,
	`  on CUCM, the Cisco CallManager trace at level Detailed, with MGCP tracing on`,
	`  on OsmoMGW, "logging level lmgcp debug"; on Asterisk, "mgcp set debug on" or "core set debug 1"`,
	`  anywhere else, "tcpdump -s 0 -w mgcp.pcap ` + capture.Filter + `"`,
}

// Notes implements capture.Log.
func (r *Reader) Notes() (notes []string) {
	if r.unreadable > 0 {
		const unread = "could not read %s that looked like MGCP; see line %d"
		notes = append(notes, fmt.Sprintf(unread, words.Plural(r.unreadable, "line"), r.firstUnreadable))
	}
	if len(r.asteriskQueue) > 0 {
		notes = append(notes, "not counted: "+words.Plural(len(r.asteriskQueue), "command")+" that the log shows as queued, and never as sent")
	}
	if r.lines.tooLong > 0 {
		notes = append(notes, fmt.Sprintf("cut %s at the limit of %d KiB", words.Plural(r.lines.tooLong, "line"), maxLine>>10))
	}
	if r.found == 0 {
		return append(notes, "this text holds no MGCP messages")
	}
	if r.timed > 0 && r.calendar.lacks != "" {
		notes = append(notes, "the log gives no "+r.calendar.lacks+", so its times are shown in 1970")
	}
	return notes
}
