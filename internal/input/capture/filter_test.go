package capture_test

import (
	"bytes"
	"fmt"
	"os/exec"
	"strings"
	"testing"

	"github.com/mgcpdump/mgcpdump/internal/input/capture"
	"github.com/mgcpdump/mgcpdump/internal/session/pipeline"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenario"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenariotest"
	"github.com/mgcpdump/mgcpdump/internal/testkit/testenv"
)

func TestTheRecommendedFilterKeepsEveryTagAndTunnel(t *testing.T) {
	packets := scenariotest.Compile(t, "ca>gw AUEP aaln/1\ngw>ca icmp\ngw:4000>gw2:5000 rtp 0 20ms").Packets
	tcp := func(port int) record {
		return record{scenario.Start, capture.LinkEthernet, inner(ipv4(6, halves(be, 50000, port), make([]byte, 16)))}
	}
	wanted := []record{tcp(2428)}
	for _, w := range wrappings {
		if w.link == capture.LinkEthernet {
			wanted = append(wanted, w.records(packets)...)
		}
	}
	tcpdump := exec.Command(testenv.Tool(t, "tcpdump"), "-r", "-", "-w", "-", capture.Filter)
	tcpdump.Stdin = bytes.NewReader(pcap(append(wanted, tcp(22))))
	kept, err := tcpdump.Output()
	const fileHeader = 24
	if err != nil || !bytes.Equal(kept[fileHeader:], pcap(wanted)[fileHeader:]) {
		t.Errorf("%d bytes of %d are kept: %v", len(kept), len(pcap(wanted)), err)
	}
}

// The start of UDPTL is a sequence number, which in time looks like every tunnel's flags.
func TestFaxOnATunnelsPortIsNoTunnel(t *testing.T) {
	for _, port := range []int{4500, 4789, 6081, 8472} {
		var records []record
		for sequence := range 1 << 16 {
			page := join([]byte{0xd0, 1, 0xe0, 0, 39}, bytes.Repeat([]byte{byte(sequence), 0, 8, 0}, 10))
			udptl := join(halves(be, sequence), []byte{byte(len(page))}, page, []byte{0, 0})
			records = append(records, record{scenario.Start, capture.LinkRaw, udp(port, udptl)})
		}
		reader, err := capture.Open([]string{"-"}, capture.Options{Stdin: bytes.NewReader(pcap(records))})
		scenariotest.Must(t, err)
		media := 0
		_, err = reader.Run(t.Context(), capture.NewDecoder(pipeline.Wanted(true), func(b *capture.Batch) *capture.Batch {
			for i := range b.Datagrams {
				if b.Datagrams[i].Kind == capture.Media {
					media++
				}
			}
			return b
		}))
		if err != nil || media != len(records) {
			t.Errorf("on port %d, %d of %d packets are media: %v", port, media, len(records), err)
		}
	}
}

func TestIPsecBehindANATIsStillExplained(t *testing.T) {
	esp := record{scenario.Start, capture.LinkRaw, udp(4500, []byte(strings.Repeat("\x17", 60)))}
	mentions(t, []string{fmt.Sprint(analyse(t, pcap([]record{esp})).Empty)}, "there is IPsec")
}
