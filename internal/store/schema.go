// Package store owns the database: its schema and migrations, its one writer, and every query.
// It judges nothing and words nothing; internal/session/record makes the rows.
package store

import (
	"errors"
	"fmt"
	"net/url"
	"path/filepath"
	"strings"

	"modernc.org/sqlite"
)

const (
	// Version is the format's number, kept in PRAGMA user_version.
	Version = 1 + len(migrations)
	// applicationID tells our files from other SQLite files. It spells "MGCP".
	applicationID = 0x4d474350
)

const indexSQL = `
CREATE INDEX txn_by_endpoint ON txn (endpoint);
CREATE INDEX txn_with_scope ON txn (gateway) WHERE scope IS NOT NULL;
CREATE INDEX message_by_txn ON message (txn, role);
CREATE INDEX step_by_endpoint ON step (endpoint, txn);
CREATE INDEX endpoint_by_name ON endpoint (name);
CREATE INDEX endpoint_by_gateway ON endpoint (gateway);
CREATE INDEX gateway_by_name ON gateway (name, addresses);
CREATE INDEX connection_by_call ON connection (call);
CREATE INDEX connection_by_endpoint ON connection (endpoint);` + indexesOfFormat2

const indexesOfFormat2 = `
CREATE INDEX harm_by_incident ON harm (incident, outcome_code);
CREATE INDEX call_in_progress ON call (id) WHERE outcome_code = 0;` + isdnIndexes

// The bits of the flags columns.
const (
	flagUntimed = 1 << iota
	flagCoarse
	flagCut
	flagAnswerCut
	flagFromGateway
	flagKeepAlive
	flagImplied // no message: a repeat that a log mentions, or a refusal
	flagOlder   // a call or connection that began before the capture
	flagOwnLog
	flagAbridged
	flagRefusal // the lowest of the bits that hold a correlate.RefusalKind
)

// Above those, a byte holds the capture point of a message, and in a transaction the next one that of its answer.
const pointShift, answerPointShift = 32, 40

// sourceName gives a path in the form that the driver opens.
func sourceName(path string, options ...string) (string, error) {
	full, err := filepath.Abs(path)
	name := url.URL{Scheme: "file", Path: "/" + strings.TrimPrefix(filepath.ToSlash(full), "/"), RawQuery: strings.Join(options, "&")}
	return name.String(), err
}

// resultCode returns SQLite's primary code for an error, or 0.
func resultCode(err error) int {
	const primaryBits = 0xff
	if failure := (*sqlite.Error)(nil); errors.As(err, &failure) {
		return failure.Code() & primaryBits
	}
	return 0
}

// formatQuery gives what checkFormat needs.
const formatQuery = "SELECT * FROM pragma_application_id, pragma_user_version"

// checkFormat refuses files of other programs, and of later versions of this one.
func checkFormat(application, version int64) error {
	switch {
	case application != applicationID || version < 1:
		return errors.New("this SQLite file was not written by mgcpdump")
	case version > int64(Version):
		return fmt.Errorf("a newer mgcpdump wrote this database (format version %d; this one reads up to %d); upgrade mgcpdump to read it",
			version, Version)
	}
	return nil
}

func unreadable(err error) error { return fmt.Errorf("cannot be read as a database: %w", err) }
