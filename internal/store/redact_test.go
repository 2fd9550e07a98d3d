package store_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/mgcpdump/mgcpdump/internal/model"
	"github.com/mgcpdump/mgcpdump/internal/store"
	"github.com/mgcpdump/mgcpdump/internal/text/redact"
)

var shippedLists = []*store.List{store.Transactions, store.Calls, store.Findings, store.Incidents}

func TestThePolicyClassesEveryColumn(t *testing.T) {
	// meta is not copied: a redacted file gets an identity of its own.
	columns := answer(t, open(t, outage(t)), `SELECT s.name, c.name FROM sqlite_schema s, pragma_table_info(s.name) c
		WHERE s.type = 'table' AND s.name != 'meta'`)
	for _, l := range shippedLists {
		for _, c := range l.Columns() {
			columns = append(columns, l.Name+" "+c.Name)
		}
	}
	for _, column := range columns {
		if record, name, _ := strings.Cut(column, " "); redact.ClassOf(record, name) == redact.Unclassed {
			t.Errorf("the redaction policy lacks %s.%s", record, name)
		}
	}
}

func TestRedactedListsGiveNothingAway(t *testing.T) {
	for _, path := range []string{outage(t), unpack(t, outageFile)} {
		redactor := redact.New("key")
		redactor.Host("gw", "gw1.example.net")
		var rows []string
		for _, l := range shippedLists {
			must(t, open(t, path).Redacting(redactor).RowsAfter(t.Context(), l, 0, 100, func(row model.Row) error {
				rows = append(rows, joined(slices.Clone(row.Cells)))
				return nil
			}))
		}
		all := strings.Join(rows, "\n")
		mentions(t, all, "dialled xxxxxxx", "aaln/2@"+redactor.Host("gw", "gw1.example.net"))
		for _, secret := range []string{"5550142", "example.net", "192.0.2.", "198.51.100.", ".pcap"} {
			if strings.Contains(all, secret) {
				t.Errorf("%s is in\n%s", secret, all)
			}
		}
	}
}
