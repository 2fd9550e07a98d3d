package store

import (
	"cmp"
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"fmt"
	"strings"
	"sync"
	"sync/atomic"
	"time"
)

const (
	patience = 100 * time.Millisecond // with whoever takes the rows, for each of them
	// mostSetAside bounds the bytes of a cursor's working file. With more to come than that, the query stays open.
	mostSetAside = 512 << 20
)

// cursor is sql.Rows for a taker who may pause, as behind a pager. An open query keeps a live
// run from reusing its log, so at a pause the rest is read into a working file.
type cursor struct {
	from    *pool
	closing atomic.Bool // cuts the reading ahead short

	mu     sync.Mutex
	source *sql.Rows
	aside  *sql.Rows // what was read ahead; it comes before the rest of source
	store  *sql.DB   // of aside
	err    error

	timer        *time.Timer
	taken, known int64 // rows so far, and at the timer's last look
	between      bool  // the current row has been scanned
	finished     bool
}

func (p *pool) follow(rows *sql.Rows) *cursor {
	c := &cursor{from: p, source: rows}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.timer = time.AfterFunc(patience, c.look)
	return c
}

func (c *cursor) Next() bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.taken, c.between = c.taken+1, false
	if c.aside != nil {
		if c.aside.Next() {
			return true
		}
		c.err, c.aside = cmp.Or(c.err, c.aside.Err()), nil
	}
	return c.err == nil && c.nextOfSource()
}

func (c *cursor) nextOfSource() bool {
	if !c.finished && !c.source.Next() {
		c.finished, c.err = true, cmp.Or(c.from.checkUnchanged(), c.source.Err())
	}
	return !c.finished
}

// Scan may be called once for each row.
func (c *cursor) Scan(targets ...any) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.between = true
	if c.aside != nil {
		return c.aside.Scan(targets...)
	}
	return c.source.Scan(targets...)
}

func (c *cursor) Err() error {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.err
}

func (c *cursor) Close() error {
	c.closing.Store(true)
	c.mu.Lock()
	defer c.mu.Unlock()
	c.timer.Stop()
	c.finished = true
	err := c.source.Close()
	if c.aside != nil {
		err = errors.Join(err, c.aside.Close())
	}
	if c.store != nil {
		err = errors.Join(err, c.store.Close())
	}
	return err
}

func (c *cursor) look() {
	c.mu.Lock()
	defer c.mu.Unlock()
	paused := c.between && c.taken == c.known
	switch {
	case c.finished:
	case paused && c.from.file.state().logSize > 0:
		if err := c.setAside(); err != nil {
			c.err = cmp.Or(c.err, fmt.Errorf("no room for a working file: %w; set TMPDIR to another place", err))
			c.finished = true
			_ = c.source.Close() // the error above is the one to tell
		}
	default:
		c.known = c.taken
		c.timer.Reset(patience)
	}
}

// setAside uses a database without a name, which SQLite keeps private and removes, however the program ends.
func (c *cursor) setAside() error {
	ctx := context.Background()
	names, err := c.source.Columns()
	if err != nil {
		return err
	}
	values, targets := make([]any, len(names)), make([]any, len(names))
	for i := range names {
		names[i], targets[i] = fmt.Sprint("c", i), &values[i]
	}
	c.store = sql.OpenDB(connector(func() (driver.Conn, error) { return ourDriver().Open("") }))
	c.store.SetMaxOpenConns(1)
	if _, err := c.store.ExecContext(ctx, "PRAGMA journal_mode=OFF; BEGIN; CREATE TABLE rest ("+strings.Join(names, ",")+")"); err != nil {
		return err
	}
	insert, err := c.store.PrepareContext(ctx, "INSERT INTO rest VALUES (?"+strings.Repeat(",?", len(names)-1)+")")
	if err != nil {
		return err
	}
	defer func() { _ = insert.Close() }()
	for size := 0; size < mostSetAside && !c.closing.Load() && c.nextOfSource(); size += roughSize(values) {
		if err := c.source.Scan(targets...); err != nil {
			return err
		}
		if _, err := insert.ExecContext(ctx, values...); err != nil {
			return err
		}
	}
	c.aside, err = c.store.QueryContext(ctx, "SELECT * FROM rest ORDER BY rowid") //nolint:rowserrcheck // Next does
	return err
}

func roughSize(values []any) (size int) {
	const number = 8
	for _, value := range values {
		size += number + len(textOf(value))
	}
	return size
}
