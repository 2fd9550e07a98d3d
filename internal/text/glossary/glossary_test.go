package glossary_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/mgcpdump/mgcpdump/decode"
	"github.com/mgcpdump/mgcpdump/internal/text/glossary"
)

// read tells each entry as its word and the first word of its kind, and marks what is not known.
func read(text string) string {
	var told []string
	for words := glossary.Split(text); len(words) > 0; {
		found, used := glossary.Read(words)
		if len(found) == 0 {
			told = append(told, words[0]+"?")
		}
		for _, entry := range found {
			told = append(told, entry.Word+"="+strings.Trim(strings.Fields(entry.Kind)[0], ","))
		}
		words = words[used:]
	}
	return strings.Join(told, " ")
}

func TestWordsAreReadAsTheyArePrinted(t *testing.T) {
	for text, want := range map[string]string{
		"L/hd(N)":                           "L/hd=event N=action L=package",
		"FXR/t38(start)":                    "FXR/t38=event start=parameter FXR=package",
		"vbd/gwvbd(stop, rc=SIL, co":        "vbd/gwvbd=event stop=parameter rc=parameter SIL=VBD VBD=package",
		"hd(E(S(dl),D(xx)))":                "hd=event E=action S=parameter dl=event D=parameter",
		"D/[0-9#*T](D)":                     "D/[0-9#*T]=event D=action D=package",
		"G/rt@1A":                           "G/rt=event G=package",
		"RM: forced FTT":                    "RM=parameter forced=restart FTT=T.30",
		"rm:restart":                        "RM=parameter restart=restart",
		"E:901 403":                         "E=parameter 901=reason 403=return",
		"E: 000":                            "E=parameter 000=reason",
		"E: 950":                            "E=parameter 950=reason",
		"O: 5,T 403":                        "O=parameter 5=event T=event 403=return",
		"X: 1 N: ca@host RSIP":              "X=parameter N=parameter RSIP=command",
		"C: NTFY":                           "C=parameter NTFY=command",
		"L: p:20, a:PCMU;RED":               "L=parameter p=local a=local PCMU=codec RED=codec",
		"a:image/t38":                       "a=local image/t38=fax",
		"P: PL=4":                           "P=parameter PL=counter",
		"BA/S(H,N)":                         "BA/S=parameter H=state N=state",
		"m=audio 4000 RTP/AVP 0 101":        "m=audio=media RTP/AVP=media 0=payload 101=payload",
		"RED":                               "RED=package RED=codec",
		"5XX 500:3":                         "5xx=class 500=return",
		"801":                               "801=return 801=return",
		"801 /BA 801 1001 /red":             "801=return 801=return",
		"Dial tone: Post-dial: Cleared:":    "Dial tone=line dl=event Post-dial=line Cleared=line",
		"high loss, outcome not visible.":   "high loss=in outcome not visible=in",
		"100":                               "100=return 100=ISDN",
		"cause 100 (invalid element)":       "100=ISDN",
		"NSE 200":                           "200=Cisco's",
		"499":                               "499=return",
		"500 endpoint unknown":              "500=return",
		"end not seen, TALK(S)":             "end not seen=outcome end not seen=state TALK(S)=column",
		"reorder tone":                      "ro=event",
		"NSE 192, switch to voiceband data": "192=Cisco's",
		"(likely, finding 1)":               "likely=confidence finding=word",
		"PPS-MPS":                           "PPS=T.30 MPS=T.30",
		"S0/SU0/DS1-0/23":                   "endpoint=MGCP su=part ds1=part",
		"L/zzz Q/hd RM:zzz 1234 -12":        "L/zzz? Q/hd? RM:zzz? 1234? -12?",
	} {
		if got := read(text); got != want {
			t.Errorf("%s: got %s, want %s", text, got, want)
		}
	}
}

func TestEveryCodeHasCausesAndACheck(t *testing.T) {
	var codes []string
	for code := range 1000 {
		codes = append(codes, fmt.Sprintf("%03d", code), fmt.Sprintf("E:%03d", code))
		if code < 128 && (decode.Q850Cause{Value: uint8(code)}).Meaning() != "" {
			codes = append(codes, fmt.Sprint("cause ", code))
		}
	}
	for _, code := range append(codes, "rc=CNG", "rc=ANS", "rc=CT", "rc=Baudot", "rc=TO") {
		found, _ := glossary.Read(glossary.Split(code))
		found = slices.DeleteFunc(found, func(e glossary.Entry) bool { return strings.HasPrefix(e.Kind, "parameter") })
		if len(found) == 0 {
			t.Errorf("%s is not known", code)
		}
		for _, e := range found {
			if isCode := !strings.HasPrefix(e.Kind, "Cisco"); isCode && (e.Causes == "" || e.Check == "" || e.Meaning == "") {
				t.Errorf("%s: %+v", code, e)
			}
		}
	}
}

func FuzzRead(f *testing.F) {
	f.Add(`R: L/hd(E(S(L/dl),R(D/[0-9](D)))), FXR/t38(start, rc="x") L: a:PCMU;G729 m=audio 1 RTP/AVP 0 cause 34 (x) E:901`)
	f.Fuzz(func(t *testing.T, text string) {
		if words := glossary.Split(text); len(words) > 0 {
			if _, used := glossary.Read(words); used < 1 || used > len(words) {
				t.Errorf("%d of %d words are used", used, len(words))
			}
		}
	})
}
