package textlog_test

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/unicode"

	"github.com/mgcpdump/mgcpdump/analyze"
	"github.com/mgcpdump/mgcpdump/decode"
	"github.com/mgcpdump/mgcpdump/internal/input/capture"
	"github.com/mgcpdump/mgcpdump/internal/input/textlog"
	"github.com/mgcpdump/mgcpdump/internal/model"
	"github.com/mgcpdump/mgcpdump/internal/session/pipeline"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenario"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenariotest"
)

// ciscoDebug writes what the first gateway of a scenario would log.
func ciscoDebug(packets []scenario.Packet, stamp func(time.Time) string) string {
	var log strings.Builder
	log.WriteString("gw1#debug mgcp packets\nMedia Gateway Control Protocol packets debugging is on\n")
	for _, p := range packets {
		way, own, peer := "sent to", p.Src, p.Dst
		if p.Dst.Port() == 2427 {
			way, own, peer = "received from", p.Dst, p.Src
		}
		if p.IsMGCP && own.Addr().String() == "198.51.100.1" {
			text := strings.ReplaceAll(string(p.Payload), "\r", "")
			fmt.Fprintf(&log, "%sMGCP Packet %s %s--->\n%s<---\n\n", stamp(scenario.Start.Add(p.Time)), way, peer, text)
		}
	}
	return log.String()
}

func stamped(layout string, shift time.Duration) func(time.Time) string {
	return func(t time.Time) string { return t.Add(shift).Format(layout) }
}

var usualStamp = stamped("*Jan _2 15:04:05.000: ", 0)

func analyse(t *testing.T, log string) *pipeline.Result {
	t.Helper()
	return scenariotest.Analyze(t, []byte(log), pipeline.Options{})
}

func answer(r *pipeline.Result) string {
	o := r.Overview
	return fmt.Sprint(scenariotest.Verdicts(r.Findings, analyze.Info), o.Messages, o.Transactions, o.Retransmissions, o.Calls)
}

func ofFirstGateway(t testing.TB, sample string) []scenario.Packet {
	return slices.DeleteFunc(scenariotest.Sample(t, sample).Packets, func(p scenario.Packet) bool {
		return p.Src.Addr().String() != "198.51.100.1" && p.Dst.Addr().String() != "198.51.100.1"
	})
}

func TestDebugOutputGivesTheFindingsOfItsCapture(t *testing.T) {
	for _, sample := range []string{"outage", "lockstep-stall", "failover-failed"} {
		packets := ofFirstGateway(t, sample)
		log := ciscoDebug(packets, usualStamp)
		got := analyse(t, log)
		want := scenariotest.Analyze(t, scenario.Pcap(packets), pipeline.Options{})
		if answer(got) != answer(want) || len(got.Findings) == 0 {
			t.Fatalf("%s:\ngot  %s\nwant %s", sample, answer(got), answer(want))
		}
		for _, e := range got.Findings[0].Evidence {
			if line := strings.Split(log, "\n")[e.Frame-1]; !decode.Sniff([]byte(line), false) {
				t.Errorf("%s cites line %d, %q", sample, e.Frame, line)
			}
		}
	}
}

func TestLogsAsPeopleSaveThem(t *testing.T) {
	packets := ofFirstGateway(t, "outage")
	clean := ciscoDebug(packets, usualStamp)
	eachLine := func(before, after string) string { return before + strings.ReplaceAll(clean, "\n", after+"\n"+before) }
	encoded := func(order unicode.Endianness, bom unicode.BOMPolicy) string {
		text, _ := unicode.UTF16(order, bom).NewEncoder().String(eachLine("", "\r"))
		return text
	}
	toNewYear := time.Date(2025, 12, 31, 23, 59, 20, 0, time.UTC).Sub(scenario.Start)
	for name, log := range map[string]string{
		"CRLF": eachLine("", "\r"), "CR": strings.ReplaceAll(clean, "\n", "\r"), "BOM": "\ufeff" + clean, "trailing spaces": eachLine("", "   "),
		"UTF-16": encoded(unicode.LittleEndian, unicode.UseBOM), "UTF-16, big-endian": encoded(unicode.BigEndian, unicode.UseBOM),
		"PuTTY": "=~=~=~=~=~=~= PuTTY log 2025.03.14 09:58:00 =~=~=~=~=~=~=\n" + clean, "colour": eachLine("\x1b[32m", "\x1b[0m"),
		"More":   strings.ReplaceAll(clean, "\nX:", "\n --More-- \b\b\b\b\b\b\b\b\b\b          \b\b\b\b\b\b\b\b\b\bX:"),
		"syslog": eachLine("Mar 14 10:00:00 198.51.100.1 4711: ", ""), "quoted in a mail": eachLine("> ", ""),
		"lost markers":     strings.ReplaceAll(clean, "<---\n", ""),
		"other debugs":     strings.ReplaceAll(clean, "\nO:", "\n*Mar 14 10:00:00.000: ISDN Se0/0:23 Q931: RX <- SETUP\nO:"),
		"sequence numbers": ciscoDebug(packets, stamped("000777: Jan _2 15:04:05.000 CET: ", 0)),
		"New Year":         ciscoDebug(packets, stamped("Jan _2 15:04:05.000: ", toNewYear)),
		"midnight":         ciscoDebug(packets, stamped("15:04:05.000: ", toNewYear)),
	} {
		if got, want := answer(analyse(t, log)), answer(analyse(t, clean)); got != want {
			t.Errorf("%s:\ngot  %s\nwant %s", name, got, want)
		}
	}
}

func TestWithoutAClockNoWaitIsJudged(t *testing.T) {
	result := analyse(t, ciscoDebug(ofFirstGateway(t, "outage"), func(time.Time) string { return "" }))
	if o := result.Overview; o.Untimed != o.Messages || o.Transactions != 10 || strings.Contains(answer(result), "lockstep-stall") {
		t.Errorf("%d untimed of %s", o.Untimed, answer(result))
	}
}

func TestWithoutAddressesNoGatewayIsBlamedForNotMoving(t *testing.T) {
	script := scenariotest.RuleCases(t, "failover-failed")[0].Script + "gw>ca RSIP * | RM: disconnected"
	log := ciscoDebug(scenariotest.Compile(t, script).Packets, usualStamp)
	found := analyse(t, regexp.MustCompile(` (to|from) \S+--->`).ReplaceAllString(log, " -")).Findings
	if len(found) != 1 || found[0].Rule != "call-agent-unreachable" || !strings.Contains(found[0].Summary, "does not show whether") {
		t.Errorf("found %v", found)
	}
}

func messages(log string) (found []string) {
	reader := textlog.New(strings.NewReader(log))
	for f := (capture.Frame{}); reader.Next(&f) == nil; {
		clock, src, dst := time.Unix(0, f.Time).UTC().Format("15:04:05.000"), model.AddrPortText(f.Ready.Src), model.AddrPortText(f.Ready.Dst)
		found = append(found, fmt.Sprintf("%d %s %s>%s %q", f.Number, clock, src, dst, f.Ready.Payload))
	}
	return append(found, reader.Format())
}

const audit = "AUEP 9 a/1@gw MGCP 1.0\nF: I\n"

var framings = []struct{ format, log, want string }{
	{"text", "Look at this:\n\n" + audit + "\nThanks", "3 00:00:00.000 >"},
	{"Cisco IOS log", "*Mar 14 10:00:01.250: MGCP Packet received from 192.0.2.1:2427--->\n" + audit + "<---\n",
		"2 10:00:01.250 192.0.2.1:2427>"},
	{"CUCM log", "00000001.000 |10:00:01.250 |AppInfo  |MGCPHandler send msg SUCCESSFULLY to: 198.51.100.1\n" + audit +
		"00000002.000 |10:00:01.251 |SdlSig |AUEP 9\n", "2 10:00:01.250 >198.51.100.1"},
	{"Asterisk log", "[Mar 14 10:00:01] DEBUG[7] chan_mgcp.c: Posting Request:\n" + audit + " to 198.51.100.1:2427\n",
		"2 10:00:01.000 >198.51.100.1:2427"},
	{"OsmoMGW log", "20250314100001250 DLMGCP DEBUG Received message: line #00: AUEP 9 a/1@gw MGCP 1.0 (mgcp_msg.c:67)\n" +
		"20250314100001250 DLMGCP DEBUG Received message: line #01: F: I (mgcp_msg.c:67)\n", "1 10:00:01.250 >"},
	{"tcpdump log", "10:00:01.250000 IP 192.0.2.1.2727 > 198.51.100.1.2427: UDP, length 28\nE..8.\n..@.\t{" + audit,
		"3 10:00:01.250 192.0.2.1:2727>198.51.100.1:2427"},
	{"tcpdump log", "10:00:01.250000 02:00:00:00:00:01 > 02:00:00:00:00:02, ethertype IPv4 (0x0800), length 70: (tos 0x0, ttl 64)\n" +
		"    192.0.2.1.2727 > 198.51.100.1.2427: UDP, length 28\nE..8.{" + audit, "3 10:00:01.250 192.0.2.1:2727>198.51.100.1:2427"},
	{"tcpdump log", "10:00:01.250000 IP 192.0.2.1.2727 > 198.51.100.1.2427: UDP, length 28\n" +
		"\t0x0000:  4500 0038 0001 0000 4011 0000 c000 0201  E..8....@.......\n" +
		"\t0x0010:  c633 6401 0aa7 097b 0024 0000 4155 4550  .3d....{.$..AUEP\n" +
		"\t0x0020:  2039 2061 2f31 4067 7720 4d47 4350 2031  .9.a/1@gw.MGCP.1\n" +
		"\t0x0030:  2e30 0a46 3a20 490a                      .0.F:.I.\n", "2 10:00:01.250 192.0.2.1:2727>198.51.100.1:2427"},
	{"ngrep log", "U 2025/03/14 10:00:01.250000 192.0.2.1:2727 -> 198.51.100.1:2427 #1\n  AUEP 9 a/1@gw MGCP 1.0..F: I..\n",
		"2 10:00:01.250 192.0.2.1:2727>198.51.100.1:2427"},
	{"eMTA log", "2025-3-14,10:00:01.2\nReceived MSG[len=28] from [192.0.2.1:2727]:\n" + audit, "3 10:00:01.200 192.0.2.1:2727>"},
	{"uptime-stamped gateway log", "MGCP received : (from 192.0.2.1, 2727) (1250 ms)\n" + audit, "2 00:00:01.250 192.0.2.1:2727>"},
	{"RestComm log", "10:00:01,250 DEBUG [MgcpMessageDecoder] (mgcp-0) Incoming MGCP message from /192.0.2.1:2727:\n\n" + audit,
		"3 10:00:01.250 192.0.2.1:2727>"},
}

func TestFramingsAddOnlyWhatTheLogSays(t *testing.T) {
	for _, each := range framings {
		if got, want := messages(each.log), []string{fmt.Sprintf("%s %q", each.want, audit), each.format}; !slices.Equal(got, want) {
			t.Errorf("got  %v\nwant %v", got, want)
		}
	}
}

func TestTextWithoutMGCPGetsAdvice(t *testing.T) {
	result := analyse(t, "Port Count\n200 1500\n404 12\nCRCX ??? aaln/1@gw\n")
	notes := strings.Join(result.Overview.Notes, "\n")
	scenariotest.Mentions(t, notes, "debug mgcp packets", "could not read 1 line that looked like MGCP; see line 4")
	if result.Overview.Messages != 0 {
		t.Errorf("%d messages; %s", result.Overview.Messages, notes)
	}
}

func FuzzReader(f *testing.F) {
	for _, each := range framings {
		f.Add(each.log)
	}
	for _, paste := range pastes {
		f.Add(paste.log)
	}
	f.Add("\xff\xfe2\x000\x000\x00 \x001\x00")
	f.Add("Tx MGCP: r=1.2.3.4:5<->l len=9 'CRCX 1 a@b\\r\\n'\n" +
		"DefaultAddressedEnvelope(=> /1.2.3.4:5, 200 1\nI: 1)\nRetransmitting #1 transaction 5 on [gw]\n")
	f.Fuzz(func(t *testing.T, log string) {
		reader := textlog.New(strings.NewReader(log))
		for f := (capture.Frame{}); reader.Next(&f) == nil; {
			if f.Number < 1 || f.Number > int64(len(log)) {
				t.Errorf("a message on line %d", f.Number)
			}
		}
		reader.Notes()
	})
}
