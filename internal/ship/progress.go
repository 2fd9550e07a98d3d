package ship

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/mgcpdump/mgcpdump/internal/store"
)

// progressColumns are the numbers of a position, in the order of progressFields.
func progressColumns() (columns []column) {
	for _, st := range streams {
		columns = append(columns, column{st.progress, "Int64"})
	}
	return append(columns, column{"last_change", "Int64"})
}

func progressFields(p *store.Position) (fields []*int64) {
	for _, st := range streams {
		fields = append(fields, st.lastID(p))
	}
	return append(fields, &p.Change)
}

// progressTable holds one position for each site and database, so its id is always 0.
// A column that is added to it reads as 0, and its list is then shipped from the start.
func progressTable() table {
	return table{name: "progress", columns: slices.Concat(leadingColumns, []column{{"id", "Int64"}}, progressColumns())}
}

// resume asks the server how far it got. If it has none of our rows, they were
// dropped there, and everything is sent again.
func (s *shipper) resume(ctx context.Context) error {
	ours := fmt.Sprintf(" WHERE site = %s AND database_id = %s", literal(s.Site), literal(s.id))
	some, err := s.server.run(ctx, "SELECT 1 FROM mgcpdump.transactions"+ours+" LIMIT 1", nil)
	if err != nil || some == "" || s.Again {
		return err
	}
	names := columnList(progressColumns(), func(c column) string { return c.name })
	saved, err := s.server.run(ctx, "SELECT "+names+" FROM mgcpdump.progress"+ours+" ORDER BY version DESC LIMIT 1", nil)
	if err != nil || saved == "" {
		return err
	}
	numbers := strings.NewReader(saved)
	for _, field := range progressFields(&s.position) {
		if _, err := fmt.Fscan(numbers, field); err != nil {
			return fmt.Errorf("%s: mgcpdump.progress cannot be read: %w", s.server.url.Host, err)
		}
	}
	return nil
}

// saveProgress gives the row the sum of its numbers as its version, which grows as shipping goes on.
func (s *shipper) saveProgress(ctx context.Context, position store.Position) error {
	var version int64
	numbers := rowBinary(nil).number(0) // the id
	for _, field := range progressFields(&position) {
		version, numbers = version+*field, numbers.number(*field)
	}
	_, err := s.server.run(ctx, progressTable().insert(), append(s.startRow(nil, version), numbers...))
	return err
}
