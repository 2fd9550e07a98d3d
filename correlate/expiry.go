package correlate

import (
	"time"
)

// How transactions are forgotten.

// expiryStep rounds the times at which answered transactions are forgotten, so
// that a busy network's go a few at a time.
const expiryStep = 1 << 22 // nanoseconds

func (c *Correlator) awaitExpiry(t *Transaction) {
	deadline := c.now.Add(c.config.THist) | (expiryStep - 1)
	c.finished.Add(int64(deadline), t)
	c.nextDue = min(c.nextDue, deadline)
}

func (c *Correlator) expireFinished() {
	for deadline, ok := c.finished.Next(); ok && Time(deadline) <= c.now; deadline, ok = c.finished.Next() {
		c.expire(c.finished.Pop())
	}
}

// expire forgets a transaction when no further copy can be expected.
func (c *Correlator) expire(t *Transaction) {
	const longestGap = 8 * time.Second // twice RTO-MAX
	if t.forgotten {
		return
	}
	until := max(t.First.Time.Add(2*c.config.THist), t.lastCopy.Add(c.config.THist))
	if !t.open {
		until = t.lastCopy.Add(longestGap)
	}
	if until > c.now {
		lookAgain := c.now.Add(max(2*c.config.THist, longestGap))
		c.at(min(until, lookAgain), func() { c.expire(t) })
		return
	}
	c.forget(t)
	// Silences and timers may still point to a transaction that was repeated or overdue.
	unreferenced := !t.kept && t.Retransmissions == 0 && !t.Attempts[0].overdue
	if c.config.Reuse && unreferenced {
		*t = Transaction{} // blank for the next command, and holding on to nothing
		c.pools.transactions.put(t)
	}
}

func (c *Correlator) forget(t *Transaction) {
	if t.open {
		c.markClosed(t)
		c.applyUnknown(t)
		c.emit(c.event(CommandAbandoned, t))
		c.releaseCommand(t)
	}
	t.forgotten, t.displaced = true, nil
	c.remembered--
	c.textHeld -= len(t.Text) + len(t.AnswerText)
	c.removeFromFlows(t)
	c.byGateway.remove(t.key, t)
}

func (c *Correlator) closeTransactions() {
	for c.open.oldest() != nil {
		c.forget(c.open.oldest())
	}
	c.transactions = transactions{lastTransaction: c.lastTransaction}
}
