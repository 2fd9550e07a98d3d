// Package store owns the database: its schema, its one writer, and every query.
package store

import (
	"context"
	"database/sql"
	_ "embed" // for the schema
	"errors"
	"fmt"
	"net/url"
	"path/filepath"
	"strings"

	_ "modernc.org/sqlite" // the driver
)

const (
	// Version is the format's number, kept in PRAGMA user_version.
	Version = 1
	// applicationID tells our files from other SQLite files. It spells "MGCP".
	applicationID = 0x4d474350
)

//go:embed schema.sql
var tableSQL string

const indexSQL = `
CREATE INDEX txn_by_endpoint ON txn (endpoint);
CREATE INDEX txn_with_scope ON txn (gateway) WHERE scope IS NOT NULL;
CREATE INDEX message_by_txn ON message (txn, role);
CREATE INDEX step_by_endpoint ON step (endpoint, txn);
CREATE INDEX endpoint_by_name ON endpoint (name);
CREATE INDEX endpoint_by_gateway ON endpoint (gateway);
CREATE INDEX gateway_by_name ON gateway (name, addresses);
CREATE INDEX connection_by_call ON connection (call);
CREATE INDEX connection_by_endpoint ON connection (endpoint);`

// The bits of the flags columns.
const (
	flagUntimed = 1 << iota
	flagCoarse
	flagCut
	flagAnswerCut
	flagFromGateway
	flagKeepAlive
	flagImplied // a repeat that a log mentions, and that is no message
	flagOlder   // a call or connection that began before the capture
)

func openSQLite(path string, options ...string) (*sql.DB, error) {
	full, err := filepath.Abs(path)
	if err != nil {
		return nil, err
	}
	name := url.URL{Scheme: "file", Path: "/" + strings.TrimPrefix(filepath.ToSlash(full), "/"), RawQuery: strings.Join(options, "&")}
	return sql.Open("sqlite", name.String())
}

// checkFormat refuses files of other programs, and of later versions of this one.
func checkFormat(db *sql.DB) error {
	var application, version int
	err := db.QueryRowContext(context.Background(), "SELECT * FROM pragma_application_id, pragma_user_version").Scan(&application, &version)
	switch {
	case err != nil:
		return fmt.Errorf("cannot be read as a database: %w", err)
	case application != applicationID:
		return errors.New("this SQLite file was not written by mgcpdump")
	case version > Version:
		return fmt.Errorf("a newer mgcpdump wrote this database (format version %d; this one reads up to %d); upgrade mgcpdump to read it", version, Version)
	}
	return nil
}

// table is a table that the writer fills.
type table uint8

const (
	runTable table = iota
	inputTable
	noteTable
	wayTable
	stateTable
	gatewayTable
	endpointTable
	findingTable
	callTable
	connectionTable
	changeTable
	// The tables from here on are the bulk, which a full disk loses.
	txnTable
	messageTable
	stepTable
	tableCount
)

var tables = [tableCount]struct {
	name    string
	columns int
}{
	{"run", 19}, {"input", 10}, {"note", 3}, {"way", 6}, {"state", 2}, {"gateway", 10}, {"endpoint", 10}, {"finding", 15},
	{"call", 14}, {"connection", 20}, {"change", 4}, {"txn", 23}, {"message", 10}, {"step", 12},
}
