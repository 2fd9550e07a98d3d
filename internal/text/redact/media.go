package redact

import (
	"bytes"
	"net/netip"

	"github.com/mgcpdump/mgcpdump/decode"
)

// faxState is how far a T.38 sender is into a T.30 frame, which may come a byte at a time.
type faxState struct {
	sequence uint16
	start    []byte // the frame's first three bytes
}

// Media returns a packet of RTP or UDPTL without its sound, keys, pages and fax
// numbers. What is left is what mgcpdump follows: headers, tones and T.30 steps.
func (r *Redactor) Media(sender netip.AddrPort, original []byte) []byte {
	packet := bytes.Clone(original)
	if udptl, ok := decode.ParseUDPTL(packet); ok {
		return r.fax(sender, packet, udptl)
	}
	header, payload, ok := decode.ParseRTP(packet)
	if !ok {
		return make([]byte, len(packet))
	}
	const firstDynamicType = 96
	tone, isTone := decode.ParseToneEvent(payload)
	_, depth, isRedundant := decode.ParseRedundancy(payload)
	switch {
	case header.PT < firstDynamicType:
		clear(payload)
	case isTone && len(payload) == 4 && !tone.IsKey():
	case isRedundant:
		clear(payload[min(4*depth+1, len(payload)):])
	default:
		clear(payload)
	}
	return packet
}

func (r *Redactor) fax(sender netip.AddrPort, packet []byte, udptl decode.UDPTL) []byte {
	state, known := r.faxes[sender]
	if !known || udptl.Sequence != state.sequence {
		state.sequence = udptl.Sequence
		if udptl.Sequence-r.faxes[sender].sequence != 1 && len(state.start) > 0 {
			state.start = []byte{0, 0, 0} // after a hole it is not known where the frame stands
		}
		state.start = maskFax(udptl.Primary, state.start)
		r.faxes[sender] = state
	} else {
		maskFax(udptl.Primary, []byte{0, 0, 0})
	}
	if udptl.Earlier(1) == nil { // forward error correction would give the data away
		end := cap(packet) - cap(udptl.Primary) + len(udptl.Primary)
		return append(packet[:end], 0, 0)
	}
	for back := 1; back <= udptl.Repeated; back++ {
		maskFax(udptl.Earlier(back), []byte{0, 0, 0})
	}
	return packet
}

// maskFax clears the data of an IFP packet but for the kind of each T.30 frame, and
// the speed in a DCS.
func maskFax(ifp, start []byte) []byte {
	const controlChannel, dcs = 0xc0, 0x41
	fields, ok := decode.AppendFaxFields(nil, ifp, 0) // later versions have their data at the same places
	if !ok {
		clear(ifp[min(1, len(ifp)):])
	}
	for _, field := range fields {
		if field.Type != decode.HDLCData || len(field.Data) == 0 || ifp[0] != controlChannel {
			clear(field.Data)
			start = nil
			continue
		}
		kept := min(3-len(start), len(field.Data))
		start = append(start, field.Data[:kept]...)
		if len(start) == 3 && start[2]&0x7f != dcs {
			clear(field.Data[kept:])
		}
	}
	return start
}
