package redact

import (
	"bytes"
	"crypto/subtle"
	"encoding/binary"
	"net/netip"
	"slices"

	"github.com/mgcpdump/mgcpdump/decode"
	"github.com/mgcpdump/mgcpdump/internal/media/t38"
)

// faxState is how far a T.38 sender is into a T.30 frame, which may come a byte at a time.
type faxState struct {
	sequence uint16
	start    []byte // the frame's first three bytes
	reader   t38.Reader
	inRTP    bool
	source   uint32
	// original and masked have the latest IFP packets, for those that are sent again or covered by parity.
	original, masked t38.Repairer
}

// Media returns a packet of RTP or UDPTL without its sound, keys, pages and fax
// numbers. What is left is what mgcpdump follows: headers, tone events and the T.30 steps of T.38.
func (r *Redactor) Media(sender netip.AddrPort, original []byte) []byte {
	packet := bytes.Clone(original)
	header, payload, isRTP := decode.ParseRTP(packet)
	known := r.faxes[sender]
	goesOnInRTP := isRTP && known != nil && known.inRTP && known.source == header.SSRC // a short packet may read as either
	if udptl, ok := decode.ParseUDPTL(packet); ok && !goesOnInRTP {
		r.faxOf(sender, udptl.Sequence).maskUDPTL(udptl)
		return packet
	}
	if !isRTP {
		return make([]byte, len(packet))
	}
	r.maskHeader(packet[:len(packet)-len(payload)])
	const firstDynamicType = 96
	tone, isTone := decode.ParseToneEvent(payload)
	_, depth, isRedundant := decode.ParseRedundancy(payload)
	switch {
	case header.PT < firstDynamicType:
		clear(payload)
	case isTone && len(payload) == 4 && !tone.IsKey():
	case isShortControl(payload):
		fax := r.faxOf(sender, header.Sequence)
		fax.inRTP, fax.source = true, header.SSRC
		fax.maskNext(header.Sequence, payload)
	case isRedundant:
		clear(payload[min(4*depth+1, len(payload)):])
	default:
		clear(payload)
	}
	return packet
}

// maskHeader gives the source a stand-in, since some gateways make it from their address, and blanks contributors and extensions.
func (r *Redactor) maskHeader(header []byte) {
	const sourceAt, fixedSize, extensionSize, bits = 8, 12, 4, 32
	binary.BigEndian.PutUint32(header[sourceAt:], uint32(r.number(mediaSource, string(header[sourceAt:fixedSize]), bits)))
	contributors := min(fixedSize+4*int(header[0]&0x0f), len(header))
	clear(header[fixedSize:contributors])
	clear(header[min(contributors+extensionSize, len(header)):]) // its kind and length stay
}

func (r *Redactor) faxOf(sender netip.AddrPort, sequence uint16) *faxState {
	if r.faxes[sender] == nil {
		r.faxes[sender] = &faxState{sequence: sequence - 1}
	}
	return r.faxes[sender]
}

// isShortControl recognises a piece of a T.30 frame in RTP, where nothing but its form says that it is T.38.
func isShortControl(payload []byte) bool {
	const longest, mostFields = 70, 3
	fields, ok := new(t38.Reader).Fields(payload)
	return t38.IsControl(payload) && len(payload) <= longest && ok && len(fields) > 0 && len(fields) <= mostFields
}

func (f *faxState) maskUDPTL(packet decode.UDPTL) {
	if skipped := int(int16(packet.Sequence-f.sequence)) - 1; skipped >= 0 {
		f.original.Add(packet, skipped, func(sequence uint16, ifp []byte) {
			if ifp != nil {
				ifp = bytes.Clone(ifp)
				f.maskNext(sequence, ifp)
				f.masked.Remember(sequence, ifp)
			}
		})
	}
	f.maskAgain(packet.Sequence, packet.Primary)
	for i := range packet.Repeated {
		if packet.Span == 0 {
			f.maskAgain(packet.Sequence-uint16(i+1), packet.Earlier(i+1))
			continue
		}
		parity := packet.Parity(i)
		clear(parity)
		for n := 1; n <= packet.Span; n++ {
			subtle.XORBytes(parity, parity, f.masked.Recall(packet.Sequence+uint16(i-n*packet.Repeated)))
		}
	}
}

// maskAgain gives a copy of an IFP packet what the packet was given. Of one that is not remembered, no data stays.
func (f *faxState) maskAgain(sequence uint16, ifp []byte) {
	if masked := f.masked.Recall(sequence); len(masked) >= len(ifp) {
		copy(ifp, masked)
	} else {
		new(faxState).mask(ifp, false)
	}
}

func (f *faxState) maskNext(sequence uint16, ifp []byte) {
	if sequence != f.sequence+1 && len(f.start) > 0 { // after a hole it is not known where the frame stands
		f.start = []byte{0, 0, 0}
	}
	f.sequence = sequence
	f.mask(ifp, true)
}

// mask clears the data of an IFP packet. If it is in its place, the kind of each T.30 frame stays, with the settings and counters in some.
func (f *faxState) mask(ifp []byte, inPlace bool) {
	const address, headerSize = 0xff, 3
	fields, ok := f.reader.Fields(ifp)
	if !ok {
		clear(ifp[min(1, len(ifp)):])
	}
	if len(fields) == 0 {
		f.start = nil
	}
	for _, field := range fields {
		switch kept := min(headerSize-len(f.start), len(field.Data)); {
		case field.Type == decode.V34Rate && len(field.Data) <= headerSize:
		case !inPlace || !t38.IsControl(ifp) || field.Type >= decode.PageData:
			clear(field.Data)
		default:
			if f.start = append(f.start, field.Data[:kept]...); len(f.start) > 0 && f.start[0] != address {
				clear(field.Data)
			} else if !hasOnlySettings(f.start) {
				clear(field.Data[kept:])
			}
		}
		if field.Type != decode.HDLCData {
			f.start = nil
		}
	}
}

func hasOnlySettings(start []byte) bool {
	frame, ok := decode.ParseFaxFrame(start)
	return ok && slices.Contains([]decode.FaxSignal{decode.DCS, decode.CTC, decode.PPS, decode.EOR}, frame.Signal)
}
