package export_test

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"

	"github.com/mgcpdump/mgcpdump/export"
	"github.com/mgcpdump/mgcpdump/internal/testkit/outage"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenariotest"
)

// firstPage returns a report in Markdown up to its first incident's proof.
func firstPage(t *testing.T, database string, filter export.Filter) string {
	page, _, _ := strings.Cut(written(t, database, export.Options{Format: export.Markdown, Filter: filter}), "\n## Incident ")
	return page
}

func TestTheFirstPageNamesTheCause(t *testing.T) {
	database := sampleDatabase(t, "outage")
	mentions(t, firstPage(t, database, export.Filter{}),
		"# MGCP incident report: Agent 192.0.2.1 is down\n", "Service has been back since 10:01:32 UTC.",
		"**Began:** 10:00:28 UTC", "**Failed calls seen:** 1\n", "**Calls dropped:** 1\n", "**Still down:** none", "**Why (likely):**",
		"| 1 failed\n", "| 1 dropped\n", "| 1. Agent 192.0.2.1 is down\n",
		"| gw2.example.net | 1 | lost agent 192.0.2.1 | 10:00:28 UTC | 10:00:58 UTC | 30 s | moved to agent 192.0.2.2 |")
	whole := written(t, database, export.Options{Format: export.Markdown})
	_, beneath, _ := strings.Cut(whole, "\n## Incident 1: ")
	mentions(t, beneath, "the last message from", "### Finding 1: ", "### Finding 5: ")
	omits(t, whole, "## Other findings")
}

func TestAHealthyCaptureHasNoIncidentOnItsFirstPage(t *testing.T) {
	page := firstPage(t, sampleDatabase(t, "healthy-call"), export.Filter{})
	mentions(t, page, "# MGCP incident report: Nothing wrong found on 2 gateways, watched for 2 min 5 s\n", "| 1 worked\n")
	omits(t, page, "Began", "Affected gateways", " failed\n")
}

func TestAFilterGivesNoAllClear(t *testing.T) {
	page := firstPage(t, sampleDatabase(t, "outage"), export.Filter{Open: true})
	mentions(t, page, "The filters hide 1 incident\n", "| 2 failed for other reasons\n")
}

func TestTheEndOfTheCaptureIsNotTheEndOfAnOutage(t *testing.T) {
	database := sampleDatabase(t, "failover-failed")
	text := written(t, database, export.Options{Format: export.Markdown})
	mentions(t, text, "Not over when the capture ends at ", "**Service back:** not yet\n- **How long:** at least ",
		"=> 1. ", "| not yet | at least ",
		"and not over when the capture ends\n")
	omits(t, text, "has been back")
	mentions(t, written(t, database, export.Options{Format: export.HTML}), `class="onward`, "(not over)")
	omits(t, written(t, sampleDatabase(t, "outage"), export.Options{Format: export.HTML}), `class="onward`, "not over")
}

func TestTheChartCountsWhatTheIncidentsCount(t *testing.T) {
	for fault := range outage.MirrorPauses {
		t.Run(fmt.Sprint(fault), func(t *testing.T) {
			t.Parallel()
			var report struct {
				Summary   struct{ Calls int }
				Incidents []struct {
					Failed  int `json:"calls_failed"`
					Dropped int `json:"calls_dropped"`
				}
				Chart []struct {
					Calls struct {
						Worked, Failed, Dropped, Unrelated, Other int
						FaxFailed                                 int `json:"fax_failed"`
					}
				}
			}
			database := scenariotest.Database(t, outage.Generate(2, fault).Packets)
			must(t, json.Unmarshal([]byte(written(t, database, export.Options{Format: export.JSON})), &report))
			type counts struct{ all, failed, dropped int }
			drawn, told := counts{}, counts{all: report.Summary.Calls}
			for _, in := range report.Incidents {
				told.failed, told.dropped = told.failed+in.Failed, told.dropped+in.Dropped
			}
			for _, slice := range report.Chart {
				c := slice.Calls
				all := c.Worked + c.Failed + c.Dropped + c.FaxFailed + c.Unrelated + c.Other
				drawn = counts{drawn.all + all, drawn.failed + c.Failed, drawn.dropped + c.Dropped}
			}
			if drawn != told || told.all == 0 {
				t.Errorf("the chart has %+v, and the text %+v", drawn, told)
			}
		})
	}
}
