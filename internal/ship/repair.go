package ship

import (
	"context"
	"fmt"
	"strings"
)

// repair is how often in a row a table has been found to end too early, and where it last did.
type repair struct {
	tries int
	from  int64
}

// repairTables takes the position back for each table that has lost the last row that it was sent,
// as one has that was emptied, dropped or restored. It reports whether there was one.
func (s *shipper) repairTables(ctx context.Context) (bool, error) {
	const mostTries = 3
	short, err := s.shortTables(ctx)
	if err != nil || len(short) == 0 {
		return false, err
	}
	position := s.position
	for _, st := range short {
		last := st.lastID(&position)
		if *last, err = s.server.selectNumber(ctx, "SELECT max(id)"+s.fromOurRows(st, 1, *last)); err != nil {
			return false, err
		}
		*st.lastID(&s.floor) = 0
	}
	if err := s.moveTo(ctx, position); err != nil {
		return false, err
	}
	for _, st := range short {
		now := repair{tries: 1, from: *st.lastID(&position)}
		if before := s.repairs[st.list]; now.from <= before.from {
			now.tries += before.tries
		}
		if s.repairs[st.list] = now; now.tries > mostTries {
			return false, fmt.Errorf("%s does not keep the %s that it is sent; if a TTL deletes them, give the same period with --retain",
				s.server.url.Host, st.list.Name)
		}
		if now.tries == 1 {
			s.Note(fmt.Sprintf("%s has lost %s that it was sent; sending those that %s still has", s.server.url.Host, st.list.Name, s.file.path))
		}
	}
	return true, nil
}

func (s *shipper) fromOurRows(st stream, first, last int64) string {
	return fmt.Sprintf(" FROM mgcpdump.%s WHERE site = %s AND %s", st.list.Name, literal(s.Site), s.branches.holding(st, first, last))
}

// shortTables looks, in one query, for the last row of each list that was sent and could be sent again.
func (s *shipper) shortTables(ctx context.Context) (short []stream, err error) {
	var asked []stream
	var queries []string
	for _, st := range streams {
		sent := *st.lastID(&s.position)
		last, err := s.file.LastRow(ctx, st.list, sent)
		if err != nil {
			return nil, s.fileFault(err)
		}
		expired, err := s.mayHaveExpired(ctx, st, last)
		if err != nil {
			return nil, s.fileFault(err)
		}
		if last > 0 && !expired {
			asked, queries = append(asked, st), append(queries, "(SELECT count()"+s.fromOurRows(st, last, sent)+")")
		}
	}
	if len(asked) == 0 {
		return nil, nil
	}
	counts, err := s.server.selectNumbers(ctx, "SELECT "+strings.Join(queries, ", "), len(asked))
	for i, count := range counts {
		if count == 0 {
			short = append(short, asked[i])
		} else {
			delete(s.repairs, asked[i].list)
		}
	}
	return short, err
}
