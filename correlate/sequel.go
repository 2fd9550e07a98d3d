package correlate

import (
	"strings"
	"time"

	"github.com/mgcpdump/mgcpdump/decode"
)

// What follows a command that has no answer in the capture. Some stacks never repeat one, so only
// the call shows whether the answer was lost on its way, or merely by the capture.

// sequelTime is how long an agent takes, at most, to go on with a call or to clear it.
const sequelTime = 9 * time.Second

// longestProvisional is how long a sender is watched, at most, that waits for the final answer after a provisional one.
const longestProvisional = 2 * time.Minute

// lacksFarEnd reports whether an open command is a CRCX without a remote description.
func (t *Transaction) lacksFarEnd() bool {
	return t.Verb == decode.CRCX && t.command != nil && t.command.Body == "" && !t.Cut
}

// namesUnseenConnection takes an agent's command for a connection that is not tracked. If a CRCX
// of the same call is open, the agent has had its answer.
func (c *Correlator) namesUnseenConnection(by *Transaction, m *Message) {
	callID := m.Value(decode.KeyCallID)
	for t := range c.open.newest(recentOpen) {
		if t.Verb != decode.CRCX || t.Gateway != by.Gateway || t.Confirmed || t.Endpoint != nil && t.Endpoint != by.Endpoint {
			continue
		}
		if callID == "" && t.Endpoint != nil || strings.EqualFold(t.command.Value(decode.KeyCallID), callID) {
			r := t.Served().Path.flow
			t.Confirmed, t.GivenUp, r.lastHint, r.back.lastMissing = true, false, c.now, c.now
			if t.attempted != nil {
				t.attempted.drop()
			}
			return
		}
	}
}

// awaitSequel takes a CRCX that is overdue.
func (c *Correlator) awaitSequel(t *Transaction) {
	c.After(sequelTime, func() {
		p := t.Served().Path
		if !t.mayBeGivenUp() {
			return
		}
		waited := c.now.Sub(t.First.Time)
		if t.Provisional && waited < longestProvisional {
			c.awaitSequel(t)
		}
		if t.Provisional && waited < c.config.THist {
			return
		}
		cleared := t.Endpoint != nil && t.Endpoint.Cleared > t.First.Time
		earlier := p.leftAlone
		switch {
		case cleared:
			c.giveUp(t)
		case !t.isLeftAlone():
		case earlier != nil && earlier != t && earlier.isLeftAlone() && t.First.Time.Sub(earlier.First.Time) < time.Minute, p.LastGivenUp != 0:
			c.giveUp(earlier)
			c.giveUp(t)
		default: // one alone may still be ringing, or have lost its sequel too
			p.leftAlone = t
		}
	})
}

func (t *Transaction) mayBeGivenUp() bool {
	p := t.Served().Path
	captureLoses := p.LosesPackets(t.First.Time)
	showsAnswers := p.LastAnswer.IsSet() || p.OwnLog && p.flow.lastHint == 0
	unanswered := t.open && !t.Confirmed && !t.Unobserved && !t.Accounted()
	return unanswered && t.Retransmissions == 0 && !t.GivenUp && !captureLoses && showsAnswers
}

// isLeftAlone reports whether a CRCX needs a further command or a final answer, and its endpoint has had none.
func (t *Transaction) isLeftAlone() bool {
	return t.mayBeGivenUp() && (t.lacksFarEnd() || t.Provisional) && t.isLastOnEndpoint()
}

// giveUp takes a command, or nil.
func (c *Correlator) giveUp(t *Transaction) {
	if t != nil && t.mayBeGivenUp() {
		p := t.Served().Path
		t.GivenUp, p.LastGivenUp, p.leftAlone = true, t.First.Time, nil
		c.emit(c.event(CommandGivenUp, t))
	}
}

// awaitsFinalAnswer reports whether a CRCX has long had only a provisional answer, and nothing shows that its call went on.
func (p *Path) awaitsFinalAnswer() bool {
	t := p.leftAlone
	return t != nil && t.Provisional && !t.Answer.IsSet() && !t.Confirmed && t.isLastOnEndpoint()
}

func (t *Transaction) isLastOnEndpoint() bool {
	return t.Endpoint == nil || t.Endpoint.LastSeen <= t.lastCopy
}
