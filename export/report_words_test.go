package export_test

import (
	"encoding/json"
	"strings"
	"testing"

	"github.com/mgcpdump/mgcpdump/export"
)

var forPeople = []export.Format{export.HTML, export.Markdown}

func inMarkdown(t *testing.T, database string) string {
	return written(t, database, export.Options{Format: export.Markdown})
}

func TestFaxesWithoutAnOutcomeAreSummedUp(t *testing.T) {
	database := scriptDatabase(t, `repeat 3
		ca>gw CRCX aaln/{i} | C: {i} | M: sendrecv | L: a:image/t38 => 200 | I: {i} || sdp(gw:400{i} t38)
		+10s ca>gw DLCX aaln/{i} | C: {i} | I: {i} => 250
		end`)
	for _, format := range forPeople {
		text := written(t, database, export.Options{Format: format})
		mentions(t, text, "Fax and modem calls", "The capture does not show whether 3 calls succeeded.")
		if rows := strings.Count(text, "outcome not visible"); rows != 1 {
			t.Errorf("%d rows", rows)
		}
	}
	var report struct {
		Faxes []json.RawMessage `json:"fax_calls"`
	}
	must(t, json.Unmarshal([]byte(written(t, database, export.Options{Format: export.JSON})), &report))
	if len(report.Faxes) != 3 {
		t.Errorf("%d faxes in JSON", len(report.Faxes))
	}
	omits(t, inMarkdown(t, sampleDatabase(t, "fax-training-fails")), "does not show whether")
}

func TestTablesHaveWholeWordsAndNoEmptyColumn(t *testing.T) {
	text := inMarkdown(t, sampleDatabase(t, "healthy-call"))
	mentions(t, text, "| Agent | Commands | Refused | Unanswered | Repeats | Median (ms) | 95% within (ms) | Slowest (ms) |\n", " UTC |\n")
	omits(t, text, "TXNS")
}
