package view

import (
	"slices"
	"strconv"
	"strings"

	"github.com/mgcpdump/mgcpdump/internal/model"
	"github.com/mgcpdump/mgcpdump/internal/text/escape"
)

// Field is a column as people see it, in a table or the interactive view.
type Field struct {
	model.Column
	Title string
	Index int // in the row
	// Spare orders the fields that a narrow screen leaves out, highest first. 0 always stays.
	Spare int
}

// layouts gives each list's fields as "name", "name=TITLE", and "/spare" after either.
var layouts = map[string]string{
	"transactions": "id/5 time frame/1 endpoint verb transaction_id=TXN/3 code latency_ms=MS retransmissions=REPEATS/2 agent/6 call_id=CALL/4",
	"calls": "id start legs digits caller/5 setup_s=SETUP(S)/4 duration_s=TALK(S)/2 codecs/3 outcome cleared_by/6 " +
		"fax_method=FAX/2 fax_result=FAX_RESULT/1 counters/7 metrics/8",
	"endpoints":       "endpoint state request_mode=MODE/3 connections/1 connection_age_s=AGE(S)/1 notified_entity/2 notified_entity_list=LIST/4 last_seen",
	"gateways":        "gateway addresses agents/3 endpoints/1 transactions=TXNS errors retransmissions=REPEATS/1 unanswered/2 last_seen/4",
	"findings":        "id/1 severity rule gateway start/2 summary",
	"fax calls":       "id start legs duration_s=TALK(S) fax_method=METHOD fax_result=RESULT",
	"timeline":        "time frame endpoint event state",
	"timeline of one": "time frame event state",
	"stats":           "by name transactions=TXNS errors unanswered/2 retransmissions=REPEATS/1 p50_ms=P50(MS) p95_ms=P95/3 p99_ms=P99 max_ms=MAX/4 error_codes=CODES",
}

// LayoutOf returns the fields of a list. Any other name gets all its columns as they are.
func LayoutOf(name string, columns []model.Column) (fields []Field) {
	for spec := range strings.FieldsSeq(layouts[name]) {
		spec, spare, _ := strings.Cut(spec, "/")
		spec, title, titled := strings.Cut(spec, "=")
		if !titled {
			title = strings.ToUpper(spec)
		}
		index := slices.IndexFunc(columns, func(c model.Column) bool { return c.Name == spec })
		rank, _ := strconv.Atoi(spare) // none is 0
		fields = append(fields, Field{columns[index], strings.ReplaceAll(title, "_", " "), index, rank})
	}
	if fields == nil {
		for i, c := range columns {
			fields = append(fields, Field{c, escape.Text(c.Name), i, 0})
		}
	}
	return fields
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

// The widths of a column of text, and of a column of names, below which others are left out first.
const comfortable, longestWhole = 32, 48

func (f Field) isName() bool { return f.Name == "endpoint" || f.Name == "legs" || f.Name == "gateway" }

// Fit chooses the fields that a width has room for, given the width that each
// would like. It narrows the widest before it leaves any out.
func Fit(fields []Field, wanted []int, room int) (kept []Field, sizes []int, dropped []string) {
	const gap, narrowest = 2, 8
	kept, sizes = slices.Clone(fields), slices.Clone(wanted)
	// A name stays in one piece while other columns can still give way.
	sizeAt := func(i, most int) int {
		if kept[i].isName() && most >= comfortable {
			most = max(most, longestWhole)
		}
		return min(sizes[i], most)
	}
	total := func(most int) (sum int) {
		for i := range sizes {
			sum += sizeAt(i, most) + gap
		}
		return sum - gap
	}
	for room > 0 && total(comfortable) > room {
		spare := 0
		for i, f := range kept {
			if f.Spare >= kept[spare].Spare {
				spare = i
			}
		}
		if kept[spare].Spare == 0 {
			break
		}
		dropped = append(dropped, kept[spare].Name)
		kept, sizes = slices.Delete(kept, spare, spare+1), slices.Delete(sizes, spare, spare+1)
	}
	if room > 0 && len(sizes) > 0 {
		most := min(slices.Max(sizes), room)
		for most > narrowest && total(most) > room {
			most--
		}
		for i, f := range kept {
			if f.Kind != model.Time {
				sizes[i] = sizeAt(i, most)
			}
		}
	}
	return kept, sizes, dropped
}
