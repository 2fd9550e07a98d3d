package ship

import (
	"context"
	"crypto/md5"
	"encoding/binary"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/mgcpdump/mgcpdump/internal/model"
	"github.com/mgcpdump/mgcpdump/internal/store"
)

// Files that one release made of one capture, with the same settings, have the same id. Any other two
// of one capture are twins: their ids differ, and so may their findings, but not their transactions.

// fingerprint is some columns of a transaction, joined in the same way here and on the server.
type fingerprint []string

var (
	// commandPrint never changes once a row is written, and redaction leaves it alone.
	commandPrint = fingerprint{"time", "frame", "transaction_id"}
	wholePrint   = fingerprint{"time", "frame", "transaction_id", "code", "endpoint", "src", "dst", "event"}
)

func (f fingerprint) sql() string {
	parts := make([]string, len(f))
	for i, name := range f {
		if name == "time" {
			name += "_us"
		}
		parts[i] = "ifNull(toString(" + name + "), '')"
	}
	return "concat(" + strings.Join(parts, ", ' ', ") + ")"
}

func (f fingerprint) of(row model.Row) string {
	parts := make([]string, len(f))
	for i, name := range f {
		switch cell := row.Cells[store.Transactions.Index(name)]; {
		case cell.Null:
		case cell.Kind == model.Time:
			parts[i] = strconv.FormatInt(cell.Integer/int64(time.Microsecond), 10)
		case cell.Kind == model.Integer:
			parts[i] = strconv.FormatInt(cell.Integer, 10)
		default:
			parts[i] = cell.Text
		}
	}
	return strings.Join(parts, " ")
}

func sameCommand(row model.Row) string {
	return commandPrint.sql() + " = " + literal(commandPrint.of(row))
}

// findTwin reports whether the site has shipped, to its end, another file with exactly these transactions.
func (s *shipper) findTwin(ctx context.Context) (bool, error) {
	candidates, err := s.startingAlike(ctx)
	if err != nil || len(candidates) == 0 {
		return false, err
	}
	ours, err := s.digest(ctx)
	if err != nil {
		return false, s.fileFault(err)
	}
	for _, id := range candidates {
		const lastIfSame = "SELECT if(toString(sum(halfMD5(%s))) = '%d', max(id), 0) " +
			"FROM mgcpdump.transactions FINAL WHERE site = %s AND database_id = %s"
		last, err := s.server.selectNumber(ctx, fmt.Sprintf(lastIfSame, wholePrint.sql(), ours, literal(s.Site), literal(id)))
		if err != nil {
			return false, err
		}
		saved, err := s.checkpoints(ctx, id)
		if err != nil {
			return false, err
		}
		if last > 0 && saved[id].position.Transaction >= last {
			s.Note(fmt.Sprintf("%s holds a capture that this site has shipped before, with the database_id %s; "+
				"to have it there twice, give another --site", s.file.path, id))
			return true, nil
		}
	}
	return false, nil
}

// startingAlike returns the site's other databases that have this one's first transaction among their first rows.
func (s *shipper) startingAlike(ctx context.Context) (ids []string, err error) {
	const slack = 1000 // ids also go to gateways, endpoints and calls
	var query string
	err = s.file.RowsAfter(ctx, store.Transactions, 0, 1, func(first model.Row) error {
		query = fmt.Sprintf("SELECT DISTINCT database_id FROM mgcpdump.transactions WHERE site = %s AND database_id != %s AND id < %d AND %s",
			literal(s.Site), literal(s.file.id), first.ID+slack, sameCommand(first))
		return nil
	})
	if err != nil || query == "" {
		return nil, s.fileFault(err)
	}
	err = s.server.selectRows(ctx, query, func(row io.Reader) error {
		ids = append(ids, "")
		_, err := fmt.Fscan(row, &ids[len(ids)-1])
		return err
	})
	return ids, err
}

// digest is the sum of ClickHouse's halfMD5 of every transaction.
func (s *shipper) digest(ctx context.Context) (sum uint64, err error) {
	if err := s.file.learnNames(ctx); err != nil {
		return 0, err
	}
	err = s.file.RowsAfter(ctx, store.Transactions, 0, math.MaxInt, func(row model.Row) error {
		hash := md5.Sum([]byte(wholePrint.of(row)))
		sum += binary.BigEndian.Uint64(hash[:])
		return nil
	})
	return sum, err
}
