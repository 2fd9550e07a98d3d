package textlog_test

import (
	"fmt"
	"os/exec"
	"strings"
	"testing"

	"github.com/mgcpdump/mgcpdump/analyze"
	"github.com/mgcpdump/mgcpdump/internal/session/pipeline"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenariotest"
	"github.com/mgcpdump/mgcpdump/internal/testkit/testenv"
)

const (
	create      = "CRCX 8 ds/1@gw MGCP 1.0"
	asteriskLog = "[Jun  2 08:00:0%d] DEBUG[9] chan_mgcp.c: %s\n"
	osmoLog     = "2025060208000%d000 DLMGCP DEBUG MGW(mgw) %s (mgcp_client.c:1)\n"
	osmoSocket  = "r=10.0.0.2:2427<->l=10.0.0.1:2727"
	osmoCreate  = "Tx MGCP: " + osmoSocket + `: len=60 'CRCX 8 rtpbridge/*@mgw MGCP 1.0\r\nC: 1\r\nL: '...`
	onEthernet  = "08:00:00.000000 de:75:a0:1c:3e:31 > 92:8f:7d:88:7d:03, ethertype IPv4 (0x0800), length 95: "
	treeHeaders = "Frame %d: 90 bytes on wire\nInternet Protocol Version 4, Src: 10.0.0.%d, Dst: 10.0.0.%d\n" +
		"User Datagram Protocol, Src Port: 2427, Dst Port: 2427\nMedia Gateway Control Protocol\n"
)

func asterisk(second int, text string) string { return fmt.Sprintf(asteriskLog, second, text) }
func osmo(second int, text string) string     { return fmt.Sprintf(osmoLog, second, text) }

func grepped(second int) string {
	const banner = "00001000.000 |08:00:%d.000 |AppInfo  |MGCPHandler %s: 10.0.0.2\n"
	return fmt.Sprintf(banner+"CRCX %[1]d ds/1@gw MGCP 1.0\n", second, "send msg SUCCESSFULLY to") +
		fmt.Sprintf(banner, second, "received msg from")
}

func listed(second, from int, text string) string {
	return fmt.Sprintf("1 %d.000001 10.0.0.%d → 10.0.0.%d MGCP 90 %s\n", second, from, 3-from, text)
}

func heldCall(mode string) string {
	const sdp = "\n\nv=0\nc=IN IP4 10.0.0.%d\nm=audio 4000 RTP/AVP 0\n\n"
	return fmt.Sprintf(create+"\nC: 1\nM: sendrecv"+sdp+"200 8 OK\nI: a"+sdp, 9, 2) +
		"MDCX 9 ds/1@gw MGCP 1.0\nI: a\nM: " + mode + "\n200 9 OK\nDLCX 10 ds/1@gw MGCP 1.0\nI: a\n250 10 OK\nP: PS=2000, PR=0\n"
}

// pastes each want "messages, unanswered, untimed, unread lines" and the findings.
var pastes = []struct{ name, log, want string }{
	{"tshark's list", "1 0.000000 10.0.0.1 → 10.0.0.2 MGCP 90 " + create + "\n2 0.020000 10.0.0.2 → 10.0.0.1 MGCP 60 502 8 no\n",
		"2 0 0 0 command-failed"},
	{"an old list, without lengths", "0.000000 agent -> gw MGCP " + create + "\n0.020000 gw -> agent MGCP/SDP 200 8 OK\n", "2 0 0 0"},
	{"Wireshark's CSV", `"1","0.000000","10.0.0.1","10.0.0.2","MGCP","90","` + create + `"` + "\n" +
		`"2","0.500000","10.0.0.1","10.0.0.2","MGCP","90","` + create + `, Duplicate Request 8"` + "\n" +
		`"3","0.501000","10.0.0.2","10.0.0.1","ICMP","99","Destination unreachable (Port unreachable)"` + "\n", "2 1 0 0 gateway-unreachable"},
	{"a tree", fmt.Sprintf(treeHeaders, 1, 1, 2) + "    CRCX (CreateConnection)\n    Transaction ID: 8\n    Endpoint: ds/1@gw\n" +
		"    Version: MGCP 1.0\n    Parameters\n        CallId (C): 1\n\n" + fmt.Sprintf(treeHeaders, 2, 2, 1) +
		"    Response Code: No resources. (502)\n    Transaction ID: 8\n", "2 0 2 0 command-failed"},
	{"a tree that is folded", fmt.Sprintf(treeHeaders, 1, 1, 2), "0 0 0 1"},
	{"a row with its folded tree", "1 0.000000 10.0.0.1 10.0.0.2 MGCP 90 " + create + "\n\n" + fmt.Sprintf(treeHeaders, 1, 1, 2), "1 1 0 0"},
	{"Cisco's sniffer", "08:00:00.000000 10.0.0.1:2727 10.0.0.2:2427 MGCP...... -> " + create + "\nC: 1\n" +
		"08:00:00.020000 10.0.0.2:2427 10.0.0.1:2727 MGCP...... -> 502 8 no\n", "2 0 0 0 command-failed"},
	{"Yate", "20250602080000.000100 <ca:INFO> Sending message from 10.0.0.1:2727 to 10.0.0.2:2427\n-----\n" + create + "\n-----\n" +
		"20250602080000.020100 <ca:INFO> Received 1 message(s) from 10.0.0.2:2427\n-----\n502 8 no\n-----\n", "2 0 0 0 command-failed"},
	{"C5CM", "8:00:5.00000 ------ C5CM --> 10.0.0.2 -- S=2727 - D=2427 --\n" + create + "\n\n" +
		"8:00:5.02000 ------ C5CM <-- 10.0.0.2 -- S=2427 - D=2727 --\n502 8 no\n", "2 0 0 0 command-failed"},
	{"no domain", "CRCX 8 s0/ds1-0/1 SGCP 1.1\nC: 1\n502 8 no\n", "2 0 2 0 command-failed"},
	{"lines run together", "MGCP Packet received from 10.0.0.1:2427---> EPCF 8 *@gw MGCP 1.0 RED/N: ca@b RED/MP: TF <--- " +
		"MGCP Packet sent to 10.0.0.1:2427---> 200 8 <---\n", "2 0 2 0 protocol-violation"},
	{"an unknown prefix", "08:00:00.000 out: " + create + "\n08:00:00.020 in: 502 8 no\n", "2 0 0 0 command-failed"},
	{"a damaged answer", "MGCP Packet sent to 10.0.0.1:2427--->\nRSIP 8 *@gw MGCP 1.0\n<---\nMGCP Packet received from 10.0.0.1:2427--->\n" +
		"200 OK\n<---\n", "2 1 2 0 protocol-violation"},
	{"a damaged answer of one word", "MGCP Packet received from 10.0.0.1:2427--->\n200A\n<---\n", "1 0 1 0"},
	{"an answer that is not read", "MGCP Packet sent to 10.0.0.1:2427--->\nRSIP 8 *@gw MGCP 1.0\n<---\nit said 500 8 no\n", "1 1 1 1"},
	{"Asterisk queues a command, and then sends it", asterisk(0, "Queueing Request:\n"+create+"\n to 10.0.0.2:2427") +
		asterisk(1, "Posting Queued Request:\n"+create+"\n to 10.0.0.2:2427") + asterisk(1, "MGCP read: \n502 8 no\nfrom 10.0.0.2:2427"),
		"2 0 0 0 command-failed"},
	{"only the answer shows that it was sent", asterisk(0, "Queueing Request:\n"+create+"\n to 10.0.0.2:2427") +
		asterisk(1, "MGCP read: \n502 8 no\nfrom 10.0.0.2:2427"), "2 0 0 0 command-failed"},
	{"Asterisk gives up", asterisk(0, "Posting Request:\n"+create+"\n to 10.0.0.2:2427") +
		asterisk(6, "Maximum retries exceeded for transaction 8 on [gw]"), "1 1 0 0 gateway-unreachable"},
	{"Asterisk does not know the gateway", asterisk(0, "MGCP read: \nRSIP 8 *@gw MGCP 1.0\nRM: restart\nfrom 10.0.0.2:2427") +
		asterisk(0, "Gateway 'gw' (and thus its endpoint '*') does not exist"), "1 1 0 0 name-mismatch"},
	{"OsmoMGW has another domain", "Received message: line #00: " + create + "\n" +
		`wrong domain name in endpoint name "ds/1@gw", expecting "mgw"` + "\nGenerated response: line #00: 500 8 FAIL\n",
		"2 0 2 0 name-mismatch"},
	{"Osmocom's client", osmo(0, osmoCreate) + osmo(0, "MGCP client: Rx 200 8 OK"), "2 0 0 0"},
	{"its command is refused, in wrapped lines", strings.ReplaceAll(osmo(0, osmoCreate)+
		osmo(1, "Failed to read: "+osmoSocket+": 111='Connection refused'"), "2727: ", "2727:\n   "), "1 1 0 0 gateway-unreachable"},
	{"its line is cut off", osmo(0, "Tx MGCP: "+osmoSocket) + osmo(1, osmoCreate), "1 1 0 1"},
	{"an error line without its command", osmo(0, "Failed to read: "+osmoSocket+": 111='Connection refused'"), "0 0 0 0 gateway-unreachable"},
	{"retries of a command that is not shown", asterisk(6, "Maximum retries exceeded for transaction 8 on [gw]"),
		"0 0 0 0 transaction-unanswered"},
	{"an unknown gateway alone", asterisk(0, "Gateway 'gw' (and thus its endpoint '*') does not exist"), "0 0 0 0 name-mismatch"},
	{"grep has taken the answers", grepped(10) + grepped(20) + grepped(30) + grepped(40), "4 4 0 3"},
	{"a filter has left first lines", "MGCP Packet received from 10.0.0.1:2427--->\n" + create +
		"\nMGCP Packet sent to 10.0.0.1:2427--->\n200 8 OK\n", "2 0 2 0"},
	{"Yate, quoted and wrapped", "> 20250602080000.000100 <ca:INFO> Sending message from\n10.0.0.1:2727 to 10.0.0.2:2427\n-----\n" + create +
		"\nC: 1\n-----\n", "1 1 0 0"},
	{"tcpdump -e, with a damaged answer", onEthernet + "10.0.0.1.2727 > 10.0.0.2.2427: UDP, length 9\nE..." + create + "\nC: 1\n\n" +
		onEthernet + "10.0.0.2.2427 > 10.0.0.1.2727: UDP, length 9\nE...400 0Busy\n", "2 1 0 0 protocol-violation"},
	{"tcpdump -v quotes a command in an ICMP error", "08:00:00.000000 IP (tos 0xc0, ttl 64)\n" +
		"    10.0.0.2 > 10.0.0.1: ICMP 10.0.0.2 udp port 2427 unreachable, length 110\n\tIP (tos 0x0, ttl 63)\n" +
		"    10.0.0.1.2727 > 10.0.0.2.2427: UDP, length 74\nE..." + create + "\n", "0 0 0 0"},
	{"a tree with counters", fmt.Sprintf(treeHeaders, 1, 2, 1) + "    DLCX (DeleteConnection)\n    Transaction ID: 8\n" +
		"    Endpoint: ds/1@gw\n    Version: MGCP 1.0\n    Parameters\n        ConnectionParameters (P): P: PS=5, PR=5\n", "1 1 1 0"},
	{"a restarted agent in tshark's list", listed(0, 1, "RQNT 1 ds/1@gw MGCP 1.0") + listed(0, 2, "200 1 OK") +
		listed(20, 1, "RQNT 1 ds/1@gw MGCP 1.0") + listed(21, 1, "RQNT 1 ds/1@gw MGCP 1.0") + listed(23, 1, "RQNT 1 ds/1@gw MGCP 1.0"),
		"5 1 0 0 id-collision"},
	{"one-way counters without times", heldCall("sendrecv"), "6 0 6 0 media-one-way"},
	{"the same counters after a hold", heldCall("sendonly"), "6 0 6 0"},
	{"a log has no mirror port", osmo(0, osmoCreate) + strings.ReplaceAll(osmo(5, osmoCreate), "X 8", "X 9") +
		strings.NewReplacer("X 8", "X 10", "080009", "080019").Replace(osmo(9, osmoCreate)) +
		strings.NewReplacer("X 8", "X 11", "080009", "080029").Replace(osmo(9, osmoCreate)), "4 4 0 0 gateway-unreachable"},
}

func TestPastes(t *testing.T) {
	for _, paste := range pastes {
		result := analyse(t, paste.log)
		o := result.Overview
		got := fmt.Sprint(o.Messages, o.Unanswered, o.Untimed, o.UnreadLines)
		for _, f := range result.Findings {
			got += " " + f.Rule
		}
		if got != paste.want {
			t.Errorf("%s: got %q, want %q", paste.name, got, paste.want)
		}
	}
}

func TestTsharkTreeGivesTheFindingsOfItsCapture(t *testing.T) {
	tshark := testenv.Tool(t, "tshark")
	for _, sample := range []string{"outage", "lockstep-stall", "failover-failed"} {
		path := scenariotest.SamplePath(sample)
		want := scenariotest.AnalyzeFiles(t, path)
		for _, form := range [][]string{{"-V"}, {"-P", "-V"}, {"-P", "-O", "mgcp,sdp"}} {
			text, err := exec.Command(tshark, append([]string{"-n", "-r", path}, form...)...).Output()
			scenariotest.Must(t, err)
			got := scenariotest.Analyze(t, text, pipeline.Options{})
			if answer(got) != answer(want) || got.Overview.UnreadLines > 0 || len(scenariotest.Verdicts(got.Findings, analyze.Warning)) == 0 {
				t.Errorf("%s with %s, %d lines unread:\ngot  %s\nwant %s", sample, form, got.Overview.UnreadLines, answer(got), answer(want))
			}
		}
	}
}
