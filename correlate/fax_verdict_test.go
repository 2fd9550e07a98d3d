package correlate_test

import (
	"fmt"
	"strings"
	"testing"
)

// dialogue writes a fax between A, the caller, and B. A word is a T.30 frame or a page; "..." is a timeout.
func dialogue(codec, steps string, carry func(step string) string) string {
	script := fmt.Sprintf(`ca>gw CRCX aaln/1 | C: 1 | M: sendrecv || sdp(gw2:5000 %[1]s) => 200 | I: 1 || sdp(gw:4000 %[1]s)
ca>gw2 CRCX aaln/1 | C: 1 | M: sendrecv || sdp(gw:4000 %[1]s) => 200 | I: 2 || sdp(gw2:5000 %[1]s)
`, codec)
	ways, wait := map[string]string{"A": "gw:4000>gw2:5000", "B": "gw2:5000>gw:4000"}, "+1s"
	for step := range strings.FieldsSeq(steps) {
		side, what, _ := strings.Cut(step, ":")
		switch step {
		case "...":
			wait = "+4.6s"
		case "clear":
			script += "+1.6s ca>gw DLCX aaln/1 | C: 1 | I: 1 => 250\nca>gw2 DLCX aaln/1 | C: 1 | I: 2 => 250\n"
		default:
			script += fmt.Sprintln(wait, ways[side], carry(strings.ReplaceAll(what, ",", " ")))
			if wait = "+1.7s"; what == "page" {
				wait = "+2.1s"
			}
		}
	}
	return script + "+2s idle"
}

func TestT30GivesOneVerdictHoweverItIsCarried(t *testing.T) {
	const start = "B:DIS A:DCS B:CFR A:page "
	sound := func(pt int) func(string) string {
		return func(step string) string { return fmt.Sprint("sound ", pt, " ", step, " 2s") }
	}
	for steps, want := range map[string]string{
		start + "A:EOP B:MCF A:DCN":                                                         "ok 1 14400",
		start + "A:MPS B:MCF ... A:MPS B:MCF A:page A:EOP B:MCF A:DCN":                      "ok 2 14400",
		start + "A:MPS ... A:MPS B:MCF A:page A:MPS B:MCF A:page A:EOP B:MCF":               "ok 3 14400",
		start + "A:PPS-NULL,0,0 B:MCF A:page A:PPS-EOP,0,1 B:MCF A:DCN":                     "ok 1 14400",
		start + "A:PPS-MPS,0,0 B:PPR A:page A:PPS-MPS,0,0 B:MCF A:page A:PPS-EOP,1,0 B:MCF": "ok 2 14400",
		start + "A:EOP B:RTN A:DCS-9600 B:CFR A:page A:EOP B:MCF A:DCN":                     "ok 1 9600",
		start + "A:EOM B:MCF " + start + "A:EOP B:MCF A:DCN":                                "ok 2 14400",
		"B:DIS A:DCS B:FTT A:DCS-9600 B:CFR A:page A:EOP B:MCF A:DCN":                       "ok 1 9600",
		"B:DIS A:DTC B:DCS A:CFR B:page B:MPS A:MCF B:page B:EOP A:MCF B:DCN":               "ok 2 14400",
		"A:PPS-MPS,4,0 B:MCF A:page A:PPS-EOP,5,0 B:MCF A:DCN":                              "ok 6 0",
		start + "A:MPS B:MCF A:page":                                                        "unknown 1 14400 MCF",
		"B:DIS B:CFR ... B:MCF ... B:DCN clear":                                             "unknown 1 0 MCF",
		start + "A:MPS B:MCF A:page clear":                                                  "failed 1 14400 MCF hang-up",
		start + "A:PPS-NULL,0,0 B:MCF A:page A:PPS-EOP,0,1 ... A:PPS-EOP,0,1 ... A:DCN":     "failed 0 14400 PPS-EOP blocked path",
		start + "A:EOP B:MCF ... A:EOP B:MCF ... A:EOP B:MCF ... A:DCN":                     "failed 1 14400 MCF blocked path",
		start + "A:EOP B:RTN A:DCN":                                                         "failed 0 14400 RTN line noise",
		"B:DIS A:DCS B:FTT A:DCS-9600 B:FTT A:DCN":                                          "failed 0 0 FTT line noise",
		start + "A:MPS ... B:DIS A:DCN":                                                     "failed 0 14400 MPS blocked path",
		"B:DIS A:DCS ... B:DIS ... B:DCN A:DCS clear":                                       "failed 0 0 DCS blocked path",
		"B:DIS A:DTC ... A:DIS ... A:DCN":                                                   "failed 0 0 DIS blocked path",
		"B:DIS A:DCN":                                                                       "failed 0 0 DIS a machine",
	} {
		for codec, carry := range map[string]func(string) string{
			"PCMU": sound(0), "PCMA": sound(8), "PCMU+vbd": sound(97),
			"t38": func(step string) string { return strings.Replace("t30 "+step, "t30 page", "page 2s", 1) },
		} {
			call := play(t, dialogue(codec, steps, carry)).call.Legs[0].Call
			v := call.FaxVerdict(call.End)
			got := fmt.Sprintln(v.Outcome, v.Pages, v.Speed, v.Step, v.Cause)
			if strings.HasPrefix(want, "ok") {
				got = fmt.Sprintln(v.Outcome, v.Pages, v.Speed)
			}
			if strings.TrimSpace(got) != want {
				t.Errorf("%s in %s: got %s, want %s", steps, codec, got, want)
			}
		}
	}
}

func TestAnEchoIsNoRepeat(t *testing.T) {
	script := dialogue("PCMU", "B:DIS A:DCS B:CFR A:page A:EOP B:MCF A:DCN", func(step string) string { return "sound 0 " + step + " 2s" })
	for _, frame := range []string{"DCS", "EOP"} {
		script = strings.Replace(script, frame+" 2s\n", frame+" 2s\n+40ms gw2:5000>gw:4000 sound 0 "+frame+"\n", 1)
	}
	call := play(t, script).call.Legs[0].Call
	if v := call.FaxVerdict(0); v.Result() != "1 page confirmed at 14400 bit/s" || v.Setbacks > 0 {
		t.Errorf("%s, with %d setbacks", v.Result(), v.Setbacks)
	}
}

func TestACallingToneCountsOnlyIfSomethingBearsItOut(t *testing.T) {
	for steps, want := range map[string]string{
		"A:CNG B:speech":                "",
		"A:CNG B:speech A:CNG B:speech": "CNG unknown",
		"A:CNG B:ANSam ... clear":       "CNG /ANSam unknown",
		"A:CNG B:speech A:CNG" + strings.Repeat(" ... B:speech", 9) + " clear": "CNG unknown",
		strings.Repeat("A:CNG B:speech ", 12) + "clear":                        "CNG failed",
	} {
		call := play(t, dialogue("PCMU", steps, func(step string) string { return "sound 0 " + step + " 1s" })).call.Legs[0].Call
		if got := strings.TrimSpace(fmt.Sprint(call.Fax.Tones, " ", call.FaxVerdict(call.End).Outcome)); got != want {
			t.Errorf("%s: got %q, want %q", steps, got, want)
		}
	}
}

func TestAnAnswerThatIsBlockedIsNotNoAnswer(t *testing.T) {
	script := dialogue("PCMU", strings.Repeat("A:CNG A:speech ", 12)+"clear", func(step string) string { return "sound 0 " + step + " 1s" })
	script = strings.Replace(script, "I: 1 => 250", "I: 1 => 250 | P: PS=2000, PR=0", 1)
	script = strings.Replace(script, "I: 2 => 250", "I: 2 => 250 | P: PS=2000, PR=2000", 1)
	call := play(t, script).call.Legs[0].Call
	const want = "blocked path from aaln/1@gw2.example.net to aaln/1@gw1.example.net, before the capture point: of 2,000 packets sent, 0"
	if v := call.FaxVerdict(call.End); !strings.Contains(v.Story(), want) {
		t.Errorf("%s: %s", v.Cause, v.Story())
	}
}

func TestALateSwitchIsNamedBesideLineNoise(t *testing.T) {
	for first, want := range map[string]bool{"sound 0 DIS": true, "t30 DIS": false} {
		script := dialogue("PCMU", "B:DIS A:DCS B:FTT A:DCN", func(step string) string { return "t30 " + step })
		call := play(t, strings.Replace(script, "t30 DIS", "rtp 0 20ms\n+20ms gw2:5000>gw:4000 "+first, 1)).call.Legs[0].Call
		if v := call.FaxVerdict(0); strings.Contains(v.Story(), "switch to T.38") != want {
			t.Errorf("%s: %s", first, v.Story())
		}
	}
}

func TestAPathThatDiesAfterDISIsNoV34Fax(t *testing.T) {
	script := dialogue("PCMU", "A:CNG B:DIS clear", func(step string) string { return "sound 0 " + step })
	script = strings.ReplaceAll(strings.Replace(script, "+1.6s", "+30s", 1), "=> 250", "=> 250 | P: PS=1600, PR=40, PL=0")
	call := play(t, script).call.Legs[0].Call
	if v := call.FaxVerdict(call.End); fmt.Sprint(v.Outcome, v.Cause) != "failed blocked path" {
		t.Errorf("%s, %s", v.Outcome, v.Cause)
	}
}

func TestAConfirmationThatMayNotHaveArrivedIsNotEnough(t *testing.T) {
	for arrived, want := range map[int]string{6: "ok", 0: "unknown"} {
		script := dialogue("t38", "B:DIS A:DCS B:CFR A:EOP B:MCF clear", func(step string) string { return "t30 " + step })
		call := play(t, strings.Replace(script, "I: 1 => 250", fmt.Sprint("I: 1 => 250 | P: PL=0, PR=", arrived), 1)).call.Legs[0].Call
		if got := call.FaxVerdict(call.End).Outcome.String(); got != want {
			t.Errorf("%d packets arrived: got %s, want %s", arrived, got, want)
		}
	}
}
