package decode_test

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"github.com/mgcpdump/mgcpdump/decode"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenario"
)

func TestNames(t *testing.T) {
	for pair, want := range map[[2]string]bool{
		{"*", "ds/e1-1/4"}: true, {"ds/*/4", "ds/e1-1/4"}: true, {"AALN/[1-3,7]", "aaln/7"}: true, {"ds/e1-[1-2]/*", "ds/e1-2/30"}: true,
		{"aaln/[1-3,7]", "aaln/4"}: false, {"aaln/1", "aaln/10"}: false, {"aaln/*", "ds/1"}: false,
	} {
		if decode.MatchLocal(pair[0], pair[1]) != want {
			t.Errorf("%q: want %v", pair, want)
		}
	}
	names, _ := decode.ExpandLocal(nil, "e[1-2]/[3,5]")
	equal(t, names, []string{"e1/3", "e1/5", "e2/3", "e2/5"})
	_, fits := decode.ExpandLocal(nil, "[1-9999]/[1-9999]/[1-9999]/[1-9999]/[1-9999]")
	equal(t, fits, false)
	addr := netip.MustParseAddr("2001:db8::1")
	equal(t, decode.ParseEntity("ca@[2001:db8::1]:2728"), decode.Entity{Local: "ca", Host: "2001:db8::1", Port: 2728, Addr: addr})
}

func TestEmbeddedRequest(t *testing.T) {
	events := decode.ParseRequestedEvents("L/hd(A, E(S(L/dl), R(L/hu(N), D/[0-9#](D)), D((1xx|2x.T)))), L/hf")
	embedded := events[0].Actions[1].Embedded
	names := []string{events[1].Name, embedded.Signals[0].Name, embedded.Events[1].Name, embedded.Events[1].Actions[0].Name}
	equal(t, names, []string{"hf", "dl", "[0-9#]", "D"})
	equal(t, embedded.DigitMap, []string{"1xx", "2x.T"})
}

func TestSimpleValues(t *testing.T) {
	acks, _ := decode.AppendAcks(nil, "4-6, 9")
	equal(t, acks, []decode.IDRange{{First: 4, Last: 6}, {First: 9, Last: 9}})
	quarantine, _ := decode.ParseQuarantine("discard,loop")
	equal(t, quarantine, decode.Quarantine{Loop: true, Discard: true})
	counters := decode.ParseCounters("PS=10, PL=2, FXR/PGS=3, X-A=1")
	equal(t, []int64{counters.PacketsSent, counters.PacketsLost, counters.PagesSent, counters.Jitter}, []int64{10, 2, 3, -1})
	equal(t, decode.ParseRestartMethod("lck/LOCKSTEP"), decode.Lockstep)
	equal(t, decode.CodecName("audio/G.711u"), "PCMU")
}

func TestRedirectMapSelects(t *testing.T) {
	selection, _ := message("EPCF 1 mg@gw MGCP 1.0|RED/EL: t/[1-4]|RED/MP: FTT|RED/EL: u/9").Selection()
	equal(t, selection.Names, []string{"t/2", "t/3", "u/9"})
}

func TestBulkAuditSpreadsOut(t *testing.T) {
	entries, sound := message("200 1|BA/EL: c/[1-3]|BA/C: 021|BA/M: 02BRC|BA/S: OTF").BulkReport()
	equal(t, fmt.Sprint(entries, sound), "[{c/1 0 [] 79} {c/2 2 [sendrecv recvonly] 84} {c/3 1 [confrnce] 70}] true")
	entries, _ = message("200 1|BA/EL: c/[1-2]|BA/M: B" + strings.Repeat("S", 11) + "B").BulkReport()
	equal(t, []int{len(entries[0].Modes), len(entries[1].Modes)}, []int{11, 1}) // B is eleven, and then a mode
}

func TestCodecInstances(t *testing.T) {
	codecs := decode.ParseCodecs(`a:PCMA;RED;PCMA, gpmd/gpmd:"PCMA:2 vbd=yes", fmtp:"RED PCMA:2/PCMA:2"`)
	equal(t, codecs, []decode.Codec{{Name: "PCMA"}, {Name: "RED", Fmtp: "PCMA:2/PCMA:2"}, {Name: "PCMA", VBD: true, GPMD: "vbd=yes"}})
	options := decode.ParseFaxOptions("t38-loose;gw[image/t38|audio/PCMU];off")
	methods := []decode.FaxMethod{options[0].Method, options[1].Method, options[2].Method}
	equal(t, methods, []decode.FaxMethod{decode.FaxT38Loose, decode.FaxGateway, decode.FaxOff})
	equal(t, options[1].Types, []string{"image/t38", "audio/PCMU"})
}

func TestTransitions(t *testing.T) {
	events := slices.Collect(decode.Events("vbd/gwvbd(start, codec=audio/PCMU, rc=/ANSam, coord=v152ptsw), T38(failure)"))
	equal(t, events[0].Transition(), decode.Transition{
		Procedure: decode.GatewayVBD, Phase: decode.Start, Reason: "/ANSam", Codec: "audio/PCMU", Coordination: "v152ptsw",
	})
	equal(t, events[1].Transition(), decode.Transition{Procedure: decode.T38, Phase: decode.Failure})
}

const description = "v=0\r\no=- 1 1 IN EPN aaln/1\nm=audio 4000 RTP/AVP 18 96 97\nc=IN IP4 192.0.2.9\n" +
	"a=rtpmap:96 RED/8000\na=fmtp:96 97/97\n" +
	"a=rtpmap:97 PCMU/8000\na=gpmd:97 vbd=yes\na=X-sqn:0\na=X-cap: 1 image udptl t38\na=X-cpar: a=T38FaxVersion:0\n"

func TestSDP(t *testing.T) {
	var sdp decode.SDP
	sdp.Parse(description)
	audio := &sdp.Media[0]
	primary := audio.Primary(*audio.Format(96))
	got := fmt.Sprintln(audio.Addr, audio.Port, audio.Formats[0].Codec, primary.Codec, primary.VBD, audio.IsT38(), sdp.OffersT38())
	equal(t, len(sdp.Problems), 0)
	equal(t, got, "192.0.2.9 4000 G729 PCMU true false true\n")
	sdp.Parse("v=0\nc=IN IP6 2001:db8::9\nm=image 4000 udptl t38\na=T38FaxVersion:2\na=t38maxbitrate:9600\n")
	equal(t, fmt.Sprint(len(sdp.Media), sdp.Media[0].IsT38(), sdp.Media[0].T38.Version, sdp.Media[0].T38.MaxBitRate), "1 true 2 9600")
}

const udptl = "\x00\x07\x0c\xc0\x02\x80\x00\x05\xff\xc8\xc1\x00\x60\x1e\x40\x00\x01\x01\x06"

func TestMediaHeaders(t *testing.T) {
	packet, ok := decode.ParseUDPTL([]byte(udptl))
	fields, _ := decode.AppendFaxFields(nil, packet.Primary, 0)
	frame, _ := decode.ParseFaxFrame(fields[0].Data)
	endsWell := fields[1].Type == decode.HDLCGoodSignalEnd
	got := fmt.Sprint(ok, packet.Sequence, packet.Earlier(1)[0], frame.Signal, frame.Speed, frame.EndsPage, endsWell)
	equal(t, got, "true 7 6 DCS 9600 false true")

	rtp := scenario.RTP(96, 5, 0, 9)
	_, ok = decode.ParseUDPTL(rtp)
	header, payload, _ := decode.ParseRTP(rtp)
	equal(t, fmt.Sprint(ok, header.PT, header.Sequence, header.SSRC, len(payload)), "false 96 5 9 160")
	equal(t, fmt.Sprint(decode.ParseRedundancy([]byte{0xe1, 2, 0x80, 0xa0, 97})), "97 1 true")
}

func TestAWideRangeCostsOnlyWhatIsSaidOfIt(t *testing.T) {
	for _, text := range []string{
		"EPCF 1 mg@gw MGCP 1.0\nRED/EL: a/[1-65000]\nRED/MP: FT\n",
		"EPCF 1 mg@gw MGCP 1.0\nRED/EL: a/[1-65000]\n",
		"200 1 OK\nBA/EL: a/[1-65000]\nBA/C: 01\n",
	} {
		var m decode.Message
		m.Parse(text, false)
		var selection decode.Selection
		var entries []decode.AuditEntry
		allocations := testing.AllocsPerRun(1, func() {
			selection, _ = m.Selection()
			entries, _ = m.BulkReport()
			m.Check()
		})
		if chosen := len(selection.Names) + len(selection.Patterns); allocations > 2000 || chosen != 1 && len(entries) < 2 {
			t.Errorf("%q: %v and %d entries, in %.0f allocations", text, selection, len(entries), allocations)
		}
	}
}
