package export_test

import (
	_ "embed"
	"path/filepath"
	"strings"
	"testing"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/chromedp"

	"github.com/mgcpdump/mgcpdump"
	"github.com/mgcpdump/mgcpdump/export"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenariotest"
	"github.com/mgcpdump/mgcpdump/internal/testkit/testenv"
)

//go:embed testdata/layout.js
var layoutFaults string

// longNames has more findings than get a ladder, on gateways whose names fill a phone's line.
const longNames = `repeat 8
gw>ca RSIP *@voice-gateway-{i}-building-seventeen.branch-offices.emea.example.net | RM: restart => 500 Unknown
+20s idle
end`

// wideCells has the longest addresses, and times that need their dates.
const wideCells = `host far [2001:db8:aaaa:bbbb:cccc:dddd:eeee:1111]:2427
host core [2001:db8:aaaa:bbbb:cccc:dddd:eeee:2222]:2727
repeat 3
+9h core>far RQNT aaln/1@voice-gateway-building-seventeen.branch-offices.example.net | X: {i} | R: L/hd => 510
end`

func corpusDatabase(t *testing.T, name string) string {
	path := filepath.Join(t.TempDir(), "corpus.db")
	_, err := mgcpdump.Analyze(t.Context(), []string{testenv.Shared(t, name)}, mgcpdump.Options{Database: path})
	must(t, err)
	return path
}

func TestLayoutInChromium(t *testing.T) {
	testenv.Rig(t)
	const a4 = 718 // pixels between margins of a centimetre; 920 is about the narrowest screen with columns
	ctx, closeTab := chromedp.NewContext(chromium(t))
	defer closeTab()
	pages := map[string]string{}
	for name, database := range map[string]string{
		"outage": sampleDatabase(t, "outage"), "fax": sampleDatabase(t, "fax-training-fails"),
		"long names": scriptDatabase(t, longNames), "hostile": scriptDatabase(t, scenariotest.Hostile),
		"wide cells":    scriptDatabase(t, wideCells),
		"many gateways": corpusDatabase(t, "outages/agent-down-some-stranded.pcap.xz"),
		"two ends":      corpusDatabase(t, "points/two-ends-loss-outward"),
	} {
		pages[name] = written(t, database, export.Options{Format: export.HTML})
	}
	oneCall := export.Options{Format: export.HTML, Filter: export.Filter{Calls: []string{"1"}}}
	pages["a call"] = written(t, sampleDatabase(t, "healthy-call"), oneCall)
	for name, html := range pages {
		path := scenariotest.WriteFile(t, filepath.Join(t.TempDir(), "report.html"), []byte(html))
		must(t, chromedp.Do(ctx, chromedp.Navigate("file://"+path)))
		for width, medium := range map[int64]string{390: "screen", 920: "screen", 1920: "screen", a4: "print"} {
			must(t, chromedp.Do(ctx, chromedp.EmulateViewport(width, 800)))
			_, err := chromedp.Call(ctx, emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{Media: medium})
			must(t, err)
			faults, err := chromedp.Run(ctx, chromedp.Evaluate[[]string](layoutFaults))
			must(t, err)
			if len(faults) > 0 {
				t.Errorf("%s, on a %s of %d px: %d faults:\n%s", name, medium, width, len(faults), strings.Join(faults[:min(len(faults), 5)], "\n"))
			}
		}
	}
}
