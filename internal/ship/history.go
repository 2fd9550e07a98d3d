package ship

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/mgcpdump/mgcpdump/internal/store"
)

// A file that goes back, by a restore or a power cut, gives new rows the ids of rows that only the server
// still has. To keep both, the rows from there on form a branch, which has a database_id of its own.
type branch struct {
	id    string
	after store.Position
}

// branches is a file's history in order. The first has the file's own id.
type branches []branch

func branchAt(fileID string, run store.RunStart) branch {
	return branch{fileID + "." + strconv.FormatInt(run.Token, 36), run.After}
}

func (all branches) last() branch { return all[len(all)-1] }

// of returns the database_id of a row.
func (all branches) of(st stream, row int64) string {
	at := len(all) - 1
	for at > 0 && row <= *st.lastID(&all[at].after) {
		at--
	}
	return all[at].id
}

// holding returns the condition for the server's copies of the file's rows, from one id up to another.
func (all branches) holding(st stream, first, last int64) string {
	var parts []string
	for _, b := range slices.Backward(all) {
		after := *st.lastID(&b.after)
		parts = append(parts, fmt.Sprintf("(database_id = %s AND id >= %d AND id <= %d)", literal(b.id), max(first, after+1), last))
		last = min(last, after)
	}
	return "(" + strings.Join(parts, " OR ") + ")"
}

// traceHistory sets the branches and the position. The file has gone back
// if the server has rows from beyond the start of a run that it has never heard of.
func (s *shipper) traceHistory(ctx context.Context, p *progress, saved map[string]checkpoint) error {
	runs, err := s.file.RunStarts(ctx)
	if err != nil {
		return s.fileFault(err)
	}
	runs = runs[:1+slices.IndexFunc(runs, func(run store.RunStart) bool { return run.Token == p.lastRun })] // one may have begun since
	p.branches = branches{{id: p.fileID}}
	unheard := runs
	for i, run := range runs {
		b := branchAt(p.fileID, run)
		_, isBranch := saved[b.id]
		if isBranch {
			p.branches = append(p.branches, b)
		}
		if isBranch || saved[p.branches.last().id].runs[run.Token] {
			unheard = runs[i+1:]
		}
	}
	reached := saved[p.branches.last().id]
	p.position = reached.position
	if len(unheard) == 0 {
		return nil
	}
	for _, run := range unheard[:len(unheard)-1] {
		p.newRuns = append(p.newRuns, run.Token)
	}
	if !isPast(reached.position, unheard[0].After) {
		return nil
	}
	if same, err := s.wasFollowedAcrossUpgrade(ctx, reached, unheard[0]); same || err != nil {
		return err
	}
	b := branchAt(p.fileID, unheard[0])
	p.branches, p.position = append(p.branches, b), earliest(p.position, b.after)
	s.Note(fmt.Sprintf("%s went back to an earlier state, as after a restore. The server keeps the rows that the file lost; "+
		"those written since get the database_id %s", s.file.path, b.id))
	return nil
}

// wasFollowedAcrossUpgrade reports whether the rows beyond a run's start are that run's own. The
// first release's ship tells the server of no runs, and may have gone on while live was upgraded.
func (s *shipper) wasFollowedAcrossUpgrade(ctx context.Context, reached checkpoint, run store.RunStart) (bool, error) {
	if reached.lastRun != 0 || reached.position.Transaction <= run.After.Transaction {
		return false, nil
	}
	rows, err := s.file.Page(ctx, store.Transactions, []int64{reached.position.Transaction})
	if err != nil || len(rows) == 0 {
		return false, s.fileFault(err)
	}
	copies, err := s.server.selectNumber(ctx, fmt.Sprintf(
		"SELECT count() FROM mgcpdump.transactions WHERE site = %s AND database_id = %s AND id = %d AND %s",
		literal(s.Site), literal(s.file.id), rows[0].ID, sameCommand(rows[0])))
	return copies > 0, err
}

// tellIfBehind speaks of a restored file that no run has written to yet.
func (s *shipper) tellIfBehind(tip store.Tip) {
	behind := isPast(latest(s.position, s.floor), tip.End)
	if behind && !s.behindTold {
		s.Note(s.file.path + " holds less than was shipped from it, as after a restore. The server keeps the rows that the file lost")
	}
	s.behindTold = behind
}
