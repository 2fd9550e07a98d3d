package store

import (
	"context"
	"errors"
	"fmt"

	"github.com/mgcpdump/mgcpdump/analyze"
	"github.com/mgcpdump/mgcpdump/correlate"
)

// EndLeftovers ends what earlier runs left open, for a run that cannot go on with it. An incident gets
// no end, since none was seen, and nobody is listed as still broken by it, since nothing would clear that.
func (w *Writer) EndLeftovers(ctx context.Context) error {
	const logChanges = "INSERT INTO change (time, kind, row) SELECT %s, '%s', id FROM %s;"
	openFindings, openCalls := fmt.Sprintf("state_code = %d", analyze.Open), fmt.Sprintf("outcome_code = %d", correlate.InProgress)
	openLegs := fmt.Sprintf("cause_code = %d", correlate.NotEnded)
	const unseen = " The run that followed it stopped before it had ended."
	db := openSQLite(w.path, "mode=rw", "_pragma=busy_timeout(2000)") // the Writer's own connection belongs to its goroutine
	_, err := db.ExecContext(ctx, "BEGIN IMMEDIATE;"+
		fmt.Sprintf(logChanges, "(SELECT max(clock) FROM run)", IncidentChanged, "incident i WHERE "+isOpenIncident)+
		fmt.Sprintf("UPDATE incident AS i SET state_code = %d, broken = '[]', summary = summary || '%s' WHERE %s;",
			analyze.Closed, unseen, isOpenIncident)+
		fmt.Sprintf(logChanges, "end", FindingChanged, "finding WHERE "+openFindings)+
		fmt.Sprintf(logChanges, "start", CallChanged, "call WHERE "+openCalls)+
		fmt.Sprintf("UPDATE finding SET state_code = %[1]d, state = '%[1]s' WHERE %[2]s;", analyze.Closed, openFindings)+
		fmt.Sprintf("UPDATE call SET outcome_code = %[1]d, outcome = '%[1]s' WHERE %[2]s;", correlate.NotSeen, openCalls)+
		fmt.Sprintf("UPDATE connection SET cause_code = %[1]d, cause = '%[1]s' WHERE %[2]s;", correlate.Forgotten, openLegs)+
		"COMMIT")
	return errors.Join(err, db.Close())
}
