package store

import (
	"cmp"
	"fmt"
	"math"
	"time"

	"github.com/mgcpdump/mgcpdump/analyze"
	"github.com/mgcpdump/mgcpdump/correlate"
)

// pruneStep is the most rows that one commit deletes, so that storing is never held up for long.
const pruneStep = 20_000

// perishable says when the rows of a table may be deleted. Its texts are SQL.
type perishable struct {
	table      table
	key        string
	start, end string // the times; end is "" if it is start
	// ordered is set if start grows with key, but for wrong stamps. Nothing needs an index on time then.
	ordered  bool
	open     string // such a row stays, unless MaxSize leaves no choice
	needed   string // such a row always stays
	rowBytes int64  // roughly, with what goes with it; 0 if MaxSize sets the table no quota
}

// perishables has whatever refers to a row before that row. The first are the bulk.
var perishables = []perishable{
	{table: txnTable, key: "id", start: "time", ordered: true},
	{table: messageTable, key: "seq", start: "time", ordered: true},
	{table: stepTable, key: "id", start: "time", ordered: true},
	{table: backhaulTable, key: "seq", start: "time", ordered: true},
	{
		table: callTable, key: "id", start: "start", end: "coalesce(end, start)", ordered: true, rowBytes: 500,
		open: fmt.Sprintf("outcome_code IS %d", correlate.InProgress),
	},
	{table: findingTable, key: "id", start: "start", end: "end", rowBytes: 2000, open: fmt.Sprintf("state_code = %d", analyze.Open)},
	{
		table: incidentTable, key: "id", start: "start", end: "coalesce(end, start)", rowBytes: 4000,
		// An incident stays for as long as a finding or a call leads to it.
		open: fmt.Sprintf("state_code = %d", analyze.Open) +
			" OR EXISTS (SELECT 1 FROM harm WHERE harm.incident = incident.id) OR id IN (SELECT coalesce(incident, 0) FROM finding)",
	},
	{table: changeTable, key: "id", start: "time", ordered: true, rowBytes: 100, needed: "id = " + lastID(changeTable)},
	{table: noteTable, key: "id", start: "time", rowBytes: 500},
	{
		table: endpointTable, key: "id", start: "last_seen", rowBytes: 300,
		needed: "EXISTS (SELECT 1 FROM txn WHERE txn.endpoint = endpoint.id)" +
			" OR EXISTS (SELECT 1 FROM connection c WHERE c.endpoint = endpoint.id)",
	},
	{table: gatewayTable, key: "id", start: "last_seen", rowBytes: 300, needed: "EXISTS (SELECT 1 FROM endpoint WHERE gateway = gateway.id)"},
	{table: inputTable, key: "id", start: "last", needed: "last = 0 OR id = " + lastID(inputTable)},
	{table: addressTable, key: "id", start: outlived, ordered: true, needed: "id = " + lastID(addressTable)},
	{table: coverTable, key: "selection", start: outlived},
}

const bulkTables = 4

// outlived is when no row refers to an address pair or a cover any more.
var outlived = fmt.Sprintf("time + %d", 2*lifetime)

// rowsWhere gives the rows that meet a condition and may be deleted at all, to follow FROM.
func (p *perishable) rowsWhere(condition string) string {
	if p.needed != "" {
		condition += " AND NOT (" + p.needed + ")"
	}
	return tableNames[p.table] + " WHERE " + condition
}

// deleteSQL deletes rows with what belongs to them, and remembers the highest id, which is never used again.
func (p *perishable) deleteSQL(rows string) (statements string) {
	switch p.table {
	case callTable:
		for _, part := range []table{connectionTable, failureTable, harmTable, isdnCallTable} {
			statements += fmt.Sprintf("DELETE FROM %s WHERE call IN (SELECT id FROM %s);", tableNames[part], rows)
		}
		fallthrough
	case txnTable, findingTable, incidentTable:
		statements += fmt.Sprintf(`INSERT INTO meta SELECT '%s', max(id) FROM %s HAVING count(*) > 0
			ON CONFLICT DO UPDATE SET value = max(CAST(value AS INTEGER), CAST(excluded.value AS INTEGER));`, prunedKey(p.table), rows)
	}
	return statements + "DELETE FROM " + rows + ";"
}

// pruning is how far the deleting has come.
type pruning struct {
	byAge *sweep // nil between two
	swept int64  // the time of the last
	step  int    // the rows that the log last had room for
	// expired has the highest key of each table that was found too old.
	expired [tableCount]int64

	toldTooLarge, triedRebuilding bool
}

// sweep is one pass over the tables, a step at a time.
type sweep struct {
	cutoff, now int64
	future      int64 // a later stamp is wrong
	table       int   // of perishables
	after       int64 // key
}

func (w *Writer) newSweep(cutoff int64, firstTable int) *sweep {
	age, at := &w.live.age, time.Now()
	now := age.now(at) + age.slack()
	return &sweep{cutoff: cutoff, now: now, future: max(now, age.wall(at)+age.slack()), table: firstTable, after: math.MinInt64}
}

func (s *sweep) finished() bool { return s.table == len(perishables) }

// prune deletes some of the rows that are past Keep or MaxSize, and reports whether there are more.
func (w *Writer) prune() (more bool, err error) {
	if more, err = w.expire(); err != nil {
		return false, err
	}
	tooLarge, err := w.fitSize()
	return err == nil && (more || tooLarge), err
}

// expire goes on with a sweep by age, or starts one if the time has moved enough.
func (w *Writer) expire() (more bool, err error) {
	live := w.live
	keep, p := live.retention.Keep, &live.pruning
	if keep == 0 || live.age.believed == 0 {
		return false, nil
	}
	now := live.age.now(time.Now())
	isDue := max(now-p.swept, p.swept-now) >= int64(min(max(keep/100, time.Second), time.Minute))
	if p.byAge == nil && isDue {
		p.byAge, p.swept = w.newSweep(now-int64(keep), 0), now
		isDue = false
	}
	for s := p.byAge; s != nil && !s.finished(); {
		table := s.table
		if err := w.advance(s); err != nil {
			return false, err
		}
		if s.table == table { // a whole step's work
			return true, nil
		}
	}
	p.byAge = nil
	return isDue, nil
}

// inStep does some work on as many rows as the log has room for.
func (w *Writer) inStep(work func(rows int) error) error {
	p := &w.live.pruning
	for p.step = min(cmp.Or(2*p.step, pruneStep), pruneStep, 4*w.live.retention.rowsPerCommit()); ; p.step /= 2 {
		if err := w.transact(func() error { return work(p.step) }); !lacksRoom(err) || p.step == 1 {
			return err
		}
	}
}

// advance takes a sweep over the next rows.
func (w *Writer) advance(s *sweep) error {
	p := &perishables[s.table]
	var last int64
	var ends bool
	err := w.inStep(func(rows int) (err error) {
		if last, ends, err = w.stretch(s, p, rows); err != nil {
			return err
		}
		return w.deleteExpired(s, p, last)
	})
	switch {
	case err != nil:
	case ends:
		s.table, s.after = s.table+1, math.MinInt64
	default:
		s.after = last
	}
	return err
}

// stretch returns the last key of the next rows, and whether the sweep of the table ends there.
// In an ordered table it ends among the rows that are still wanted; stamps that lie ahead do not stop it.
func (w *Writer) stretch(s *sweep, p *perishable, rows int) (last int64, ends bool, err error) {
	const convincing = 64 // rows that are still wanted
	next := fmt.Sprintf("SELECT %[1]s AS key, %[2]s AS at FROM %[3]s WHERE %[1]s > %[4]d ORDER BY %[1]s LIMIT %[5]d",
		p.key, p.start, tableNames[p.table], s.after, rows)
	last = math.MaxInt64
	if p.ordered {
		wanted := fmt.Sprintf("SELECT key FROM (%s) WHERE at BETWEEN %d AND %d LIMIT 1 OFFSET %d",
			next, s.cutoff, s.now, min(convincing, rows)-1)
		if err := w.scan(wanted, &last); err != nil || last != math.MaxInt64 {
			return last, true, err
		}
	}
	err = w.scan(fmt.Sprintf("SELECT key FROM (%s) LIMIT 1 OFFSET %d", next, rows-1), &last)
	return last, last == math.MaxInt64, err
}

// deleteExpired lets a row that is stamped in the future go with those that were stored after it.
func (w *Writer) deleteExpired(s *sweep, p *perishable, last int64) error {
	among := fmt.Sprintf("%[1]s > %[2]d AND %[1]s <= %[3]d", p.key, s.after, last)
	end := cmp.Or(p.end, p.start)
	condition := fmt.Sprintf("%s < %d", end, s.cutoff)
	if highest := &w.live.pruning.expired[p.table]; p.start != outlived { // rows with true stamps may refer to those
		var found int64
		query := fmt.Sprintf("SELECT coalesce(max(%s), 0) FROM %s WHERE %s AND %s", p.key, tableNames[p.table], among, condition)
		if err := w.scan(query, &found); err != nil {
			return err
		}
		*highest = max(*highest, found)
		condition = fmt.Sprintf("(%s OR %s > %d AND %s < %d)", condition, end, s.future, p.key, *highest)
	}
	if p.open != "" {
		condition += " AND NOT (" + p.open + ")"
	}
	statements := p.deleteSQL(p.rowsWhere(among + " AND " + condition))
	if p.table == callTable { // an incident may count a call that has gone already
		statements += fmt.Sprintf("DELETE FROM harm WHERE call > %d AND call <= %d AND call NOT IN (SELECT id FROM call);", s.after, last)
	}
	return w.exec(statements)
}
