package export_test

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/cdproto/log"
	"github.com/chromedp/cdproto/network"
	"github.com/chromedp/cdproto/page"
	"github.com/chromedp/cdproto/runtime"
	"github.com/chromedp/chromedp"

	"github.com/mgcpdump/mgcpdump/export"
	"github.com/mgcpdump/mgcpdump/internal/testkit/rig"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenario"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenariotest"
	"github.com/mgcpdump/mgcpdump/internal/testkit/testenv"
)

var must, mentions, omits = scenariotest.Must, scenariotest.Mentions, scenariotest.Omits

func sampleDatabase(t *testing.T, name string) string {
	return scenariotest.Database(t, scenariotest.Sample(t, name).Packets)
}

func scriptDatabase(t *testing.T, script string) string {
	return scenariotest.Database(t, scenariotest.Compile(t, script).Packets)
}

func written(t *testing.T, database string, options export.Options) string {
	t.Helper()
	var out strings.Builder
	must(t, export.Write(t.Context(), &out, database, options))
	return out.String()
}

func TestEveryFormatTellsTheIncident(t *testing.T) {
	database := sampleDatabase(t, "outage")
	sum := sha256.Sum256(scenario.Pcap(scenariotest.Sample(t, "outage").Packets))
	for _, format := range []export.Format{export.HTML, export.Markdown, export.JSON} {
		mentions(t, written(t, database, export.Options{Format: format}),
			"Agent 192.0.2.1 is down", "Service has been back", "no dial tone", "RFC 3435",
			"NTFY 1015 aaln/1@gw1.example.net", "gw3.example.net", hex.EncodeToString(sum[:]))
	}
	var report struct{ Findings, Proofs, Gateways []json.RawMessage }
	failovers := export.Options{Format: export.JSON, Filter: export.Filter{Rules: []string{"failover"}}}
	must(t, json.Unmarshal([]byte(written(t, database, failovers)), &report))
	if len(report.Findings) != 3 || len(report.Proofs) != 3 || len(report.Gateways) != 3 {
		t.Errorf("%d findings, %d proofs, %d gateways", len(report.Findings), len(report.Proofs), len(report.Gateways))
	}
}

func TestEveryFormatGivesEachFaxItsVerdict(t *testing.T) {
	database := sampleDatabase(t, "healthy-fax-t38")
	for _, format := range []export.Format{export.HTML, export.Markdown, export.JSON} {
		mentions(t, written(t, database, export.Options{Format: format}), "1 page confirmed at 14400 bit/s")
	}
	omits(t, written(t, sampleDatabase(t, "healthy-call"), export.Options{Format: export.HTML}), "Fax and modem calls")
}

func TestFiveThousandFindingsStayMailable(t *testing.T) {
	database := scriptDatabase(t, "repeat 5000\ngw>ca RSIP *@site{i}.example.net | RM: restart => 500 Unknown\n+20s idle\nend")
	page := written(t, database, export.Options{Format: export.HTML})
	mentions(t, page, "refuses gateways", "The ladders of 4,995 findings.")
	if len(page) > 10e6 {
		t.Errorf("%d bytes", len(page))
	}
}

func TestOneStoryOfManyLinesIsDrawnForAFew(t *testing.T) {
	database := scriptDatabase(t, `repeat 24
		ca>gw RQNT aaln/{i} | X: 1 | R: L/hd => 200
		end
		+1s gw>ca NTFY aaln/20 | X: 1 | O: L/hd => 200
		repeat 19
		gw>ca NTFY aaln/{i} | X: 1 | O: L/hd => 200
		end
		+40s idle`)
	text := written(t, database, export.Options{Format: export.Markdown})
	mentions(t, text, "20 endpoints stalled", "12 of its 80 frames", "NTFY aaln/20 L/hd", "39, 40, 49, 50,")
	omits(t, text, "RQNT aaln/4 ")
}

func TestCapturedTextStaysTextInMarkdown(t *testing.T) {
	text := written(t, scriptDatabase(t, scenariotest.Hostile), export.Options{Format: export.Markdown})
	var prose, fence string
	for line := range strings.Lines(text) {
		switch {
		case fence == "" && strings.HasPrefix(line, "```"):
			fence = strings.TrimSuffix(line, "text\n")
		case fence == "":
			prose += line
		case strings.HasPrefix(line, fence):
			fence = ""
		}
	}
	mentions(t, prose, "&lt;script&gt;", "## The capture")
	omits(t, prose, "<script", "<img", "![x]", "a|b")
	omits(t, text, "\x1b")
}

// chromium returns a context in which a new tab starts the browser. It resolves no name.
func chromium(t *testing.T) context.Context {
	options := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.ExecPath(testenv.Tool(t, "chromium")),
		chromedp.WSURLReadTimeout(2*time.Minute), chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND"))
	if os.Geteuid() == 0 { // Chromium has no sandbox for root
		options = append(options, chromedp.NoSandbox)
	}
	ctx, stop := chromedp.NewExecAllocator(t.Context(), options...)
	t.Cleanup(stop)
	return ctx
}

func TestPageInChromium(t *testing.T) {
	var seen rig.Output
	ctx, closeTab := chromedp.NewContext(chromium(t), chromedp.WithListener(func(event any) {
		switch event := event.(type) {
		case *network.EventRequestWillBeSent:
			if url := event.Request.URL; !strings.HasSuffix(url, "/report.html") && url != "data:," {
				fmt.Fprintln(&seen, "request for", url)
			}
		case *runtime.EventExceptionThrown, *runtime.EventConsoleAPICalled, *log.EventEntryAdded, *page.EventJavascriptDialogOpening:
			fmt.Fprintf(&seen, "%+v\n", event)
		}
	}))
	defer closeTab()
	holds := func(expression string) {
		t.Helper()
		if ok, err := chromedp.Run(ctx, chromedp.Evaluate[bool](expression)); !ok {
			t.Errorf("%s does not hold: %v", expression, err)
		}
	}
	for _, database := range []string{sampleDatabase(t, "outage"), scriptDatabase(t, scenariotest.Hostile)} {
		html := written(t, database, export.Options{Format: export.HTML})
		path := scenariotest.WriteFile(t, filepath.Join(t.TempDir(), "report.html"), []byte(html))
		must(t, chromedp.Do(ctx, chromedp.Navigate("file://"+path)))
		holds(`[...document.querySelectorAll("a")].every(a => document.querySelector(a.getAttribute("href")))`)
		holds(`!document.querySelector("script, img, b") && document.querySelector(".ladder").clientHeight > 50`)
		holds(`!document.querySelector("pre").checkVisibility()`)
		must(t, chromedp.Do(ctx, chromedp.Click("#chart a span"), chromedp.Click("#finding-1 summary")))
		holds(`location.hash == "#incident-1" && document.querySelector("#finding-1 pre").checkVisibility()`)
	}
	holds(`document.querySelector("pre").textContent.includes("<script>alert(1)</script>")`)
	if seen.String() != "" {
		t.Error(seen.String())
	}
}
