package correlate_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenariotest"
)

// Pieces of scripts, about gateways named router. gw is the old address, and gw2 the new.
const (
	working   = "ca>gw RQNT aaln/1@router | X: 1A2B | R: L/hd => 200\n"
	goodbye   = "gw>ca RSIP *@router | RM: forced => 200\n"
	silent    = "+1s ca>gw*3 AUEP aaln/1@router\n+20s idle\n"
	inCall    = "ca>gw CRCX aaln/1@router | C: A1 | M: sendrecv => 200 | I: 7 || sdp(gw:4000 PCMU)\n"
	registers = "gw2>ca RSIP *@router | RM: restart => 200\n"
	commanded = "ca>gw2 RQNT aaln/1@router | X: 2 | R: L/hd => 200\n"
)

func TestAGatewayThatMovesIsOne(t *testing.T) {
	for name, script := range map[string]string{
		"goodbye, then it registers":          working + goodbye + registers,
		"graceful, then it registers":         working + "gw>ca RSIP aaln/*@router | RM: graceful => 200\n" + registers,
		"goodbye, then it is commanded":       working + goodbye + commanded,
		"silent, then it registers":           working + silent + registers,
		"silent, then it reconnects":          working + silent + "gw2>ca RSIP *@router | RM: disconnected => 200\n",
		"silent, then it is commanded":        working + silent + commanded,
		"two commands before any answer":      working + goodbye + "ca>gw2 AUEP 5 aaln/1@router\n" + commanded + "gw2>ca 200 5 OK\n",
		"a command names its connection":      inCall + "ca>gw2 MDCX aaln/1@router | C: a1 | I: 7 | M: inactive => 200\n",
		"it deletes its connection":           inCall + "gw2>ca DLCX aaln/1@router | C: A1 | I: 7 | E: 900 => 200\n",
		"a Notify names its request":          working + "gw2>ca NTFY aaln/1@router | X: 1a2b | O: L/hd => 200\n",
		"it sends from a second address":      working + "repeat 2\ngw2>ca NTFY aaln/1@router | X: 1A2B | O: L/hd => 200\n" + working + "end\n",
		"it moves away, and later back":       working + goodbye + registers + "gw2>ca RSIP *@router | RM: forced => 200\n" + working,
		"a late copy goes to its old address": working + "+1s ca>gw*3 AUEP 9 aaln/1@router\n+2s " + registers + "ca>gw AUEP 9 aaln/1@router\n",
	} {
		r := play(t, script+"+1s "+"ca>gw AUEP 9 aaln/1@other => 200\n")
		if n := r.Totals(); n.Gateways != 2 || n.Endpoints != 2 || r.SharedNames() != nil {
			t.Errorf("%s: with one other there are %d gateways and %d endpoints, sharing %q", name, n.Gateways, n.Endpoints, r.SharedNames())
		}
	}
}

func TestNamesakesStayTwo(t *testing.T) {
	for name, script := range map[string]string{
		"side by side":                     working + commanded + working,
		"the second registers":             working + registers,
		"both say goodbye":                 working + goodbye + "gw2>ca RSIP *@router | RM: forced => 200\n",
		"only a line said goodbye":         working + "gw>ca RSIP aaln/1@router | RM: forced => 200\n" + registers,
		"only some lines said goodbye":     working + "gw>ca RSIP ds/*@router | RM: forced => 200\n" + registers,
		"the goodbye was taken back":       working + goodbye + "gw>ca RSIP *@router | RM: restart => 200\n" + registers,
		"a call followed the goodbye":      goodbye + inCall + registers,
		"one packet was lost":              working + "+1s ca>gw AUEP aaln/1@router\n+20s " + registers,
		"the first was never heard":        silent + registers,
		"the first was heard again":        working + silent + "gw>ca NTFY aaln/1@router | X: 1A2B | O: L/hd => 200\n" + registers,
		"the agent still tries the first":  working + "+1s ca>gw*4 AUEP aaln/1@router\n" + commanded,
		"both are silent":                  working + silent + "ca>gw2*3 AUEP aaln/1@router\n+20s idle\n",
		"the second refuses":               working + silent + "ca>gw2 AUEP aaln/1@router => 500\n" + commanded,
		"another agent has the second":     working + silent + "ca2>gw2 AUEP aaln/1@router => 200\n",
		"the first comes back":             working + goodbye + registers + "gw>ca RSIP *@router | RM: restart => 200\n" + commanded,
		"the agent goes back to the first": working + silent + commanded + silent + commanded,
		"the same connection id":           inCall + "ca>gw2 MDCX aaln/1@router | C: B2 | I: 7 | M: inactive => 200\n",
		"a short id without its call":      inCall + "ca>gw2 AUCX aaln/1@router | I: 7 | F: M => 200\n",
		"a bare name, long quiet":          working + "+1m " + registers,
		"the same request id": working + "gw>ca NTFY aaln/1@router | X: 1A2B | O: L/hd => 200\n" +
			"gw2>ca NTFY aaln/1@router | X: 1A2B | O: L/hd => 200\n" + commanded + working + commanded,
		"the other leg of its call": inCall + "ca>gw2 MDCX aaln/1@router | C: A1 | I: 7 || sdp(gw:4000 PCMU) => 200\n",
	} {
		r := play(t, script)
		if n := r.Totals().Gateways; n != 2 || !slices.Equal(r.SharedNames(), []string{"router"}) {
			t.Errorf("%s: there are %d gateways, sharing %q", name, n, r.SharedNames())
		}
	}
}

func TestSilenceShowsNoMoveOfASharedName(t *testing.T) {
	const third = "ca>gw3 AUEP aaln/1@router => 200\n"
	for left, want := range map[string]int64{silent: 3, goodbye: 2} {
		if got := play(t, working+third+left+registers).Totals().Gateways; got != want {
			t.Errorf("after %q there are %d gateways, want %d", left, got, want)
		}
	}
}

func TestANameWithADomainMayMoveWithoutAGoodbye(t *testing.T) {
	for script, want := range map[string]int64{
		working + "+1m " + registers + commanded:                                     1,
		working + registers + commanded:                                              2,
		inCall + "+1m " + registers + commanded:                                      2,
		working + "+1m " + registers + working + commanded:                           2,
		working + "+1m gw2>ca RSIP aaln/1@router | RM: restart => 200\n" + commanded: 2,
	} {
		if got := play(t, strings.ReplaceAll(script, "@router", "@gw.example.net")).Totals().Gateways; got != want {
			t.Errorf("%q has %d gateways, want %d", script, got, want)
		}
	}
}

func TestTheCommandThatShowsAMoveActsOnTheOldRecord(t *testing.T) {
	var first, former, answering *correlate.Gateway
	r := &run{Correlator: correlate.New(correlate.Config{}, func(ev *correlate.Event) {
		switch ev.Kind {
		case correlate.GatewayMerged:
			first, former = ev.Gateway, ev.Former
		case correlate.CommandAnswered:
			answering = ev.Gateway
		}
	})}
	script := working + goodbye + "ca>gw2 CRCX aaln/1@router | C: 1 | M: sendrecv => 200 | I: 1\n+200ms ca>gw2 again\n"
	for _, p := range scenariotest.Compile(t, script).Packets {
		r.see(&p)
	}
	if first == nil || first.ID != 1 || answering != first || !former.Forgotten() {
		t.Fatalf("%+v was merged into %+v, and %+v answered", former, first, answering)
	}
	if e := first.Find("aaln/1"); e.State().String() != "in a call" || e.Busy() || len(first.Addrs) != 2 || r.Totals().Retransmissions != 1 {
		t.Errorf("its line is %s, busy %v, at %v, with %+v", e.State(), e.Busy(), first.Addrs, r.Totals())
	}
}

func TestSharedNamesAreSorted(t *testing.T) {
	r := play(t, `ca>gw AUEP a@B => 200
		ca>gw2 AUEP a@b => 200
		ca>gw AUEP a@c => 200
		ca>gw AUEP a@a => 200
		ca>gw2 AUEP a@a => 200
		ca>gw3 AUEP a@a => 200`)
	if got := r.SharedNames(); !slices.Equal(got, []string{"a", "b"}) {
		t.Error(got)
	}
}
