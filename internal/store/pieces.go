package store

import (
	"cmp"
	"database/sql/driver"
	"slices"
)

// A live run joins batches while it cannot store them, and stores them in pieces where room is short.

func (b *Batch) rows() (count int) {
	for t := range tableCount {
		count += b.count(t)
	}
	return count
}

func (b *Batch) isEmpty() bool { return b.rows() == 0 && len(b.gone) == 0 }

// join takes over the rows of a later batch.
func (b *Batch) join(later *Batch) {
	for t := range tableCount {
		if own := &b.tables[t].values; len(*own) == 0 {
			*own = later.tables[t].values
		} else {
			*own = append(*own, later.tables[t].values...)
		}
	}
	b.Clock, b.gone = later.Clock, append(b.gone, later.gone...)
}

// settle puts rows that have ids in their order, and drops those that a later one replaces.
// Whoever follows the file by id can then miss none between two pieces.
func (b *Batch) settle() {
	for t := range tableCount {
		values := b.tables[t].values
		if len(values) == 0 || tableColumns[t][0] != "id" || values[0] == nil {
			continue
		}
		rows := slices.Collect(slices.Chunk(values, len(tableColumns[t])))
		slices.Reverse(rows)
		slices.SortStableFunc(rows, func(a, b []driver.Value) int { return cmp.Compare(a[0].(int64), b[0].(int64)) })
		b.tables[t].values = slices.Concat(slices.CompactFunc(rows, func(a, b []driver.Value) bool { return a[0] == b[0] })...)
	}
}

// split cuts after some rows. What is referred to comes first, and the log of changes after the rows that it names.
func (b *Batch) split(rows int) (head, rest Batch) {
	rest = *b
	take := func(t table) {
		count := min(rows, b.count(t))
		at := count * len(tableColumns[t])
		head.tables[t].values, rest.tables[t].values = b.tables[t].values[:at], b.tables[t].values[at:]
		rows -= count
	}
	for t := range tableCount {
		if t != changeTable {
			take(t)
		}
	}
	if take(changeTable); rest.rows() == 0 {
		head.gone, rest = b.gone, Batch{Clock: b.Clock}
	}
	return head, rest
}

// shed gives up the bulk, and the oldest of any other rows beyond a bound. It returns how many.
func (b *Batch) shed(mostOfEach int) (lost int64) {
	for t := range tableCount {
		dropped := max(0, b.count(t)-mostOfEach)
		if t >= txnTable {
			dropped = b.count(t)
		}
		b.tables[t].values = b.tables[t].values[dropped*len(tableColumns[t]):]
		lost += int64(dropped)
	}
	return lost
}
