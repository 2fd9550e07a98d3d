package decode_test

import (
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/mgcpdump/mgcpdump/decode"
	"github.com/mgcpdump/mgcpdump/internal/testkit/testenv"
)

// message takes "|" for the end of a line.
func message(text string) *decode.Message {
	m := new(decode.Message)
	m.Parse(strings.ReplaceAll(text, "|", "\r\n")+"\r\n", false)
	return m
}

func equal[T any](t *testing.T, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got  %+v\nwant %+v", got, want)
	}
}

func problems(m *decode.Message) (codes []string) {
	for _, p := range m.Check() {
		codes = append(codes, p.Code.String())
	}
	return codes
}

func TestFirstLines(t *testing.T) {
	for _, text := range []string{"CRCX 17 aaln/1@gw MGCP 1.0", "crcx  17\taaln/1@gw mgcp 0.1 ", "CRCX 0017 aaln/1@gw MGCP 1.0 NCS 1.0"} {
		m := message(text)
		equal(t, fmt.Sprint(m.Verb, m.Transaction, m.Endpoint, problems(m)), "CRCX 17 aaln/1@gw []")
	}
	m := message("801 17 /BA no such thing")
	words := m.FirstLine()
	equal(t, m.Kind, decode.Response)
	equal(t, fmt.Sprint(m.Code, m.Transaction, " ", words.Package, " ", words.Comment), "801 17 BA no such thing")
	equal(t, []bool{message("000 5").IsAck(), message("100 5").IsProvisional(), message("250 5 ").IsSuccess()}, []bool{true, true, true})
}

func TestSniff(t *testing.T) {
	for payload, want := range map[string]bool{
		"RSIP 1 *@gw MGCP 1.0\n": true, "200 1\n": true, "200 81 \n": true,
		"": false, "SIP/2.0 200 OK\r\n": false, "INVITE sip:a@b SIP/2.0\r\n": false, "220 ready\r\n": false,
		"MEGACO/1 [192.0.2.1]\n": false, "\x80\x00\x00\x01": false,
	} {
		if decode.Sniff([]byte(payload), false) != want {
			t.Errorf("%q: want %v", payload, want)
		}
	}
}

func TestPiggybackedMessagesSplit(t *testing.T) {
	for _, end := range []string{"\n", "\r\n"} {
		first, rest := decode.Split("200 1 OK" + end + "." + end + "NTFY 2 a@b MGCP 1.0" + end + "O: D/1." + end)
		second, rest := decode.Split(rest)
		equal(t, []string{strings.Fields(first)[1], strings.Fields(second)[6], rest}, []string{"1", "D/1.", ""})
	}
}

func TestCutMessagesAreKnownAsCut(t *testing.T) {
	var m decode.Message
	m.Parse("200 394425", true)
	equal(t, fmt.Sprint(m.IDCut, " ", m.FirstLine().Transaction, problems(&m)), "true 394425[cut-short]")
	m.Parse("RQNT 5 a@b MGCP 1.0\nX: 1\nQ: lo", true)
	equal(t, []bool{m.IDCut, m.Has(decode.KeyRequestID), m.Has(decode.KeyQuarantine)}, []bool{false, true, false})
}

func TestValuesAreFoundAnywhere(t *testing.T) {
	for _, padding := range []int{0, 65_450, 70_000} {
		var m decode.Message
		m.Parse("\r\n RSIP 1 a@b MGCP 1.0\nX-Pad: "+strings.Repeat("x", padding)+"\nX:\t1 \nRM: forced\nx: 2\nS:\nE: 900\x00", false)
		var got []string
		for _, key := range []decode.Key{decode.KeyRequestID, decode.KeyRestartMethod, decode.KeySignals, decode.KeyReason, decode.KeyMode} {
			got = append(got, m.Value(key))
		}
		equal(t, got, []string{"1", "forced", "", "900", ""})
	}
}

func TestDamageIsNotedAndTheRestIsRead(t *testing.T) {
	m := message("RQNT 1 a@b MGCP 1.0|nonsense|X-Vendor: kept|x: 5")
	equal(t, problems(m), []string{"bad-parameter-line"})
	equal(t, slices.Collect(m.Params()), []decode.Param{
		{Key: decode.KeyOther, Name: "X-Vendor", Value: "kept"}, {Key: decode.KeyRequestID, Name: "x", Value: "5"},
	})
	deep := strings.Repeat("L/hd(E(R(", 100) + strings.Repeat(")))", 100)
	for text, want := range map[string]string{
		"RQNT 1 a@b MGCP 1.0|R: L/hd(N":                                      "unbalanced",
		"RQNT 1 a@b MGCP 1.0|R: " + deep:                                     "too-deep",
		"RQNT 1 a@b MGCP 1.0|Q: sideways":                                    "bad-value",
		"EPCF 1 mg@b MGCP 1.0|RED/EL: a/[1-999999999]":                       "range-too-large",
		"EPCF 1 mg@b MGCP 1.0|RED/MP: TF":                                    "map-without-list",
		"EPCF 1 mg@b MGCP 1.0|RED/EL: a/[1-2]|RED/MP: TFT":                   "map-too-long",
		"EPCF 1 a/1@b MGCP 1.0|RED/EL: a/[1-2]":                              "list-on-other-endpoint",
		"RQNT 1 a@b MGCP 1.0|RED/R: reset":                                   "reset-outside-epcf",
		"NTFY 1 a@b MGCP 1.0|O: vbd/gwvbd(start)":                            "vbd-without-reason",
		"200 1|BA/C: 01":                                                     "report-without-list",
		"200 1|BA/EL: a/[1-3]|BA/C: 01":                                      "report-length",
		`CRCX 1 a@b MGCP 1.0|L: a:PCMU, gpmd/gpmd:"PCMU:2 vbd=yes"`:          "no-such-instance",
		"200 1||v=0|c=IN IP4 192.0.2.1|m=audio 4 RTP/AVP 0|a=gpmd:9 vbd=yes": "no-such-payload-type",
	} {
		if got := problems(message(text)); !slices.Contains(got, want) {
			t.Errorf("%.60s: got %v, want %s", text, got, want)
		}
	}
}

func TestParsingAllocatesNothingOnceWarm(t *testing.T) {
	var m decode.Message
	text := message("CRCX 1 aaln/1@gw MGCP 1.0|C: 1|L: a:PCMU|M: sendrecv||v=0|m=audio 4 RTP/AVP 0").Raw
	equal(t, testing.AllocsPerRun(10, func() { m.Parse(text, false) }), 0)
}

func TestRFCExamples(t *testing.T) {
	files, _ := filepath.Glob(filepath.Join(testenv.Shared(t, "spec/examples"), "rfc*.txt"))
	count := 0
	for _, path := range files {
		text, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		for _, block := range strings.Split("\n"+string(text), "\n### ")[1:] {
			label, datagram, _ := strings.Cut(block, "\n")
			for datagram += "\n"; datagram != ""; count++ {
				var m decode.Message
				var first string
				first, datagram = decode.Split(datagram)
				m.Parse(first, false)
				errs := strings.Contains(label, "[rfc-error") || strings.Contains(label, "[incomplete")
				blamed := len(m.Check()) > 0 && !errs
				if m.Kind == decode.Unreadable || blamed {
					t.Errorf("%s %s: %v", filepath.Base(path), label, m.Check())
				}
			}
		}
	}
	equal(t, count, 237)
}

func TestRFCFragments(t *testing.T) {
	text, err := os.ReadFile(testenv.Shared(t, "spec/examples/fragments.tsv"))
	if err != nil {
		t.Fatal(err)
	}
	for line := range strings.Lines(string(text)) {
		where, fragment, _ := strings.Cut(strings.TrimSpace(line), "\t")
		var m decode.Message
		m.Parse("200 1\n"+fragment+"\n", false)
		found := slices.DeleteFunc(m.Check(), func(p decode.Problem) bool { return p.Code.IsViolation() }) // those need the other lines
		isInvalid := strings.Contains(fragment, "ds1-[1-3]/[1-24]") && strings.HasPrefix(fragment, "ba/el")
		if isInvalid != (len(found) > 0) && !strings.HasSuffix(fragment, "...") {
			t.Errorf("%s %q: %v", where, fragment, found)
		}
	}
}
