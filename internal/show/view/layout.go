package view

import (
	"cmp"
	"slices"
	"strings"

	"github.com/mgcpdump/mgcpdump/internal/model"
	"github.com/mgcpdump/mgcpdump/internal/store"
	"github.com/mgcpdump/mgcpdump/internal/text/escape"
)

// Field is a column as people see it, in a table or the interactive view.
type Field struct {
	model.Column
	Title string
	Index int // in the row
	// Spare orders the fields that a narrow screen leaves out, highest first. 0 always stays.
	Spare int

	beneath  bool // a table without room for it prints it on a line beneath its row
	asked    bool // the user has named it, so it stays when it is empty
	hasNames bool // of gateways or endpoints, which can do without their common domain
}

// Layout chooses and orders the columns of a list that people see.
type Layout []layoutColumn

type layoutColumn struct {
	name  string
	title string // if it is not the name in capitals
	// These are as in Field.
	spare          int
	beneath, asked bool
}

// The layouts of lists that are computed, or shown in a special way.
var (
	AllColumns        Layout // every column, under its own name
	TimelineLayout    = Layout{{name: "time"}, {name: "frame"}, {name: "endpoint"}, {name: "event"}, {name: "state"}}
	OneEndpointLayout = Layout{{name: "time"}, {name: "frame"}, {name: "event"}, {name: "state"}}
	StatsLayout       = Layout{
		{name: "by"}, {name: "name"}, {name: "transactions", title: "TXNS"}, {name: "errors"}, {name: "unanswered"},
		{name: "retransmissions", title: "REPEATS", spare: 1}, {name: "p50_ms", title: "P50(MS)"},
		{name: "p95_ms", title: "P95", spare: 3}, {name: "p99_ms", title: "P99", spare: 2}, {name: "max_ms", title: "MAX", spare: 4},
		{name: "error_codes", title: "CODES", spare: 1, beneath: true}, {name: "calls", spare: 1},
	}
)

var storedLayouts = map[*store.List]Layout{
	store.Transactions: {
		{name: "id", spare: 5}, {name: "time"}, {name: "frame", spare: 1}, {name: "endpoint"}, {name: "verb"},
		{name: "transaction_id", title: "TXN", spare: 3}, {name: "code"}, {name: "latency_ms", title: "MS"},
		{name: "retransmissions", title: "REPEATS", spare: 2}, {name: "agent", spare: 6}, {name: "call_id", title: "CALL", spare: 4},
	},
	store.Calls: {
		{name: "id"}, {name: "start"}, {name: "legs"}, {name: "digits"}, {name: "caller", spare: 5}, {name: "direction", title: "WAY", spare: 5},
		{name: "setup_s", title: "SETUP(S)", spare: 4}, {name: "duration_s", title: "TALK(S)", spare: 2}, {name: "codecs", spare: 3},
		{name: "outcome"}, {name: "cause", spare: 1},
		{name: "reason", title: "WHY", spare: 1, beneath: true}, {name: "incident_id", title: "INC", spare: 1},
		{name: "cleared_by", spare: 6}, {name: "fax_method", title: "FAX", spare: 2},
		{name: "fax_result", title: "FAX RESULT", spare: 1, beneath: true}, {name: "counters", spare: 7}, {name: "metrics", spare: 8},
	},
	store.Faxes: {
		{name: "id"}, {name: "start"}, {name: "legs"}, {name: "kind", spare: 4}, {name: "method"}, {name: "tones", spare: 3}, {name: "pages"},
		{name: "speed"}, {name: "outcome"}, {name: "stopped_at", title: "STOPPED AT", spare: 1, beneath: true},
		{name: "cause", title: "LIKELY CAUSE", spare: 1, beneath: true},
		{name: "incident_id", title: "INC", spare: 2}, {name: "sender_id", title: "FROM", spare: 5}, {name: "receiver_id", title: "TO", spare: 5},
	},
	store.Endpoints: {
		{name: "endpoint"}, {name: "state"}, {name: "request_mode", title: "MODE", spare: 3}, {name: "connections", spare: 1},
		{name: "connection_age_s", title: "AGE(S)", spare: 1}, {name: "notified_entity", spare: 2},
		{name: "notified_entity_list", title: "LIST", spare: 4}, {name: "last_seen"},
	},
	store.Gateways: {
		{name: "gateway"}, {name: "addresses"}, {name: "agents", spare: 3}, {name: "endpoints", spare: 2},
		{name: "transactions", title: "TXNS"}, {name: "errors"}, {name: "retransmissions", title: "REPEATS", spare: 1},
		{name: "unanswered"}, {name: "last_seen", spare: 4},
	},
	store.Incidents: {
		{name: "id"}, {name: "severity", spare: 3}, {name: "cause"}, {name: "culprit"}, {name: "confidence", spare: 4}, {name: "start"},
		{name: "end", spare: 1}, {name: "state"}, {name: "calls_failed", title: "FAILED"}, {name: "calls_dropped", title: "DROPPED"},
		{name: "still_broken", title: "STILL DOWN", spare: 2, beneath: true},
	},
	store.Findings: {
		{name: "id", spare: 1}, {name: "severity"}, {name: "rule"}, {name: "gateway"}, {name: "start", spare: 2}, {name: "summary"},
	},
}

var nameColumns = []string{"gateway", "gateways", "endpoint", "endpoints", "legs", "cleared_by", "name", "culprit", "still_broken"}

// LayoutOf returns the usual layout of a stored list.
func LayoutOf(list *store.List) Layout { return storedLayouts[list] }

// Fields finds the layout's columns among those of a list.
func (l Layout) Fields(columns []model.Column) (fields []Field) {
	for _, wanted := range l {
		index := model.ColumnIndex(columns, wanted.name)
		title := cmp.Or(wanted.title, strings.ToUpper(strings.ReplaceAll(wanted.name, "_", " ")))
		fields = append(fields, Field{
			Column: columns[index], Title: title, Index: index, Spare: wanted.spare,
			beneath: wanted.beneath, asked: wanted.asked, hasNames: slices.Contains(nameColumns, wanted.name),
		})
	}
	if l == nil {
		for i, c := range columns {
			fields = append(fields, Field{Column: c, Title: escape.Text(c.Name), Index: i, asked: true})
		}
	}
	return fields
}

// TextColumns returns columns of text with these names.
func TextColumns(names ...string) (columns []model.Column) {
	for _, name := range names {
		columns = append(columns, model.Column{Name: name})
	}
	return columns
}

// Pinned returns the field as one that keeps its column, even if that is empty.
func (f Field) Pinned() Field {
	f.Spare, f.asked = 0, true
	return f
}

// IsNumber reports whether the field is aligned to the right.
func (f Field) IsNumber() bool { return f.Kind == model.Integer || f.Kind == model.Decimal }

// Lines returns a cell as escaped text, a line for each item of a list.
func (s Style) Lines(cell model.Value, withDate bool) []string {
	switch {
	case cell.Null:
		return []string{""}
	case cell.Kind == model.Time && withDate:
		return []string{s.Local(cell.Integer).Format("2006-01-02 15:04:05.000")}
	case cell.Kind == model.Time:
		return []string{s.Clock(cell.Integer)}
	case cell.Kind == model.TextList:
		return escape.Lines(strings.Join(Items(cell), "\n"))
	case cell.Kind == model.Text:
		return escape.Lines(cell.Text)
	}
	return []string{plain(cell)}
}
