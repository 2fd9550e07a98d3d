package ship

import (
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"strings"

	"github.com/mgcpdump/mgcpdump/internal/model"
	"github.com/mgcpdump/mgcpdump/internal/show/view"
	"github.com/mgcpdump/mgcpdump/internal/store"
)

// remoteTable is a table in ClickHouse. Rows with the same key replace each other,
// the highest version winning, so that sending again counts nothing twice.
type remoteTable struct {
	name      string
	columns   []string // each with its type
	partition string
}

const (
	remoteKey     = "site, database_id, id"
	remoteColumns = "site String, database_id String, version UInt64"
)

var progressTable = remoteTable{name: "progress", columns: []string{"id Int64", "last_transaction Int64", "last_call Int64", "last_finding Int64", "last_change Int64"}}

// isRequired picks the columns that keys and partitions use, which cannot be NULL.
func isRequired(c model.Column) bool { return c.Name == "id" || c.Name == "time" || c.Name == "start" }

func tableOf(l *store.List) remoteTable {
	t := remoteTable{name: l.Name}
	for _, c := range l.Columns() {
		kind := [...]string{model.Text: "String", model.Integer: "Int64", model.Decimal: "Float64", model.Time: "DateTime('UTC')", model.TextList: "Array(String)"}[c.Kind]
		if c.Kind != model.Text && c.Kind != model.TextList && !isRequired(c) {
			kind = "Nullable(" + kind + ")"
		}
		t.columns = append(t.columns, "`"+c.Name+"` "+kind)
		if c.Kind == model.Time {
			t.columns = append(t.columns, c.Name+"_us Nullable(Int64)") // old servers have no finer DateTime
		}
	}
	if l == store.Transactions { // the start of a call or a finding may still move
		t.partition = "PARTITION BY toYYYYMM(time)"
	}
	return t
}

func (t remoteTable) insert() string {
	names := "site, database_id, version"
	for _, column := range t.columns {
		names += ", " + strings.Fields(column)[0]
	}
	return fmt.Sprintf("INSERT INTO mgcpdump.%s (%s) FORMAT RowBinary", t.name, names)
}

// definitions returns the statements that make every table. onCluster is empty or
// starts with a space.
func definitions(cluster, onCluster string) []string {
	statements := []string{"CREATE DATABASE IF NOT EXISTS mgcpdump" + onCluster}
	for _, t := range []remoteTable{tableOf(store.Transactions), tableOf(store.Calls), tableOf(store.Findings), progressTable} {
		create := func(name, engine string) {
			statements = append(statements, fmt.Sprintf("CREATE TABLE IF NOT EXISTS mgcpdump.%s%s (%s, %s) ENGINE = %s", name, onCluster, remoteColumns, strings.Join(t.columns, ", "), engine))
		}
		engine := fmt.Sprintf("ReplacingMergeTree(version) %s ORDER BY (%s)", t.partition, remoteKey)
		if cluster == "" {
			create(t.name, engine)
			continue
		}
		create(t.name+"_local", engine)
		// A row always goes to the same shard, where its copies meet.
		create(t.name, fmt.Sprintf("Distributed('%s', mgcpdump, %s_local, cityHash64(%s))", cluster, t.name, remoteKey))
	}
	return statements
}

func (c *clickhouse) runAll(ctx context.Context, statements []string) error {
	for _, statement := range statements {
		if _, err := c.run(ctx, statement, nil); err != nil {
			return err
		}
	}
	return nil
}

// prepare makes the tables, unless they are there: a site's user may only be allowed to insert.
func (s *shipper) prepare(ctx context.Context) error {
	if s.Cluster != "" {
		engine, err := s.server.run(ctx, "SELECT engine FROM system.tables WHERE database = 'mgcpdump' AND name = 'transactions'", nil)
		if err != nil || engine != "" && engine != "Distributed" {
			return cmp.Or(err, errors.New("mgcpdump.transactions was made without --cluster; leave that out, or rename the tables first"))
		}
	}
	_, err := s.server.run(ctx, "SELECT count() FROM mgcpdump.progress", nil)
	switch {
	case err == nil || !isMissing(err):
		return err
	case s.Cluster == "":
		return s.server.runAll(ctx, definitions("", ""))
	}
	return s.prepareCluster(ctx)
}

func isMissing(err error) bool {
	refused := (*refusal)(nil)
	return errors.As(err, &refused) && refused.lacksTable
}

// prepareCluster goes to each shard itself where there is no ZooKeeper to do so.
func (s *shipper) prepareCluster(ctx context.Context) error {
	hosts, err := s.server.run(ctx, "SELECT DISTINCT host_name FROM system.clusters WHERE cluster = "+literal(s.Cluster), nil)
	if err != nil || hosts == "" {
		return cmp.Or(err, fmt.Errorf("%s knows no cluster %q; SELECT * FROM system.clusters lists them", s.server.url.Host, s.Cluster))
	}
	if len(s.shards) == 0 && s.server.runAll(ctx, definitions(s.Cluster, " ON CLUSTER "+"`"+s.Cluster+"`")) == nil {
		return nil
	}
	for _, server := range append([]*clickhouse{s.server}, s.shards...) {
		if err := server.runAll(ctx, definitions(s.Cluster, "")); err != nil {
			return err
		}
	}
	if _, err = s.server.run(ctx, "SELECT count() FROM mgcpdump.progress", nil); isMissing(err) {
		return fmt.Errorf("not every shard of %s (on %s) has the tables, and without ZooKeeper one server cannot make them on another; this once, give each other shard's HTTP address with --shard",
			s.Cluster, strings.Join(strings.Fields(hosts), ", "))
	}
	return err
}

// rowBinary builds ClickHouse's RowBinary, in which text is only ever data.
type rowBinary []byte

func (b rowBinary) text(s string) rowBinary {
	return append(binary.AppendUvarint(b, uint64(len(s))), s...)
}

func (b rowBinary) number(n int64) rowBinary { return binary.LittleEndian.AppendUint64(b, uint64(n)) }

// cell takes the text of a Text or TextList through clean.
func (b rowBinary) cell(c model.Column, v model.Value, clean func(column, text string) string) rowBinary {
	switch c.Kind {
	case model.Text:
		return b.text(clean(c.Name, v.Text))
	case model.TextList:
		items := view.Items(v)
		b = binary.AppendUvarint(b, uint64(len(items)))
		for _, item := range items {
			b = b.text(clean(c.Name, item))
		}
		return b
	}
	const isNull, isSet = 1, 0
	switch {
	case isRequired(c):
	case v.Null && c.Kind == model.Time:
		return append(b, isNull, isNull)
	case v.Null:
		return append(b, isNull)
	default:
		b = append(b, isSet)
	}
	switch c.Kind {
	case model.Decimal:
		return b.number(int64(math.Float64bits(v.Decimal)))
	case model.Time:
		b = binary.LittleEndian.AppendUint32(b, uint32(v.Integer/1e9))
		if v.Null {
			return append(b, isNull)
		}
		return append(b, isSet).number(v.Integer / 1e3)
	}
	return b.number(v.Integer)
}
