package export_test

import (
	"bytes"
	"fmt"
	"maps"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/mgcpdump/mgcpdump/analyze"
	"github.com/mgcpdump/mgcpdump/export"
	"github.com/mgcpdump/mgcpdump/internal/session"
	"github.com/mgcpdump/mgcpdump/internal/session/pipeline"
	"github.com/mgcpdump/mgcpdump/internal/show/extract"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenario"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenariotest"
	"github.com/mgcpdump/mgcpdump/internal/testkit/testenv"
	"github.com/mgcpdump/mgcpdump/internal/text/redact"
)

// Every scenario of the rules' own tests goes through, since any rule may lean on a name, or quote a message.
// The sentences about a redacted capture have only stand-ins to begin with, so they show what redacted sentences must be.
func TestRedactionBeforeAndAfterJudgingAgree(t *testing.T) {
	scenarios := scenariotest.RuleScenarios(t)
	for _, name := range scenariotest.SampleNames() {
		scenarios[name] = scenariotest.Sample(t, name)
	}
	for _, name := range testenv.Thinned(slices.Sorted(maps.Keys(scenarios))) {
		s := scenarios[name]
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			work := session.New(session.Options{Redact: true, RedactKey: "pepper"})
			defer work.Close()
			analysis, err := work.Open(t.Context(), []string{scenariotest.Database(t, s.Packets)})
			must(t, err)
			judgedFirst, err := analysis.Verdict(t.Context())
			must(t, err)
			var file bytes.Buffer
			must(t, extract.Write(t.Context(), &file, analysis, extract.Options{Media: true}))
			omits(t, file.String(), "example.net", "192.0.2.", "198.51.100.", "\xc6\x33\x64", "\xc0\x00\x02\x01")
			redactedFirst := scenariotest.Analyze(t, file.Bytes(), pipeline.Options{})
			if strings.HasPrefix(name, "vbd-not-detected") { // an extract has no sound, but live listens before it redacts
				redactedFirst = scenariotest.Analyze(t, scenario.Pcap(s.Packets), pipeline.Options{Redactor: redact.New("pepper")})
			}
			got, want := sentences(judgedFirst.Incidents, judgedFirst.Findings), sentences(redactedFirst.Incidents, redactedFirst.Findings)
			if !slices.Equal(sortedWords(got), sortedWords(want)) { // lists of hosts are in the order of their names
				t.Errorf("judged first:   %s\nredacted first: %s", got, want)
			}
		})
	}
}

func sentences(incidents []analyze.Incident, findings []analyze.Finding) (text string) {
	for _, in := range incidents {
		text += fmt.Sprintln(in.Cause, in.Severity, in.Summary, in.Reasoning, in.Advice)
	}
	for _, f := range findings {
		text += fmt.Sprintln(f.Rule, f.Severity, len(f.Endpoints), f.Summary, f.Advice)
	}
	return text
}

func sortedWords(text string) []string {
	return slices.Sorted(slices.Values(regexp.MustCompile(`\w+`).FindAllString(text, -1)))
}

func TestRedactionLeavesNoSecret(t *testing.T) {
	database := scriptDatabase(t, `ca>gw RQNT aaln/1 | X: 1 | N: ca@agent.acme.test | S: L/ci(03/14/10/00, 5550117, "Front desk") => 200
gw>ca NTFY aaln/1 | X: 1 | O: L/hd,D/8,D/6,D/7,D/5,D/3,D/0,D/9 => 200
ca>gw CRCX aaln/1 | C: 1 | M: sendrecv | L: k:clear:hunter2, es-cci:4711abcd `+
		`|| sdp(gw2:5000 PCMU) | a=crypto:1 AES inline:c2VjcmV0 => 200 | I: 1 || sdp(gw:4000 PCMU)
+1m ca>gw MDCX aaln/1 | C: 1 | I: 1 => 500 not from agent.acme.test at 192.0.2.1`)
	secrets := []string{
		"5550117", "Front desk", "8675309", "D/8,D/6", "hunter2", "4711abcd", "c2VjcmV0",
		"acme", "gw1.example", "192.0.2.1", "198.51.100",
	}
	for _, format := range []export.Format{export.HTML, export.Markdown, export.JSON, export.Pcapng} {
		options := export.Options{Format: format, Filter: export.Filter{Endpoints: []string{"aaln/1@gw1.example.net"}}}
		mentions(t, written(t, database, options), "hunter2", "Front desk")
		options.Redact = true
		omits(t, written(t, database, options), secrets...)
	}
}

// Findings and steps quote messages, so each fault here is one that gets its message quoted.
func TestNoQuotedSecretSurvivesInAReport(t *testing.T) {
	faults := []string{
		"ca>gw%d CRCX aaln/1 | C: 1 | M: sendrecv => 510 no route to %s",
		"ca>gw%d CRCX aaln/1 | C: 1 | M: sendrecv | L: a:PCMU, fxr/fx:t38;%s => 532",
		`ca>gw%d CRCX aaln/1 | C: 1 | M: sendrecv | L: a:PCMU, gpmd/gpmd:"%s vbd=yes" => 200 | I: 1`,
		"ca>gw%d EPCF * | RED/N: %s => 518",
		"ca>gw%d RQNT aaln/1 | X: 1 | S: %s => 200",
		"gw%d>ca NTFY aaln/1 | X: 1 | O: vbd/gwvbd(start,coord=%s) => 200",
		"gw%d>ca NTFY aaln/1 | X: 1 | O: vbd/nopvbd(start,rc=%s) => 200",
		"gw%d>ca NTFY aaln/1 | X: 1 | O: %s => 200",
		"gw%d>ca DLCX aaln/1 | C: 1 | I: 1 | E: 901 %s => 200",
		"gw%d>ca RSIP %s/1 | RM: forced => 200",
		"gw%d>ca RSIP aaln/1 | RM: %s => 200",
	}
	random := rand.New(rand.NewPCG(1, 2))
	for secret, telltale := range map[string]string{
		"Zebediah": "ebediah", "pbx.zanzibar.test": "zanzibar", "10.77.88.99": "77.88", "7700900123": "77009", "077-0090-0123": "0090-0123",
	} {
		var script strings.Builder
		for i, fault := range faults {
			padding := strings.Repeat("a", random.IntN(2)*72) // so that a quotation is cut short
			fmt.Fprintf(&script, fault+"\n", i+1, strings.TrimPrefix(padding+"/"+secret, "/"))
		}
		database := scriptDatabase(t, script.String()+"+2m idle")
		for _, format := range []export.Format{export.JSON, export.HTML, export.Pcapng} {
			mentions(t, written(t, database, export.Options{Format: format}), telltale)
			redacted := written(t, database, export.Options{Format: format, Redact: true})
			omits(t, redacted, telltale)
			mentions(t, redacted, "edacted")
		}
	}
}
