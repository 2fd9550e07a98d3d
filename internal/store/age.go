package store

import (
	"slices"
	"time"
)

// ageClock is the time by which rows expire. It is the packets' time, but it does not follow a leap
// ahead until that has been borne out, since what one wrong stamp deletes cannot be brought back.
type ageClock struct {
	keep    time.Duration
	started time.Time

	believed int64 // 0 before the first stamp
	at       time.Time

	leap struct {
		first, latest int64
		reached       int64 // by both of the last two messages, so that one more wrong stamp does not ride along
		messages      int
	}
}

const (
	// A leap into the machine's past is believed once messages have gone on from it for this long. One into
	// its future must last as long as rows are kept: by then, all that came before has expired anyway.
	leapBorneOutAfter = 10 * time.Minute
	leapBorneOutBy    = 3 // messages
)

// continueAge starts from the last run's time, so that a wrong first stamp is a leap too.
func (w *Writer) continueAge() error {
	c := &w.live.age
	c.keep, c.started, c.at = w.live.retention.Keep, time.Now(), time.Now()
	err := w.scan("SELECT coalesce(min(time), 0) FROM (SELECT time FROM txn ORDER BY id DESC LIMIT 3)", &c.believed)
	c.believed = min(c.believed, c.wall(c.at)) // the last run may have ended on wrong stamps
	return err
}

// slack is a step that is too small to doubt: it could cost a twentieth of the history.
func (c *ageClock) slack() int64 { return int64(max(c.keep/20, time.Minute)) }

// now goes on from the last stamp that was believed, as real time does.
func (c *ageClock) now(at time.Time) int64 { return c.believed + int64(at.Sub(c.at)) }

// wall is the machine's time, without the steps that its clock has taken since the start.
func (c *ageClock) wall(at time.Time) int64 { return c.started.UnixNano() + int64(at.Sub(c.started)) }

func (c *ageClock) follow(batch *Batch, at time.Time) {
	columns := tableColumns[txnTable]
	stamps := [...]int{slices.Index(columns, "time"), slices.Index(columns, "answer_time")}
	for row := range slices.Chunk(batch.tables[txnTable].values, len(columns)) {
		for _, column := range stamps {
			if stamp, _ := row[column].(int64); stamp != 0 && !c.accept(stamp, at) {
				c.doubt(stamp, at)
			}
		}
	}
	if batch.Clock != 0 { // it goes on in silence too, so it bears nothing out
		c.accept(batch.Clock, at)
	}
}

// accept takes any stamp but a leap ahead. A step back only makes rows stay longer.
func (c *ageClock) accept(stamp int64, at time.Time) bool {
	agreesWithMachine := max(stamp-c.wall(at), c.wall(at)-stamp) <= c.slack()
	if c.believed != 0 && stamp > c.now(at)+c.slack() && !agreesWithMachine {
		return false
	}
	c.believe(stamp, at)
	return true
}

func (c *ageClock) believe(stamp int64, at time.Time) {
	c.believed, c.at, c.leap.messages = stamp, at, 0
}

func (c *ageClock) doubt(stamp int64, at time.Time) {
	leap := &c.leap
	if leap.messages == 0 {
		leap.first, leap.latest = stamp, stamp
	} else if stamp == leap.latest { // the same frame, with another message or with its row written again
		return
	}
	leap.first, leap.reached, leap.latest = min(leap.first, stamp), min(leap.latest, stamp), stamp
	leap.messages++
	wait := leapBorneOutAfter
	if leap.reached > c.wall(at) {
		wait = max(wait, c.keep)
	}
	if leap.messages >= leapBorneOutBy && leap.reached-leap.first >= int64(wait) {
		c.believe(leap.reached, at)
	}
}

// hurry believes a leap into the machine's past without the wait. It is for the end of a run, and for a full disk.
func (c *ageClock) hurry() {
	if at := time.Now(); c.leap.messages >= leapBorneOutBy && c.leap.reached < c.wall(at) {
		c.believe(c.leap.reached, at)
		c.accept(c.leap.latest, at)
	}
}
