package export_test

import (
	"encoding/json"
	"path/filepath"
	"strings"
	"testing"

	"github.com/mgcpdump/mgcpdump"
	"github.com/mgcpdump/mgcpdump/export"
	"github.com/mgcpdump/mgcpdump/internal/testkit/outage"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenariotest"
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

func outageInMarkdown(t *testing.T, fault outage.Fault) string {
	return inMarkdown(t, scenariotest.Database(t, outage.Generate(2, fault).Packets))
}

func TestAFaxThatAnIncidentCountsIsListedAsFailed(t *testing.T) {
	mentions(t, outageInMarkdown(t, outage.FaxBroken), "| failed | see incident 1 |", "further calls succeeded")
}

func TestServiceThatWasNeverGoneDoesNotComeBack(t *testing.T) {
	for _, fault := range []outage.Fault{outage.AgentSlow, outage.SiteLossy} {
		text := outageInMarkdown(t, fault)
		mentions(t, text, "**Ended:** ", "**How long:** ")
		omits(t, text, "Service back", "has been back")
	}
}

func TestTheLastRefusalIsNoRecovery(t *testing.T) {
	database := scriptDatabase(t, "repeat 3\n+5s ca>gw RQNT aaln/1 | X: {i} | R: L/hd => 510\nend")
	mentions(t, inMarkdown(t, database), "The last sign of trouble was at ", " UTC | last seen 10:00:", "**Proof:** finding 1\n")
	mentions(t, written(t, database, export.Options{Format: export.HTML}), `<dt>Proof</dt><dd><a href="#finding-1">`)
}

func TestALogIsNotCalledACapture(t *testing.T) {
	log := "RQNT 1 aaln/1@gw1.example.net MGCP 1.0\nX: 1\n\n510 1 Error\n"
	database := filepath.Join(t.TempDir(), "log.db")
	inputs := []string{scenariotest.WriteFile(t, filepath.Join(t.TempDir(), "debug.log"), []byte(log))}
	_, err := mgcpdump.Analyze(t.Context(), inputs, mgcpdump.Options{Database: database})
	must(t, err)
	for _, format := range forPeople {
		text := written(t, database, export.Options{Format: format})
		mentions(t, text, "The log")
		omits(t, text, "The capture", "capture ends", "(ms)")
	}
}

func TestAnInfoFindingBesideAFaultHasOnlyItsProof(t *testing.T) {
	database := sampleDatabase(t, "outage")
	mentions(t, inMarkdown(t, database), `There are more messages. "mgcpdump flow --finding `)
	named := export.Options{Format: export.Markdown, Filter: export.Filter{Findings: []int64{3, 4, 5}}}
	omits(t, written(t, database, named), "There are more messages")
}

func TestALadderExplainsItsShortForms(t *testing.T) {
	database := corpusDatabase(t, "points/two-ends-loss-outward")
	for _, format := range forPeople {
		mentions(t, written(t, database, export.Options{Format: format}), " means sent 2 times.", "cited as point:frame", "time (UTC)")
	}
}

func TestALongHeadlineMayBreakBeforeTheGateway(t *testing.T) {
	database := scriptDatabase(t, "gw>ca RSIP ds/ds1-1/* | RM: forced => 200\n+2m gw>ca NTFY aaln/1 | X: 1 | O: L/hu => 200")
	mentions(t, written(t, database, export.Options{Format: export.HTML}), "ds/ds1-1/*@<wbr>gw1.example.net is down</h1>")
}
