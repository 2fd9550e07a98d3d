package ship

import (
	"fmt"
	"slices"
	"strings"

	"github.com/mgcpdump/mgcpdump/internal/model"
	"github.com/mgcpdump/mgcpdump/internal/store"
)

// stream is one list that is shipped, to a table of the same name and columns.
type stream struct {
	list      *store.List
	partition string                       // only by what never changes, or a row's copies would not meet
	began     string                       // the column of a row's first time
	ended     string                       // gives its last, by which it expires
	progress  string                       // the column of the progress table that holds lastID
	lastID    func(*store.Position) *int64 // the list's field of a position
	count     func(*Shipped) *int64
}

const endOrStart = "ifNull(`end`, start)"

// streams is all that is shipped. A list that is added here, and a column that is added
// to a list, are made on the servers that lack them.
var streams = []stream{
	{
		list: store.Transactions, progress: "last_transaction", partition: "PARTITION BY toYYYYMM(time)", began: "time", ended: "time",
		lastID: func(p *store.Position) *int64 { return &p.Transaction }, count: func(s *Shipped) *int64 { return &s.Transactions },
	},
	{
		list: store.Calls, progress: "last_call", began: "start", ended: endOrStart,
		lastID: func(p *store.Position) *int64 { return &p.Call }, count: func(s *Shipped) *int64 { return &s.Calls },
	},
	{
		list: store.Findings, progress: "last_finding", began: "start", ended: endOrStart,
		lastID: func(p *store.Position) *int64 { return &p.Finding }, count: func(s *Shipped) *int64 { return &s.Findings },
	},
	{
		list: store.Incidents, progress: "last_incident", began: "start", ended: endOrStart,
		lastID: func(p *store.Position) *int64 { return &p.Incident }, count: func(s *Shipped) *int64 { return &s.Incidents },
	},
}

// table is a table in ClickHouse. Rows with the same key replace each other,
// the highest version winning, so that sending again counts nothing twice.
type table struct {
	name      string
	columns   []column
	partition string
	engine    string // empty for the table that holds the rows itself
}

type column struct{ name, kind string }

func (c column) definition() string { return "`" + c.name + "` " + c.kind }

const rowKey = "site, database_id, id"

// leadingColumns start every table.
var leadingColumns = []column{{"site", "String"}, {"database_id", "String"}, {"version", "UInt64"}}

var kindNames = [...]string{
	model.Text: "String", model.Integer: "Int64", model.Decimal: "Float64", model.Time: "DateTime('UTC')", model.TextList: "Array(String)",
	model.IntegerList: "Array(Int64)",
}

// isRequired picks the columns that keys and partitions use, which cannot be NULL.
func isRequired(c model.Column) bool { return c.Name == "id" || c.Name == "time" || c.Name == "start" }

func (st stream) table() table {
	t := table{name: st.list.Name, columns: slices.Clone(leadingColumns), partition: st.partition}
	for _, c := range st.list.Columns() {
		kind := kindNames[c.Kind]
		canBeEmpty := c.Kind == model.Text || c.Kind == model.TextList || c.Kind == model.IntegerList
		if !canBeEmpty && !isRequired(c) {
			kind = "Nullable(" + kind + ")"
		}
		t.columns = append(t.columns, column{c.Name, kind})
		if c.Kind == model.Time {
			t.columns = append(t.columns, column{c.Name + "_us", "Nullable(Int64)"}) // old servers have no finer DateTime
		}
	}
	t.columns = append(t.columns, column{"redacted", "UInt8"})
	return t
}

func allTables() (tables []table) {
	for _, st := range streams {
		tables = append(tables, st.table())
	}
	return append(tables, progressTable())
}

// shardedTables returns the tables that hold a shard's rows, and the Distributed ones over them.
func shardedTables(cluster string) (local, distributed []table) {
	for _, t := range allTables() {
		part := t
		part.name += "_local"
		// A row always goes to the same shard, where its copies meet.
		t.engine = fmt.Sprintf("Distributed('%s', mgcpdump, %s, cityHash64(%s))", cluster, part.name, rowKey)
		local, distributed = append(local, part), append(distributed, t)
	}
	return local, distributed
}

func columnList(columns []column, write func(column) string) string {
	parts := make([]string, len(columns))
	for i, c := range columns {
		parts[i] = write(c)
	}
	return strings.Join(parts, ", ")
}

func (t table) columnNames() string {
	return columnList(t.columns, func(c column) string { return "`" + c.name + "`" })
}

func (t table) insert() string {
	return fmt.Sprintf("INSERT INTO mgcpdump.%s (%s) FORMAT RowBinary", t.name, t.columnNames())
}

// create returns the statement that makes the table. onCluster is empty or starts with a space.
func (t table) create(onCluster string) string {
	engine := t.engine
	if engine == "" {
		engine = fmt.Sprintf("ReplacingMergeTree(version) %s ORDER BY (%s)", t.partition, rowKey)
	}
	columns := columnList(t.columns, column.definition)
	return fmt.Sprintf("CREATE TABLE IF NOT EXISTS mgcpdump.%s%s (%s) ENGINE = %s", t.name, onCluster, columns, engine)
}
