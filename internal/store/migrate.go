package store

import (
	"cmp"
	_ "embed" // for the first format
	"fmt"
	"strings"
)

//go:embed format1.sql
var format1SQL string

// addition is a new table, or new columns of a table. It is all that a migration can
// do, which is why an older file can be shown as a current one without being changed.
type addition struct {
	table string

	// A new table has its definition, and the SELECT that gives its rows for an older file.
	definition, rows string

	columns []addedColumn
	// only, if set, picks the older rows that get values. It spares a migration the rewriting of the others.
	only string
}

// addedColumn has the expression that gives its value in an older row. That may use
// whatever earlier additions made, and the functions of functions.go.
type addedColumn struct{ name, sqlType, value string }

// additionsSince returns what a file of some format lacks.
func additionsSince(version int64) (lacking []addition) {
	for _, migration := range migrations[version-1:] {
		lacking = append(lacking, migration...)
	}
	return lacking
}

// createSQL makes the tables and views of a new file.
func createSQL() string {
	return format1SQL + fmt.Sprintf("PRAGMA application_id=%d;", applicationID) + upgradeSQL(1)
}

// upgradeSQL brings a file up to date in place. Run in one transaction, it leaves either
// format whole, whenever it is stopped. It changes no id and logs no change.
func upgradeSQL(version int64) string {
	var out strings.Builder
	current := views(selectsByCover)
	for _, v := range current {
		fmt.Fprintf(&out, "DROP VIEW IF EXISTS %s;\n", v.name)
	}
	for _, a := range additionsSince(version) {
		if a.definition != "" {
			fmt.Fprintf(&out, "CREATE TABLE %[1]s %[2]s;\nINSERT INTO %[1]s %[3]s;\n", a.table, a.definition, a.rows)
			continue
		}
		var values []string
		for _, c := range a.columns {
			fmt.Fprintf(&out, "ALTER TABLE %s ADD COLUMN %s %s;\n", a.table, c.name, c.sqlType)
			values = append(values, c.name+" = "+c.value)
		}
		fmt.Fprintf(&out, "UPDATE %s SET %s%s;\n", a.table, strings.Join(values, ", "), whereClause([]string{a.only}))
	}
	for _, v := range current {
		fmt.Fprintf(&out, "CREATE VIEW %s AS %s;\n", v.name, v.query)
	}
	fmt.Fprintf(&out, "PRAGMA user_version=%d;\n", Version)
	return out.String()
}

// overlaySQL shows an older file as a current one, to one connection. TEMP views hide the
// tables and views of their names, live in no file, and see the rows that a writer adds.
func overlaySQL(version int64) string {
	var order []string
	queries := map[string]string{}
	for _, a := range additionsSince(version) {
		sofar, seen := queries[a.table]
		if !seen {
			order, sofar = append(order, a.table), "SELECT * FROM main."+a.table
		}
		if a.definition != "" {
			queries[a.table] = a.rows
			continue
		}
		var values []string
		for _, c := range a.columns {
			values = append(values, fmt.Sprintf("CASE WHEN %s THEN %s END AS %s", cmp.Or(a.only, "1"), c.value, c.name))
		}
		queries[a.table] = fmt.Sprintf("SELECT *, %s FROM (%s) AS %s", strings.Join(values, ", "), sofar, a.table)
	}
	var out strings.Builder
	for _, table := range order {
		fmt.Fprintf(&out, "CREATE TEMP VIEW %s AS %s;\n", table, queries[table])
	}
	for _, v := range views(selectsByFunction) {
		fmt.Fprintf(&out, "CREATE TEMP VIEW %s AS %s;\n", v.name, v.query)
	}
	return out.String()
}
