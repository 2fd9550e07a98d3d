package correlate

import (
	"net/netip"
	"strings"

	"github.com/mgcpdump/mgcpdump/decode"
	"github.com/mgcpdump/mgcpdump/internal/clock"
)

// Wait is one stay in lockstep.
type Wait struct {
	Serial int64 // tells it from the endpoint's other stays; 0 outside lockstep
	Since  Time
	// Notify and Answer are the frames that began it, if they were seen. Shown
	// is else the audit or report that first showed it.
	Notify, Answer, Shown Mark
	Observed              string     // the O: of the Notify
	Agent                 netip.Addr // that answered it
	Reports               int        // RSIP lockstep that were accepted
	LastReport            Mark
	LastSent              Time // of any such RSIP, accepted or not
	// NotifyLost says that nobody answered the Notify: Answer and Agent are those of the RSIP that reconnected the endpoint.
	NotifyLost bool
	// LostRequest is a request that got no answer, and that an audit has shown to have had no effect.
	LostRequest Mark
	// Unasked is set as the stay ends, if the endpoint notified with no request since it began.
	Unasked bool

	notifyID  int64
	ticket    clock.Ticket // until it is announced
	announced bool
	resumed   bool // an earlier run saw it begin
}

// Exit is why a Wait ended.
type Exit uint8

// The ways out of lockstep.
const (
	Requested  Exit = iota // a request succeeded
	Restarted              // by a restart or a reset
	Disproved              // the endpoint went on as if it had never waited
	Unobserved             // the capture cannot tell
)

func (c *Correlator) commit(e *Endpoint, r Request, t *Transaction) {
	r.released = e.Notification != Processing && !r.discard
	c.leaveLockstep(e, t, Requested)
	r.reused, e.previousID = r.id == e.Request.id, e.Request.id
	e.Request = r
	e.Notification, e.Doing = Processing, NothingShown
	e.notifying = 0
	e.IsLine = e.IsLine || r.onLine
	for _, conn := range e.Connections {
		conn.followRequest(&r, c.now)
	}
}

func (c *Correlator) notified(e *Endpoint, t *Transaction, m *Message) {
	id := m.requestID
	e.Doing = NothingShown
	// A Notify under a new X proves that its request has taken effect, answered or not.
	for _, asking := range [...]*Transaction{e.asking, e.Gateway.asking} {
		if asking != nil && id != e.Request.id && id == asking.command.requestID {
			var proven Request
			proven.take(asking)
			c.commit(e, proven, asking)
			asking.committed = true
		}
	}
	r := &e.Request
	justSet := r.Answer.IsSet() && t.First.Time.Sub(r.Answer.Time) < crossing
	switch {
	case r.id != 0 && id != r.id && id == e.previousID && t.First.Time.Sub(r.Set.Time) < c.config.THist, r.reused && justSet:
		return // it crossed the request now in force
	case r.id != 0 && id != r.id:
		c.leaveLockstep(e, t, Disproved) // a request was missed
		c.commit(e, Request{id: id}, t)
	case e.Notification == Lockstep && !e.Asked():
		// Whatever was asked for, two Notifies in a row are how the endpoint behaves.
		r.Loop, e.Wait.Unasked = r.Loop || e.Wait.Notify.IsSet() || !r.Set.IsSet(), true
		c.leaveLockstep(e, t, Disproved)
	}
	c.leaveLockstep(e, t, Unobserved)
	r.id, e.Notification, e.notifying = id, Notifying, t.ID
	e.Wait = Wait{Notify: t.First, Observed: m.Value(decode.KeyObservedEvents), notifyID: t.ID}
}

// notifyOver ends the notification state: by any answer to the Notify, or by
// the end of the disconnected procedure.
func (c *Correlator) notifyOver(e *Endpoint, by *Transaction) {
	e.notifying = 0
	switch {
	case !e.Request.Set.IsSet():
		e.Notification, e.Wait = NotificationUnknown, Wait{}
	case e.Request.Loop:
		e.Notification, e.Wait = Processing, Wait{}
	default:
		w := &e.Wait
		e.Notification, w.Serial, w.Since, w.Answer, w.Agent = Lockstep, c.totals.Messages, c.now, by.Answer, by.Served().Path.To
		w.NotifyLost = by.Verb == decode.RSIP
		w.ticket = c.lockstep.Add(int64(c.now.Add(patience)), e)
		c.nextDue = min(c.nextDue, c.now.Add(patience))
	}
}

func (c *Correlator) announce(e *Endpoint) {
	if !e.Wait.announced {
		e.Wait.announced, e.Wait.Observed = true, strings.Clone(e.Wait.Observed[:min(len(e.Wait.Observed), longestName)])
		c.emit(c.endpointEvent(LockstepLasts, e, nil))
	}
}

// showLockstep takes the gateway's own word that an endpoint is in lockstep.
func (c *Correlator) showLockstep(e *Endpoint, at Mark) {
	if e.Notification != Lockstep {
		e.Notification, e.notifying = Lockstep, 0
		if !e.Wait.resumed {
			e.Wait = Wait{Since: c.now}
		}
		e.Wait.Serial, e.Wait.Shown = c.totals.Messages, at
	}
	c.announce(e)
}

func (c *Correlator) leaveLockstep(e *Endpoint, by *Transaction, exit Exit) {
	if e.Wait.announced {
		ev := c.endpointEvent(LockstepLeft, e, by)
		ev.Exit = exit
		c.emit(ev)
	}
	c.lockstep.Cancel(e.Wait.ticket)
	e.Wait = Wait{}
	if e.Notification == Lockstep {
		e.Notification = NotificationUnknown
	}
}

// answerIgnored notes that an answer to a Notify has not arrived, so that the
// endpoint does not yet wait for a request.
func (c *Correlator) answerIgnored(t *Transaction) {
	if e := t.Endpoint; e != nil && t.Ignored == 2 && e.Wait.notifyID == t.ID {
		c.leaveLockstep(e, t, Disproved)
	}
}

func (c *Correlator) lockstepReported(t *Transaction) {
	if e := t.Endpoint; e != nil {
		crossed := e.Notification != Lockstep && e.Request.Answer.IsSet() && t.First.Time.Sub(e.Request.Answer.Time) < patience
		if !crossed { // with the request that ended the wait
			c.lockstepReportedFor(e, t)
		}
		return
	}
	placed := false
	for _, e := range c.scopeOf(t, t.command).endpoints {
		if e.Notification == Lockstep {
			c.lockstepReportedFor(e, t)
			placed = true
		}
	}
	if !placed {
		c.emit(c.event(LockstepReported, t))
	}
}

func (c *Correlator) lockstepReportedFor(e *Endpoint, t *Transaction) {
	c.showLockstep(e, t.First)
	c.emit(c.endpointEvent(LockstepReported, e, t))
	e.Wait.LastSent = c.now
}
