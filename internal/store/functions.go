package store

import (
	"context"
	"crypto/sha256"
	"database/sql"
	"database/sql/driver"
	"encoding/binary"
	"strings"
	"sync"

	"modernc.org/sqlite"

	"github.com/mgcpdump/mgcpdump/decode"
)

// ourDriver gives its connections the SQL functions that migrations and our own queries
// use. The views stored in a file use none, so that any SQLite program can read them.
var ourDriver = sync.OnceValue(func() *sqlite.Driver {
	d := new(sqlite.Driver)
	define := func(name string, arguments int32, compute func([]driver.Value) driver.Value) {
		d.MustRegisterDeterministicScalarFunction(name, arguments, func(_ *sqlite.FunctionContext, args []driver.Value) (driver.Value, error) {
			return compute(args), nil
		})
	}
	var scopes scopeMemo
	define("mgcp_selects", 2, func(args []driver.Value) driver.Value {
		return flag(scopes.of(textOf(args[0])).Covers(textOf(args[1])), 1)
	})
	define("mgcp_selection", 2, func(args []driver.Value) driver.Value {
		gateway, _ := args[0].(int64)
		return SelectionID(gateway, parsed(textOf(args[1])))
	})
	define("mgcp_restart_method", 1, func(args []driver.Value) driver.Value {
		if m := parsed(textOf(args[0])); m.Verb == decode.RSIP {
			return orNull(int64(decode.ParseRestartMethod(m.Value(decode.KeyRestartMethod))))
		}
		return nil
	})
	define("mgcp_blame", 1, func(args []driver.Value) driver.Value { return int64(format1Blame(textOf(args[0])).Kind) })
	define("mgcp_culprit", 1, func(args []driver.Value) driver.Value { return format1Blame(textOf(args[0])).Culprit })
	define("mgcp_blamed_agent", 1, func(args []driver.Value) driver.Value { return orNull(format1Agent(textOf(args[0]))) })
	define("mgcp_rule_title", 1, func(args []driver.Value) driver.Value { return ruleTitle(textOf(args[0])) })
	return d
})

// connector opens connections of ourDriver for database/sql.
type connector func() (driver.Conn, error)

// Connect implements driver.Connector.
func (c connector) Connect(context.Context) (driver.Conn, error) { return c() }

// Driver implements driver.Connector.
func (connector) Driver() driver.Driver { return ourDriver() }

func connect(path string, options ...string) (driver.Conn, error) {
	name, err := sourceName(path, options...)
	if err != nil {
		return nil, err
	}
	return ourDriver().Open(name)
}

func openSQLite(path string, options ...string) *sql.DB {
	return sql.OpenDB(connector(func() (driver.Conn, error) { return connect(path, options...) }))
}

func textOf(value driver.Value) string {
	if bytes, isBlob := value.([]byte); isBlob {
		return string(bytes)
	}
	text, _ := value.(string)
	return text
}

func parsed(text string) *decode.Message {
	m := new(decode.Message)
	m.Parse(text, false)
	return m
}

// scopeMemo saves spreading a command's lists again for each endpoint that is asked about.
type scopeMemo struct {
	mu     sync.Mutex
	scopes map[string]decode.Scope
}

func (memo *scopeMemo) of(command string) decode.Scope {
	const mostHeld = 64 // each may have thousands of names
	memo.mu.Lock()
	defer memo.mu.Unlock()
	scope, known := memo.scopes[command]
	if !known {
		if memo.scopes == nil || len(memo.scopes) == mostHeld {
			memo.scopes = map[string]decode.Scope{}
		}
		command = strings.Clone(command)
		scope = parsed(command).Scope()
		memo.scopes[command] = scope
	}
	return scope
}

// SelectionID is the same for the commands to one gateway that name their endpoints in the
// same words. It is a hash, so that the recorder and a migration agree on it.
func SelectionID(gateway int64, m *decode.Message) int64 {
	const usualLength = 64
	key := binary.BigEndian.AppendUint64(make([]byte, 0, usualLength), uint64(gateway))
	key = append(key, m.Endpoint.Local...)
	if m.Has(decode.KeyRedirectEndpoints) {
		for p := range m.Params() { // a map counts only on the line after its list
			key = append(key, '\n')
			if p.Key == decode.KeyRedirectEndpoints || p.Key == decode.KeyRedirectMap {
				key = append(append(key, byte(p.Key)), p.Value...)
			}
		}
	}
	sum := sha256.Sum256(key)
	return int64(binary.BigEndian.Uint64(sum[:]))
}
