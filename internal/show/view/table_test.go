package view

import (
	"bufio"
	"errors"
	"strings"
	"testing"

	"github.com/mgcpdump/mgcpdump/internal/model"
)

func TestOnlyListsOfMoreThan500RowsAreStreamed(t *testing.T) {
	for rows, wantStreamed := range map[int]bool{500: false, 501: true} {
		var text strings.Builder
		out := bufio.NewWriter(&text)
		w := NewRowWriter(out, Style{}, AllColumns, TextColumns("name"))
		for range rows {
			if err := w.Write(model.Row{Cells: []model.Value{{Text: "gw1"}}}); err != nil {
				t.Fatal(err)
			}
		}
		streamed := text.Len()+out.Buffered() > 0
		if err := errors.Join(w.Close(), out.Flush()); err != nil {
			t.Fatal(err)
		}
		if streamed != wantStreamed || text.String() != "name\n"+strings.Repeat("gw1\n", rows) {
			t.Errorf("%d rows: streamed is %v, and it printed %q", rows, streamed, text.String())
		}
	}
}

func TestALateValueOfAnEmptyColumnIsNotLost(t *testing.T) {
	var text strings.Builder
	out := bufio.NewWriter(&text)
	layout := Layout{{name: "gateway"}, {name: "reason", spare: 1}, {name: "counters", spare: 7}}
	w := NewRowWriter(out, Style{Width: 80}, layout, TextColumns("gateway", "reason", "counters"))
	var err error
	for range heldRows + 1 {
		err = errors.Join(err, w.Write(model.Row{Cells: []model.Value{{Text: "gw1"}, {Null: true}, {Null: true}}}))
	}
	err = errors.Join(err, w.Write(model.Row{Cells: []model.Value{{Text: "gw2"}, {Text: "refused"}, {Text: "PL=9"}}}), w.Close(), out.Flush())
	const end = "gw2\n     reason: refused\n(no room for counters; see --columns)\n"
	if err != nil || !strings.HasPrefix(text.String(), "GATEWAY\n") || !strings.HasSuffix(text.String(), end) {
		t.Errorf("%v: %q", err, text.String())
	}
}
