package extract

import (
	"cmp"
	"net/netip"

	"github.com/mgcpdump/mgcpdump/internal/input/capture"
	"github.com/mgcpdump/mgcpdump/internal/input/packet"
)

// rebuiltSender is one direction of a backhaul that is made anew, with a segment for each message or step.
type rebuiltSender struct {
	next    uint32
	latest  []byte
	isReset bool
}

// rebuiltWay is a direction of a connection, as one capture point saw it.
type rebuiltWay struct {
	from, to netip.AddrPort
	point    uint8
}

// rebuildBackhaul writes the redacted packet of a message or a step, if that has one of its own.
func (x *extraction) rebuildBackhaul(d *capture.Datagram, src, dst netip.AddrPort, comments []string) error {
	write := func(from, to netip.AddrPort, s packet.Segment) error {
		data, err := packet.TCP(from, to, 0, s)
		if err != nil {
			return err
		}
		return x.writeFrame(&capture.Frame{Time: d.Time, Link: capture.LinkRaw, Data: data, Length: len(data), Point: x.pointOf(d)}, comments)
	}
	senderOf := func(from, to netip.AddrPort) *rebuiltSender {
		key := rebuiltWay{from, to, x.pointOf(d)}
		if x.senders[key] == nil {
			x.senders[key] = &rebuiltSender{next: 1}
		}
		return x.senders[key]
	}
	sender, peer := senderOf(src, dst), senderOf(dst, src)
	s := packet.Segment{Seq: sender.next, Ack: peer.next, ACK: true}
	switch d.Step {
	case capture.Carried:
		s.Payload = []byte(x.Redactor.Backhaul(d.Payload))
		sender.next, sender.latest = sender.next+uint32(len(s.Payload)), s.Payload
	case capture.SentAgain:
		s.Seq, s.Payload = sender.next-uint32(len(sender.latest)), sender.latest
	case capture.Connecting:
		s.SYN, s.ACK, s.Seq, s.Ack = true, false, sender.next-1, 0
	case capture.Connected:
		if s.SYN = src.Port() == capture.BackhaulPort; s.SYN {
			s.Seq--
		}
	case capture.Refused, capture.Reset:
		s.RST, sender.isReset, peer.isReset = true, true, true
	case capture.Closed:
		s.FIN = true
	case capture.BytesMissing: // the sender's next segment shows it
		sender.next++
		return nil
	case capture.FoundOpen: // any segment shows that, but after a reset it takes one from each end
		if !sender.isReset {
			return nil
		}
		sender.isReset, peer.isReset = false, false
		return cmp.Or(write(dst, src, packet.Segment{Seq: peer.next, Ack: sender.next, ACK: true}), write(src, dst, s))
	}
	return write(src, dst, s)
}
