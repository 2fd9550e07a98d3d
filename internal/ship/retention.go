package ship

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

// expireNowAndThen is for a follower, which goes on shipping whatever comes of it.
func (s *shipper) expireNowAndThen(ctx context.Context) {
	const afterSuccess, afterFailure = 24 * time.Hour, time.Hour // a deletion has the server rewrite large files
	if time.Now().Before(s.nextExpiry) {
		return
	}
	s.nextExpiry = time.Now().Add(afterSuccess)
	if err := s.expire(ctx); err != nil && ctx.Err() == nil {
		s.nextExpiry = time.Now().Add(afterFailure)
		s.Note(err.Error())
	}
}

// expire deletes this site's rows that are older than Retain. A row without a time stays.
func (s *shipper) expire(ctx context.Context) error {
	if s.Retain <= 0 {
		return nil
	}
	// Both clocks must agree that a row is old, so that one which leaps ahead deletes nothing.
	serverTime, err := s.server.selectNumber(ctx, "SELECT toUnixTimestamp(now())")
	if err != nil {
		return fmt.Errorf("cannot delete old rows: %w", err)
	}
	cutoff := time.Unix(min(serverTime, time.Now().Unix()), 0).Add(-s.Retain)
	if cutoff.Unix() <= 0 {
		return nil
	}
	for _, st := range streams {
		old := fmt.Sprintf("site = %s AND %s > toDateTime(0) AND %s < toDateTime(%d)", literal(s.Site), st.began, st.ended, cutoff.Unix())
		count, err := s.server.selectNumber(ctx, "SELECT count() FROM mgcpdump."+st.list.Name+" FINAL WHERE "+old)
		if err == nil && count > 0 {
			err = s.deleteRows(ctx, st.list.Name, old)
		}
		if err != nil {
			return fmt.Errorf("cannot delete old %s: %w", st.list.Name, err)
		}
		if count > 0 {
			s.Note(fmt.Sprintf("deleting %s from before %s from mgcpdump.%s, as --retain asks",
				words.Count(count, "row"), cutoff.UTC().Format("2006-01-02 15:04 MST"), st.list.Name))
		}
	}
	return nil
}

// deleteRows only starts the deletion, which the server does in the background.
func (s *shipper) deleteRows(ctx context.Context, table, condition string) error {
	engine, err := s.engine(ctx)
	switch {
	case err != nil:
		return err
	case engine != distributedEngine:
	case s.Cluster == "":
		return errors.New("the tables are Distributed; name their cluster with --cluster")
	case len(s.shards) == 0:
		table += "_local" + onCluster(s.Cluster)
	default:
		table += "_local"
	}
	for _, server := range s.servers() {
		if _, err := server.run(ctx, "ALTER TABLE mgcpdump."+table+" DELETE WHERE "+condition, nil); err != nil {
			return err
		}
	}
	return nil
}

// mayHaveExpired reports whether a row of the file is too old for the server to be expected to have it.
func (s *shipper) mayHaveExpired(ctx context.Context, st stream, id int64) (bool, error) {
	if s.Retain <= 0 {
		return false, nil
	}
	rows, err := s.file.Page(ctx, st.list, []int64{id})
	if err != nil || len(rows) == 0 {
		return true, err
	}
	return time.Since(time.Unix(0, rows[0].Cells[st.list.Index(st.began)].Integer)) > s.Retain, nil
}
