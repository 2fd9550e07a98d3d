package pipeline_test

import (
	"bytes"
	"fmt"
	"os/exec"
	"strings"
	"testing"

	"github.com/google/gopacket"
	"github.com/google/gopacket/pcapgo"

	"github.com/mgcpdump/mgcpdump/decode"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenario"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenariotest"
	"github.com/mgcpdump/mgcpdump/internal/testkit/testenv"
)

// Wireshark does not know the backhaul, so it is given the bare Q.931, under a link type that is kept for such use.
func TestQ931AgreesWithTshark(t *testing.T) {
	const userLinkType = 147
	program := testenv.Tool(t, "tshark")
	var file bytes.Buffer
	w := pcapgo.NewWriter(&file)
	scenariotest.Must(t, w.WriteFileHeader(65535, userLinkType))
	var want []string
	for _, p := range append(scenariotest.Sample(t, "healthy-pri").Packets, oddQ931(t)...) {
		if framed, _ := decode.ParseBackhaul(string(p.Payload)); p.TCP != nil && framed.Kind.IsQ931() {
			size := len(framed.Body)
			scenariotest.Must(t, w.WritePacket(gopacket.CaptureInfo{CaptureLength: size, Length: size}, []byte(framed.Body)))
			want = append(want, q931Fields(framed.Body))
		}
	}
	args := []string{"-r", "-", "-o", `uat:user_dlts:"User 0 (DLT=147)","q931","0","","0",""`, "-T", "fields", "-E", "occurrence=f"}
	for field := range strings.FieldsSeq(`message_type call_ref call_ref_flag channel.number called_party_number.digits
		calling_party_number.digits redirecting_number.digits information_transfer_capability progress_indicator.description
		cause_value cause_location`) {
		args = append(args, "-e", "q931."+field)
	}
	tshark := exec.Command(program, args...)
	tshark.Stdin = &file
	out, err := tshark.Output()
	scenariotest.Must(t, err)
	lines := strings.Split(strings.NewReplacer("True", "1", "False", "0").Replace(string(out)), "\n")
	if len(lines) != len(want)+1 {
		t.Fatalf("tshark gives %d lines for %d messages", len(lines)-1, len(want))
	}
	for i := range want {
		if lines[i] != want[i] {
			t.Errorf("message %d: tshark has %q, and we have %q", i+1, lines[i], want[i])
		}
	}
}

func oddQ931(t *testing.T) []scenario.Packet {
	return scenariotest.Compile(t, `repeat 127
		gw>ca q931 DISCONNECT out 7{i} cause={i}/5
		end
		gw>ca q931 RELEASE in 1 raw=08050380e69931
		gw>ca q931 STATUS in 1 raw=9e0802808008028ae5
		gw>ca q931 INFORMATION in 1 raw=040288901804e981839f raw=6c0281317403218032a1 name=Ann
		gw>ca q931 INFORMATION in 1 raw=04039090a3 progress=3/5`).Packets
}

func q931Fields(body string) string {
	m, _ := decode.ParseQ931(body)
	onlyIf := func(has bool, format string, value uint8) string {
		if !has {
			return ""
		}
		return fmt.Sprintf(format, value)
	}
	channel := m.Element(decode.ChannelElement).Channel().Number
	called, _ := m.Element(decode.CalledElement).Digits()
	calling, _ := m.Element(decode.CallingElement).Digits()
	redirecting, _ := m.Element(decode.RedirectingElement).Digits()
	bearer, _, hasBearer := m.Element(decode.BearerElement).Bearer()
	progress, hasProgress := m.Element(decode.ProgressElement).Progress()
	cause, _, hasCause := m.Element(decode.CauseElement).Cause()
	return strings.Join([]string{
		fmt.Sprintf("0x%02x\t%04x", uint8(m.Type), m.Reference), map[bool]string{true: "1", false: "0"}[m.ToCaller],
		onlyIf(channel != 0, "%d", uint8(channel)), called, calling, redirecting, onlyIf(hasBearer, "0x%02x", uint8(bearer)),
		onlyIf(hasProgress, "0x%02x", uint8(progress)), onlyIf(hasCause, "%d", cause.Value), onlyIf(hasCause, "%d", uint8(cause.Location)),
	}, "\t")
}
