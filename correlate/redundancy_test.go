package correlate_test

import (
	"encoding/binary"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenario"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenariotest"
)

// sending plays a call with the formats given, and returns a function that sends RTP from its gateway.
func sending(t *testing.T, formats string) (r *run, send func(port uint16, pt byte, sequence int, payload []byte)) {
	r = play(t, "ca>gw CRCX aaln/1 | C: 1 | M: sendrecv || sdp(gw2:5000 "+formats+" => 200 | I: 1 || sdp(gw:4000 "+formats)
	p := scenariotest.Compile(t, "+1s gw:4000>gw2:5000 rtp 0 20ms").Packets[0]
	return r, func(port uint16, pt byte, sequence int, payload []byte) {
		p.Time, p.Dst = time.Second+time.Duration(sequence%500)*20*time.Millisecond, netip.AddrPortFrom(p.Dst.Addr(), port)
		p.Payload = slices.Concat(scenario.RTP(pt, uint16(sequence), p.Time, 1)[:12], payload)
		r.see(&p)
	}
}

// inRED puts the block before it in front of a block.
func inRED(pt byte, earlier, block []byte) []byte {
	header := binary.BigEndian.AppendUint32(nil, 1<<31|uint32(pt)<<24|160<<10|uint32(len(earlier)))
	return slices.Concat(header, []byte{pt}, earlier, block)
}

func TestSoundIsHeardThroughLossThatREDRepairs(t *testing.T) {
	r, send := sending(t, "RED PCMU+vbd)")
	sound := slices.Concat(scenario.V21(-15, "\xff\xc8\x01\x00\x77\x1e"), scenario.Silence(time.Second))
	blocks := slices.Collect(slices.Chunk(sound.G711(false), 160))
	for i := 1; i < len(blocks); i++ {
		if i%3 != 0 {
			send(5000, 96, i, inRED(97, blocks[i-1], blocks[i]))
		}
	}
	if fax, s := r.call.Fax, r.call.Legs[0].Sent; fax.LastSignal.String() != "DIS" || s.DataLost > 0 || s.Lost == 0 {
		t.Errorf("heard %q, with %d of %d lost packets unrepaired", fax.LastSignal, s.DataLost, s.Lost)
	}
}

func TestT38InRTPIsRepairedByRED(t *testing.T) {
	r, send := sending(t, "RED PCMU) | m=audio 5000 RTP/AVP 110 111 | a=rtpmap:110 t38/8000 | a=rtpmap:111 RED/8000 | a=fmtp:111 110/110")
	ifps := []string{"\x00", "\x06", "\xc0\x01\x80\x00\x01\xff\xc8", "\xc0\x01\x80\x00\x00\x21", "\xc0\x01\x40"}
	for _, i := range []int{1, 2, 4} {
		send(5000, 111, i, inRED(110, []byte(ifps[i-1]), []byte(ifps[i])))
	}
	if fax := r.call.Fax; fax.LastSignal.String() != "CFR" || fax.Reached != correlate.ByT38 {
		t.Errorf("read %q, by %s", fax.LastSignal, fax.Reached)
	}
}

func TestAParityStreamRepairsALoneLoss(t *testing.T) {
	r, send := sending(t, "PCMU+vbd FEC)")
	for i := range 13 {
		if !slices.Contains([]int{1, 5, 8, 9}, i) {
			send(5000, 97, i, make([]byte, 160))
		}
		if i%2 == 1 { // it covers this packet and the one before
			send(5002, 99, 500+i, []byte{0, byte(i - 1), 0, 0, 0, 0, 0, 3, 0, 0, 0, 0})
		}
	}
	if s := r.call.Legs[0].Sent; s.Lost != 4 || s.DataLost != 2 || s.Dst.Port() != 5000 {
		t.Errorf("%d of %d lost packets are unrepaired, on the way to %s", s.DataLost, s.Lost, s.Dst)
	}
}

func TestT38InRTPIsNotTakenForUDPTL(t *testing.T) {
	r := play(t, "ca>gw CRCX aaln/1 | C: 1 | M: sendrecv || sdp(gw2:5000 PCMU) => 200 | I: 1 || sdp(gw:4000 PCMU) | "+
		"m=audio 4000 RTP/AVP 100 | a=rtpmap:100 t38/8000")
	p := scenariotest.Compile(t, "+1s gw:4000>gw2:5000 rtp 0 20ms").Packets[0]
	// With this sequence number and time, the header reads as an IFP packet of one byte and the start of two earlier ones.
	const header = "\x80\x64\x01\x00\x00\x02\x06\xc0\x00\x00\x00\x4d"
	for i, ifp := range []string{"\x06", "\xc0\x01\x80\x00\x01\xff\xc8", "\xc0\x01\x80\x00\x00\x21", "\xc0\x01\x40"} {
		p.Payload = []byte(header + ifp)
		p.Payload[3] = byte(i)
		r.see(&p)
	}
	if got := r.call.Fax.LastSignal.String(); got != "CFR" {
		t.Errorf("read %q", got)
	}
}
