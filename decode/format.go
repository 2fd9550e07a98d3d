package decode

import "strings"

var staticFormats = [...]Format{
	0: {Codec: "PCMU"}, 2: {Codec: "G726-32"}, 3: {Codec: "GSM"}, 4: {Codec: "G723"}, 5: {Codec: "DVI4"},
	6: {Codec: "DVI4", Rate: 16000}, 7: {Codec: "LPC"}, 8: {Codec: "PCMA"}, 9: {Codec: "G722"},
	10: {Codec: "L16", Rate: 44100}, 11: {Codec: "L16", Rate: 44100}, 12: {Codec: "QCELP"}, 13: {Codec: "CN"},
	15: {Codec: "G728"}, 18: {Codec: "G729"}, 19: {Codec: "CN"},
}

// StaticFormat returns what a payload type means without an rtpmap. The Codec
// of a dynamic type is empty.
func StaticFormat(pt int) Format {
	if pt < 0 || pt >= len(staticFormats) || staticFormats[pt].Codec == "" {
		return Format{PT: pt}
	}
	return Format{PT: pt, Codec: staticFormats[pt].Codec, Rate: max(staticFormats[pt].Rate, 8000)}
}

// Redundant returns the payload types of a RED format, the primary first.
func (f Format) Redundant() []int {
	if !is(f.Codec, "RED") {
		return nil
	}
	var types []int
	for part := range strings.SplitSeq(f.Fmtp, "/") {
		if pt, ok := number(trim(part)); ok {
			types = append(types, pt)
		}
	}
	return types
}

// IsSpeech reports whether the format carries the call's sound, rather than
// events, comfort noise or error correction.
func (f Format) IsSpeech() bool {
	for _, other := range [...]string{"telephone-event", "X-NSE", "NSE", "CN", "parityfec", "ulpfec", "tone", "v150fw", "t38", "no-op"} {
		if is(f.Codec, other) {
			return false
		}
	}
	return true
}

// Format returns the format with this payload type, or nil.
func (m *Media) Format(pt int) *Format {
	for i := range m.Formats {
		if m.Formats[i].PT == pt {
			return &m.Formats[i]
		}
	}
	return nil
}

// Primary returns the format that a RED format protects, and any other as it is.
func (m *Media) Primary(f Format) Format {
	if types := f.Redundant(); len(types) > 0 {
		if primary := m.Format(types[0]); primary != nil {
			return *primary
		}
	}
	return f
}

// IsT38 reports whether the line is T.38: image/t38, or audio/t38 in first
// place (RFC 4612).
func (m *Media) IsT38() bool {
	return is(m.Type, "image") || len(m.Formats) > 0 && is(m.Formats[0].Codec, "t38")
}
