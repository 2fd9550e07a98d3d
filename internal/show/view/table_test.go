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
