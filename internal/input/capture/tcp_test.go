package capture_test

import (
	"bytes"
	"net/netip"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/mgcpdump/mgcpdump/internal/input/capture"
	"github.com/mgcpdump/mgcpdump/internal/input/packet"
	"github.com/mgcpdump/mgcpdump/internal/session/pipeline"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenario"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenariotest"
)

func backhaulOf(packets []scenario.Packet) (messages []string, steps []capture.TCPStep) {
	decoder := capture.NewDecoder(pipeline.Wanted(false), func(b *capture.Batch) *capture.Batch {
		for _, d := range b.Datagrams {
			if d.Kind == capture.Backhaul && d.Step == capture.Carried {
				messages = append(messages, d.Payload)
			} else if d.Kind == capture.Backhaul {
				steps = append(steps, d.Step)
			}
		}
		return b
	})
	for i := range packets {
		data := packets[i].IP()
		frame := capture.Frame{Time: int64(packets[i].Time), Number: int64(i + 1), Link: capture.LinkRaw, Data: data, Length: len(data)}
		decoder.Decode(&frame, frame.Time, 0, 0)
	}
	decoder.Close(0)
	return messages, steps
}

// Whatever segments bring the bytes, in whatever order and however often, exactly the messages that came whole are read, each once.
func TestAStreamGivesTheMessagesThatCameWhole(t *testing.T) {
	sent := scenariotest.Compile(t, `gw>ca hello
		gw>ca q931 SETUP in 1 channel=1 from=2025550142 to=5550100
		gw>ca q931 CONNECT_ACK in 1
		gw>ca q931 DISCONNECT in 1 cause=16
		gw>ca q931 RELEASE_COMPLETE in 1`).Packets
	var stream []byte
	for _, p := range sent {
		stream = append(stream, p.Payload...)
	}
	rapid.Check(t, func(t *rapid.T) {
		var packets []scenario.Packet
		came := make([]byte, len(stream))
		for range rapid.IntRange(1, 8).Draw(t, "segments") {
			start := rapid.IntRange(0, len(stream)-2).Draw(t, "start")
			end := min(start+rapid.IntRange(2, 90).Draw(t, "length"), len(stream))
			p := sent[0]
			p.Payload, p.TCP = stream[start:end], &packet.Segment{Seq: p.TCP.Seq + uint32(start)} // the numbers wrap around
			packets = append(packets, p)
			copy(came[start:], bytes.Repeat([]byte{1}, end-start))
		}
		var want []string
		for _, p := range sent {
			if !bytes.Contains(came[:len(p.Payload)], []byte{0}) {
				want = append(want, string(p.Payload))
			}
			came = came[len(p.Payload):]
		}
		got, _ := backhaulOf(packets)
		if slices.Sort(got); !slices.Equal(got, slices.Sorted(slices.Values(want))) {
			t.Fatalf("got %q, want %q", got, want)
		}
	})
}

func TestTheStepsOfAConnectionAreToldOnce(t *testing.T) {
	packets := scenariotest.Compile(t, `gw>ca tcp ack
		gw>ca*2 q931 SETUP in 1
		ca>gw tcp ack
		+1s gw>ca tcp again
		gw>ca q931 DISCONNECT in 1
		ca>gw q931 RELEASE in 1
		ca>gw tcp close
		gw>ca tcp close
		gw>ca tcp syn
		ca>gw tcp reset
		gw>ca tcp syn
		ca>gw tcp accept
		gw>ca tcp reset`).Packets
	packets = slices.Delete(packets, 5, 6) // the DISCONNECT
	want := []capture.TCPStep{
		capture.FoundOpen, capture.SentAgain, capture.Acknowledged, capture.BytesMissing, capture.Closed,
		capture.Connecting, capture.Refused, capture.Connecting, capture.Connected, capture.Reset,
	}
	var mirrored []scenario.Packet
	for _, p := range packets {
		mirrored = append(mirrored, p, p)
	}
	for _, variant := range [][]scenario.Packet{packets, mirrored} {
		if messages, steps := backhaulOf(variant); len(messages) != 2 || !slices.Equal(steps, want) {
			t.Errorf("%d messages, and the steps %v; want 2 and %v", len(messages), steps, want)
		}
	}
}

func TestOtherTCPIsNotRead(t *testing.T) {
	setup := scenariotest.Compile(t, "gw>ca q931 SETUP in 1").Packets[0]
	for _, ports := range [][2]uint16{{20000, 2429}, {capture.BackhaulPort, 443}} {
		setup.Src, setup.Dst = netip.AddrPortFrom(setup.Src.Addr(), ports[0]), netip.AddrPortFrom(setup.Dst.Addr(), ports[1])
		if messages, steps := backhaulOf([]scenario.Packet{setup}); len(messages)+len(steps) > 0 {
			t.Errorf("ports %v give %q and %v", ports, messages, steps)
		}
	}
}
