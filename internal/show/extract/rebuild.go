package extract

import (
	"cmp"
	"context"

	"github.com/mgcpdump/mgcpdump/internal/input/capture"
	"github.com/mgcpdump/mgcpdump/internal/input/packet"
	"github.com/mgcpdump/mgcpdump/internal/text/redact"
)

// rebuildPackets makes new packets from redacted datagrams. Nothing of the
// original headers, tags and tunnels is left that could name a host.
func (x *extraction) rebuildPackets(ctx context.Context) error {
	x.senders = map[rebuiltWay]*rebuiltSender{}
	if err := x.addInterfaces(nil); err != nil {
		return err
	}
	return x.read(ctx, visitor{writes: true, datagram: func(key frameKey, d *capture.Datagram) {
		if !x.wants(key, d) {
			return
		}
		var payload []byte
		src, dst := x.Redactor.AddrPort(d.Src), x.Redactor.AddrPort(d.Dst)
		switch d.Kind {
		case capture.Name:
			x.err = cmp.Or(x.err, x.out.WriteName(src.Addr().AsSlice(), x.Redactor.Host(redact.Agent, d.Payload)))
			return
		case capture.Backhaul:
			x.err = cmp.Or(x.err, x.rebuildBackhaul(d, src, dst, x.commentsWithOrigin(key)))
			return
		case capture.Media:
			payload = x.Redactor.Media(d.Src, d.Head)
		default:
			payload = []byte(x.Redactor.Message(d.Payload))
		}
		lost := 0
		if d.Cut {
			lost = 1 // how much is not known, only that the end is missing
		}
		const longestPayload = 65000
		data, err := packet.UDP(src, dst, d.IPID, append(payload[:min(len(payload), longestPayload)], make([]byte, lost)...))
		if err == nil && d.Kind == capture.Unreachable {
			// Every kind becomes "port unreachable"; a finding's comment has the real one.
			data, err = packet.Bounced(dst.Addr(), src.Addr(), 0, data[:len(data)-lost])
			lost = 0
		}
		if err == nil {
			frame := capture.Frame{Time: d.Time, Link: capture.LinkRaw, Data: data[:len(data)-lost], Length: len(data), Point: x.pointOf(d)}
			err = x.writeFrame(&frame, x.commentsWithOrigin(key))
		}
		x.err = cmp.Or(x.err, err)
	}})
}

// pointOf returns the interface that a rebuilt packet goes to.
func (x *extraction) pointOf(d *capture.Datagram) uint8 {
	if x.overview.HasAlignedPoints() {
		return d.Point
	}
	return 0
}
