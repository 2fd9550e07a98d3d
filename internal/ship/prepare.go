package ship

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
)

const createDatabase, distributedEngine = "CREATE DATABASE IF NOT EXISTS mgcpdump", "Distributed"

// engine returns that of the tables, or "" if there are none.
func (s *shipper) engine(ctx context.Context) (string, error) {
	return s.server.run(ctx, "SELECT engine FROM system.tables WHERE database = 'mgcpdump' AND name = 'transactions'", nil)
}

func (s *shipper) servers() []*clickhouse { return append([]*clickhouse{s.server}, s.shards...) }

func onCluster(cluster string) string { return " ON CLUSTER `" + cluster + "`" }

// prepare makes the tables and columns that the server lacks. It changes nothing
// if all are there, since a site's user may only be allowed to insert and select.
func (s *shipper) prepare(ctx context.Context) error {
	// To all that follows, an empty 200 means success, and any web server can send one.
	if _, err := s.server.selectNumber(ctx, "SELECT 1"); err != nil {
		return err
	}
	engine, err := s.engine(ctx)
	if err != nil {
		return err
	}
	distributed := engine == distributedEngine
	if s.Cluster != "" && engine != "" && !distributed {
		return errors.New("mgcpdump.transactions was made without --cluster; leave that out, or rename the tables first")
	}
	switch err := s.checkTables(ctx); {
	case !isMissing(err):
		return err
	case s.Cluster != "":
		return s.prepareCluster(ctx)
	case distributed:
		return errors.New("the Distributed tables lack what this version sends; this once, name their cluster with --cluster")
	}
	return s.server.complete(ctx, allTables())
}

// checkTables fails as isMissing unless every shard has every table and column.
func (s *shipper) checkTables(ctx context.Context) error {
	return s.server.probe(ctx, allTables(), func(name string) string { return "mgcpdump." + name })
}

// probe selects all columns of the tables, and no row: no site has an empty name.
func (c *clickhouse) probe(ctx context.Context, tables []table, from func(name string) string) error {
	var queries []string
	for _, t := range tables {
		queries = append(queries, fmt.Sprintf("SELECT %s FROM %s WHERE site = ''", t.columnNames(), from(t.name)))
	}
	return c.runAll(ctx, queries)
}

// prepareCluster goes to each shard itself where there is no ZooKeeper to do so. A Distributed table gets
// a column only once every shard has it, since the inserts of all sites would fail in between.
func (s *shipper) prepareCluster(ctx context.Context) error {
	hosts, err := s.server.run(ctx, "SELECT DISTINCT host_name FROM system.clusters WHERE cluster = "+literal(s.Cluster), nil)
	if err != nil {
		return err
	}
	if hosts == "" {
		return fmt.Errorf("%s knows no cluster %q; SELECT * FROM system.clusters lists them", s.server.url.Host, s.Cluster)
	}
	local, distributed := shardedTables(s.Cluster)
	if len(s.shards) == 0 && s.server.runAll(ctx, throughZooKeeper(s.Cluster, slices.Concat(local, distributed))) == nil {
		return nil
	}
	if err := s.completeEach(ctx, local); err != nil {
		return err
	}
	err = s.server.probe(ctx, local, func(name string) string { return fmt.Sprintf("cluster('%s', mgcpdump, %s)", s.Cluster, name) })
	if isMissing(err) {
		return fmt.Errorf("not every shard of %s (on %s) has the tables and their columns, and without ZooKeeper one server cannot "+
			"make them on another; this once, give each other shard's HTTP address with --shard",
			s.Cluster, strings.Join(strings.Fields(hosts), ", "))
	}
	if err != nil {
		return err
	}
	return s.completeEach(ctx, distributed)
}

// throughZooKeeper returns statements that complete the tables on every shard, whatever each has.
func throughZooKeeper(cluster string, tables []table) []string {
	everywhere := onCluster(cluster)
	statements := []string{createDatabase + everywhere}
	for _, t := range tables {
		added := columnList(t.columns, func(c column) string { return "ADD COLUMN IF NOT EXISTS " + c.definition() })
		statements = append(statements, t.create(everywhere), "ALTER TABLE mgcpdump."+t.name+everywhere+" "+added)
	}
	return statements
}

func (s *shipper) completeEach(ctx context.Context, tables []table) error {
	for _, server := range s.servers() {
		if err := server.complete(ctx, tables); err != nil {
			return err
		}
	}
	return nil
}

// complete makes the tables and columns that this one server lacks.
func (c *clickhouse) complete(ctx context.Context, tables []table) error {
	lacking, err := c.lacking(ctx, tables)
	for err == nil && len(lacking.statements) > 0 {
		refused := c.runAll(ctx, lacking.statements)
		if refused == nil || mayPass(refused) {
			return refused
		}
		// Another site may have added a column just now, and old servers refuse to add one twice.
		before := lacking
		if lacking, err = c.lacking(ctx, tables); err == nil && slices.Equal(lacking.names, before.names) {
			return fmt.Errorf("%s lacks %s; nothing was sent, and nothing is lost: run ship once as a user who may create and alter tables (%w)",
				c.url.Host, strings.Join(lacking.names, ", "), refused)
		}
	}
	return err
}

// shortfall is what a server lacks: in words, and as the statements that make it.
type shortfall struct{ names, statements []string }

func (c *clickhouse) lacking(ctx context.Context, tables []table) (lacks shortfall, err error) {
	answer, err := c.run(ctx, "SELECT concat(table, '.', name) FROM system.columns WHERE database = 'mgcpdump'", nil)
	if err != nil {
		return lacks, err
	}
	present := strings.Split(answer, "\n")
	if answer == "" {
		lacks.statements = []string{createDatabase}
	}
	for _, t := range tables {
		absent := slices.DeleteFunc(slices.Clone(t.columns), func(c column) bool { return slices.Contains(present, t.name+"."+c.name) })
		switch len(absent) {
		case 0:
		case len(t.columns):
			lacks.names, lacks.statements = append(lacks.names, "the table "+t.name), append(lacks.statements, t.create(""))
		default:
			added := columnList(absent, func(c column) string { return "ADD COLUMN " + c.definition() })
			lacks.names = append(lacks.names, columnList(absent, func(c column) string { return t.name + "." + c.name }))
			lacks.statements = append(lacks.statements, "ALTER TABLE mgcpdump."+t.name+" "+added)
		}
	}
	return lacks, nil
}
