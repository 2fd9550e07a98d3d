package tui

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/gdamore/tcell/v2"

	"github.com/mgcpdump/mgcpdump/internal/model"
	"github.com/mgcpdump/mgcpdump/internal/session/live"
	"github.com/mgcpdump/mgcpdump/internal/store"
	"github.com/mgcpdump/mgcpdump/internal/testkit/rig"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenariotest"
)

var must, mentions, omits = scenariotest.Must, scenariotest.Mentions, scenariotest.Omits

// user sits at a simulated screen.
type user struct {
	*app
	t     testing.TB
	sim   tcell.SimulationScreen
	saved []string
}

func sitDown(t testing.TB, database string, wait <-chan struct{}) *user {
	u := &user{t: t, sim: tcell.NewSimulationScreen("US-ASCII")}
	must(t, u.sim.Init())
	u.sim.SetSize(80, 24)
	reader, err := store.Open(database)
	must(t, err)
	t.Cleanup(func() { _ = reader.Close() })
	u.app = newApp(t.Context(), u.sim, Options{
		Title: "test.pcap", Progress: func() string { return "12% of 900 MB" },
		Open: func() (Source, error) {
			if wait != nil {
				<-wait
			}
			return Source{Reader: reader}, nil
		},
		Save: func(filter model.Filter, packets bool) (string, error) {
			u.saved = append(u.saved, fmt.Sprint(filter.Findings, filter.Calls, packets))
			return "proof", nil
		},
	})
	if wait == nil {
		u.press("")
	}
	return u
}

func onSample(t *testing.T, name string) *user {
	return sitDown(t, scenariotest.Database(t, scenariotest.Sample(t, name).Packets), nil)
}

// press takes keys by their names, waits for the database, and returns the screen.
func (u *user) press(keys string) string {
	for _, name := range append(strings.Fields(keys), "") {
		for u.running > 0 {
			(<-u.results)()
		}
		u.draw()
		if name == "" {
			break
		}
		u.handle(keyNamed(name))
	}
	return u.shown()
}

func keyNamed(name string) *tcell.EventKey {
	for key, known := range tcell.KeyNames {
		if known == name {
			return tcell.NewEventKey(key, 0, 0)
		}
	}
	return tcell.NewEventKey(tcell.KeyRune, rune(strings.Replace(name, "Space", " ", 1)[0]), 0)
}

func (u *user) shown() string {
	var text []byte
	cells, width, _ := u.sim.GetContents()
	for i, cell := range cells {
		text = append(text, cell.Bytes...)
		if i%width == width-1 {
			text = append(text, '\n')
		}
	}
	return string(text)
}

func (u *user) sees(keys string, parts ...string) string {
	u.t.Helper()
	screen := u.press(keys)
	mentions(u.t, screen, parts...)
	return screen
}

func TestItOpensOnTheIncidents(t *testing.T) {
	u := onSample(t, "failover-failed")
	u.sees("", "Incidents, 1 of 1", "Agent 192.0.2.1 is down", "Next: ", "Why (possible): ", "Down: gw1.example.net")
	u.sees("", "Found 1 incident", "7 Stats")
	u.sees("Enter", "incident 1, agent-down: message")
	onSample(t, "healthy-call").sees("", "Nothing wrong found on 2 gateways", "Press 3")
}

func TestFromAFindingToItsPacket(t *testing.T) {
	u := onSample(t, "outage")
	u.sees("2", "error     lockstep-stall  gw1.example.net", "no dial", "Enter ladder")
	u.sees("Enter", ">10:00:36.190    29", "NTFY 1015 aaln/1@gw1.example.net MGCP 1.0", "Next: Find out why")
	u.sees("r", "NTFY (Notify)")
	u.sees("t", "Timeline of aaln/1@gw1.example.net", "> 10:00:36.190     29  off-hook")
	u.sees("Esc q", "Findings, 1 of 5")
	u.sees("Esc Esc", "Findings, 1 of 5", "Press q to quit")
	if u.done {
		t.Error("it left too soon")
	}
	u.press("q")
	if !u.done {
		t.Error("it did not leave from the top")
	}
}

func TestFromAPRICallsSetupToItsEndpoint(t *testing.T) {
	u := onSample(t, "healthy-pri")
	u.sees("3 Enter", "= SETUP to 5550100", "CRCX", "Called number: 5550100")
	u.sees("t", "Timeline of s0/su0/ds1-0/1@gw1.example.net", "Q.931 in: SETUP")
}

func TestEveryRowOfEveryTabHasALadder(t *testing.T) {
	u := onSample(t, "outage")
	for tab := range u.tabs {
		for u.press(fmt.Sprint(tab + 1)); ; u.press("j") {
			u.sees("Enter", ": message ")
			u.press(fmt.Sprint(tab + 1))
			if u.tabs[tab].at == len(u.tabs[tab].ids)-1 {
				break
			}
		}
	}
}

func TestFilterAndSort(t *testing.T) {
	u := onSample(t, "outage")
	omits(t, u.sees("6 / c r c", "1 of 2", "/crc"), "NTFY")
	u.sees("Backspace2 Backspace2 Backspace2 1 0 1 5 Enter", "1 of 1", "filter: 1015")
	u.sees("Esc", "1 of 20")
	u.sees("> > > > > > > > z", "vMS", "> 19  10:01:00.670")
	u.sees("7 / g w 3 Enter", "1 of 1", "gw3.example.net")
	omits(t, u.sees("3 Enter / m d c x Enter", "message 1 of 2", "MDCX"), "CRCX")
}

func TestOtherLegAndComparison(t *testing.T) {
	u := onSample(t, "healthy-call")
	u.sees("6 / C R C X Enter Enter j", "I: 31")
	u.sees("Space o", "call 1, aaln/7@gw2.example.net", "CRCX 1009")
	u.sees("j Space", "* I: 31", "* I: 47")
	omits(t, u.sees("d", "* m=audio 4000 RTP/AVP 0", "| * m=audio 5000", "\nt=0 0"), "I: 31")
}

func TestGridShowsStatesAndMaps(t *testing.T) {
	u := onSample(t, "healthy-handover")
	u.sees("6 / A U E P Enter Enter j e", "ds/ds1-1/1-24", ". C . .", "0 1 0 0")
	u.sees(">", "T   T T T", "RED/MP")
	u.sees("l", "ds/ds1-1/2@gw1.example.net: in a call")
	onSample(t, "outage").sees("2 Enter j j e", "L C")
}

func TestGatewaysThatShareANameAreShownApart(t *testing.T) {
	database := scenariotest.Database(t, scenariotest.Compile(t, `gw2>ca RSIP *@router | RM: restart => 500
		gw3>ca RSIP *@router | RM: restart => 500
		gw2>ca NTFY aaln/1@router | X: 1 | O: L/hd => 200
		gw3>ca NTFY ds/7@router | X: 1 | O: L/hd => 200`).Packets)
	u := sitDown(t, database, nil)
	u.sees("2", "router (198.51.100.2)", "router (198.51.100.3)")
	omits(t, u.sees("e", "router (198.51.100.2), at", "aaln/1"), "ds/7")
	omits(t, u.sees("5 j Enter", "NTFY ds/7"), "aaln/1")
	omits(t, u.sees("e", "router (198.51.100.3), after", "ds/7"), "aaln/1")
	omits(t, u.sees("6 Enter", "NTFY aaln/1"), "ds/7")
	omits(t, u.sees("7 G Enter", "NTFY ds/7"), "aaln/1")
	u.sees("4", "aaln/1@router (198.51.100.2)", "ds/7@router (198.51.100.3)")
}

func TestSavingTakesTheMarkedRows(t *testing.T) {
	u := onSample(t, "outage")
	u.sees("2 s Space j Space w 3 Enter w", "Saved proof")
	if got := fmt.Sprint(u.saved); got != "[[1] [] false [1 3] [] true [] [1] true]" {
		t.Errorf("saved %s", got)
	}
}

func TestHelpListsEveryBinding(t *testing.T) {
	u := onSample(t, "outage")
	u.sim.SetSize(80, 90)
	help := u.sees("1 ?", "In a ladder", "Shift-Tab")
	for _, b := range bindings {
		mentions(t, help, strings.TrimPrefix(b.keys, "Backtab"), b.help)
	}
}

func TestCapturedTextIsNoMarkup(t *testing.T) {
	u := sitDown(t, scenariotest.Database(t, scenariotest.Compile(t, scenariotest.Hostile).Packets), nil)
	omits(t, u.sees("2 Enter", "[red]", `\x1b[31m`), "\x1b")
	u.sees("6 j Enter", "D: ([2-9]xx|[T])")
}

func TestFirstScreenComesBeforeTheInputIsRead(t *testing.T) {
	read := make(chan struct{})
	u := sitDown(t, scenariotest.Database(t, nil), read)
	u.draw()
	mentions(t, u.shown(), "Reading test.pcap", "12% of 900 MB")
	soFar := scenariotest.AnalyzeFiles(t, scenariotest.SamplePath("outage"))
	u.SoFar = func() *Glimpse { return &Glimpse{soFar.Overview, soFar.Incidents} }
	u.draw()
	mentions(t, u.shown(), "12% of 900 MB", "So far: 1 incident, in ", "Agent 192.0.2.1 is down")
	soFar.Incidents = nil
	u.draw()
	mentions(t, u.shown(), "So far: no incident yet", "may change")
	close(read)
	u.sees("", "No MGCP found")
}

func TestLiveViewFollowsAndPauses(t *testing.T) {
	packets := scenariotest.Sample(t, "outage").Packets
	run := scenariotest.StartLive(t, live.Options{})
	u := sitDown(t, run.Database, nil)
	await := func(text string) {
		t.Helper()
		rig.Eventually(func() bool { u.poll(); return strings.Contains(u.press(""), text) })
		u.sees("", text)
	}
	u.press("6")
	run.Send(packets[:10])
	await("5 of 5")
	u.sees("p", "PAUSED")
	run.Send(packets[10:])
	run.End()
	u.poll()
	u.sees("", "5 of 5")
	u.press("p")
	await("20 of 20")
}

func TestAnyKeysAtAnySize(t *testing.T) {
	var keys []string
	for _, b := range bindings {
		if b.action != quit {
			keys = append(keys, strings.Fields(b.keys)[0])
		}
	}
	keys = append(keys, "Enter", "Enter", "j", "j", "e", "6", "3", "2")
	random := rand.New(rand.NewPCG(8, 8))
	for _, sample := range []string{"outage", "healthy-handover", "healthy-fax-t38"} {
		u := onSample(t, sample)
		for range 700 {
			if random.IntN(12) == 0 {
				u.sim.SetSize(1+random.IntN(170), 1+random.IntN(40))
			}
			u.press(keys[random.IntN(len(keys))])
		}
		u.sim.SetSize(80, 24)
		u.sees("Enter 1", "1 Incidents", "? help")
	}
}
