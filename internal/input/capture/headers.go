package capture

import (
	"slices"

	"github.com/google/gopacket"
	"github.com/google/gopacket/layers"
)

// headers are gopacket's decoders for what lies off the fast path of Ethernet, VLAN, IP and UDP.
// Each is filled again by the next header of its kind, and points into the frame.
type headers struct {
	gre    layers.GRE
	erspan layers.ERSPANII
	vxlan  layers.VXLAN
	icmp4  layers.ICMPv4
	icmp6  layers.ICMPv6
	tcp    layers.TCP

	// layers.GRE checks no length. A parser turns a header that is cut into an error.
	greParser *gopacket.DecodingLayerParser
	decoded   []gopacket.LayerType
}

func newHeaders() *headers {
	h := new(headers)
	h.greParser = gopacket.NewDecodingLayerParser(layers.LayerTypeGRE)
	h.greParser.SetDecodingLayerContainer(gopacket.DecodingLayerArray(nil).Put(&h.gre))
	h.greParser.IgnoreUnsupported = true
	return h
}

func (h *headers) readGRE(p []byte) (gre *layers.GRE, ok bool) {
	// A mirror may wrap every packet in GRE, so a header that is surely whole is spared the parser.
	const longestWithoutRoute, hasRoute = 20, 0x40
	if len(p) >= longestWithoutRoute && p[0]&hasRoute == 0 {
		return &h.gre, h.gre.DecodeFromBytes(p, gopacket.NilDecodeFeedback) == nil
	}
	return &h.gre, h.greParser.DecodeLayers(slices.Clip(p), &h.decoded) == nil
}

// afterERSPAN2 returns the mirrored frame; a header that is cut leaves nothing.
func (h *headers) afterERSPAN2(p []byte) []byte {
	const size = 8 // which layers.ERSPANII does not check
	if len(p) < size || h.erspan.DecodeFromBytes(p, gopacket.NilDecodeFeedback) != nil {
		return nil
	}
	return h.erspan.Payload
}
