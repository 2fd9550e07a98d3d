package ship

import (
	"context"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/mgcpdump/mgcpdump/internal/store"
)

// progress is how far one file has been shipped.
type progress struct {
	fileID   string
	lastRun  int64   // the token of the file's last live run
	newRuns  []int64 // the tokens of earlier ones that the server has not been told of
	branches branches
	// twinEnd is set to the end of a file that is not sent, since the server has the same capture under another id.
	twinEnd *store.Position

	position store.Position
	floor    store.Position // the server has this much, while all is sent again
	version  int64          // the highest that a row has

	lossesTold store.Position
	behindTold bool
	repairs    map[*store.List]repair
}

// progressColumns are the numbers of a position, in the order of progressFields.
func progressColumns() (columns []column) {
	for _, st := range streams {
		columns = append(columns, column{st.progress, "Int64"})
	}
	return append(columns, column{"last_change", "Int64"})
}

func progressFields(p *store.Position) (fields []*int64) {
	for _, st := range streams {
		fields = append(fields, st.lastID(p))
	}
	return append(fields, &p.Change)
}

func combine(a, b store.Position, pick func(a, b int64) int64) store.Position {
	others := progressFields(&b)
	for i, field := range progressFields(&a) {
		*field = pick(*field, *others[i])
	}
	return a
}

func earliest(a, b store.Position) store.Position {
	return combine(a, b, func(a, b int64) int64 { return min(a, b) })
}

func latest(a, b store.Position) store.Position {
	return combine(a, b, func(a, b int64) int64 { return max(a, b) })
}

// isPast reports whether a has got further than b in any list.
func isPast(a, b store.Position) bool { return latest(a, b) != b }

// progressTable has a row for each live run of a database, whose id is the run's token, or 0 without one.
// The row of the highest version has the position. A column that is added reads as 0, and its list is then shipped from the start.
func progressTable() table {
	return table{name: "progress", columns: slices.Concat(leadingColumns, []column{{"id", "Int64"}}, progressColumns())}
}

// checkpoint is what the progress table says of one database_id.
type checkpoint struct {
	position store.Position
	version  int64
	lastRun  int64
	runs     map[int64]bool // the tokens of all that it has been told of
}

// checkpoints returns those of a file and its branches, by database_id.
func (s *shipper) checkpoints(ctx context.Context, fileID string) (map[string]checkpoint, error) {
	query := fmt.Sprintf("SELECT database_id, id, version, %s FROM mgcpdump.progress FINAL "+
		"WHERE site = %s AND substring(database_id, 1, %d) = %s ORDER BY version",
		columnList(progressColumns(), func(c column) string { return c.name }), literal(s.Site), len(fileID), literal(fileID))
	all := map[string]checkpoint{}
	return all, s.server.selectRows(ctx, query, func(row io.Reader) error {
		var id string
		var c checkpoint
		if _, err := fmt.Fscan(row, &id, &c.lastRun, &c.version); err != nil {
			return err
		}
		for _, field := range progressFields(&c.position) {
			if _, err := fmt.Fscan(row, field); err != nil {
				return err
			}
		}
		if c.runs = all[id].runs; c.runs == nil {
			c.runs = map[int64]bool{}
		}
		c.runs[c.lastRun], all[id] = true, c
		return nil
	})
}

// holdsFor reports whether the file is the one that the server was asked about, and has had no new run.
func (p *progress) holdsFor(fileID string, tip store.Tip) bool {
	if p == nil || p.fileID != fileID || p.lastRun != tip.Run {
		return false
	}
	return p.twinEnd == nil || *p.twinEnd == tip.End
}

// resume asks the server how far it got.
func (s *shipper) resume(ctx context.Context, tip store.Tip) error {
	saved, err := s.checkpoints(ctx, s.file.id)
	if err != nil {
		return err
	}
	p := &progress{fileID: s.file.id, lastRun: tip.Run, repairs: map[*store.List]repair{}}
	for _, c := range saved {
		p.version = max(p.version, c.version)
	}
	if len(saved) == 0 {
		if found, err := s.findTwin(ctx); err != nil {
			return err
		} else if found {
			p.twinEnd = &tip.End
		}
	}
	if err := s.traceHistory(ctx, p, saved); err != nil {
		return err
	}
	switch before := s.progress; {
	case before == nil && s.Again:
		p.floor, p.position = p.position, store.Position{}
	case before != nil && before.fileID == p.fileID:
		p.floor, p.position = p.position, earliest(before.position, p.position)
		p.lossesTold, p.version = earliest(before.lossesTold, tip.End), max(before.version, p.version)
	case before != nil:
		s.Note(s.file.path + " is another database now")
	}
	s.progress = p
	return nil
}

// nextVersion is above that of every copy of a row that was sent before. Nothing
// in the file would do for it, since a restored file goes back in everything.
func (p *progress) nextVersion() int64 {
	p.version = max(p.version+1, time.Now().UnixMicro())
	return p.version
}

// moveTo saves a position on the server, and then takes it.
func (s *shipper) moveTo(ctx context.Context, position store.Position) error {
	var rows batch
	add := func(run, version int64, position store.Position) {
		row := s.startRow(rows.data, s.branches.last().id, version).number(run)
		for _, field := range progressFields(&position) {
			row = row.number(*field)
		}
		rows.endRow(row)
	}
	for _, run := range s.newRuns {
		add(run, 0, store.Position{})
	}
	add(s.lastRun, s.nextVersion(), latest(position, s.floor))
	if err := s.insert(ctx, progressTable(), rows); err != nil {
		return err
	}
	s.position, s.newRuns = position, nil
	return nil
}
