package t38

import (
	"strconv"

	"github.com/mgcpdump/mgcpdump/decode"
)

// Kind is what an IFP packet tells.
type Kind uint8

// The kinds.
const (
	CallingTone Kind = iota + 1
	AnswerTone
	ModulatedAnswerTone
	Preamble
	Frame   // of T.30, whole and with a good checksum
	Garbled // a frame that the gateway could not read, or of which a piece is lost
	Image   // training, or a page
	V34Rate
)

// News is one thing that was sent.
type News struct {
	Kind  Kind
	HDLC  []byte // of a Frame
	Speed int    // in bit/s, of V34Rate, and of Image where its modulation tells
}

// The indicators and the kinds of data, in the order of T.38 annex A. Those from firstExtension on came with version 3.
const (
	firstExtension = 16

	cngIndicator, cedIndicator, preambleIndicator, ansamIndicator = 1, 2, 3, firstExtension

	v21Data, v8Data, v34RateData, v34ControlData = 0, firstExtension, firstExtension + 1, firstExtension + 2
)

var speedOfData = map[int]int{1: 2400, 2: 4800, 3: 7200, 4: 9600, 5: 7200, 6: 9600, 7: 12000, 8: 14400, 20: 12000, 21: 14400}

// typeOf returns the number of an IFP packet's indicator, or of its kind of data.
func typeOf(ifp []byte) (number int, isData bool) {
	const dataBit, extensionBit = 0x40, 0x20
	if ifp[0]&extensionBit != 0 && len(ifp) > 1 {
		return firstExtension + int(ifp[0]&0x0f)<<2 + int(ifp[1]>>6), ifp[0]&dataBit != 0
	}
	return int(ifp[0] >> 1 & 0x0f), ifp[0]&dataBit != 0
}

// IsControl reports whether an IFP packet has data of the channel that carries T.30.
func IsControl(ifp []byte) bool {
	if len(ifp) == 0 {
		return false
	}
	number, isData := typeOf(ifp)
	return isData && (number == v21Data || number == v34ControlData)
}

// IsImage reports whether an IFP packet has training, or some of a page.
func IsImage(ifp []byte) bool {
	if len(ifp) == 0 {
		return false
	}
	number, isData := typeOf(ifp)
	return isData && !IsControl(ifp) && number != v8Data && number != v34RateData
}

// Reader joins the pieces of frames, which gateways send as small as a byte. The zero value is ready.
type Reader struct {
	// Declared is the version that the descriptions give. Gateways do not all send what they declare, so the packets outrank it.
	Declared int

	shown   encoding
	hdlc    []byte
	holed   bool // the frame under way lacks a piece
	inImage bool
	fields  []decode.FaxField
}

// encoding is how the type of a field is packed.
type encoding uint8

const (
	notShown encoding = iota
	original
	corrected
)

// InImage reports whether the latest packet was of training or of a page.
func (r *Reader) InImage() bool { return r.inImage }

// Lose says that a packet is missing.
func (r *Reader) Lose() { r.holed = true }

// Add takes the next IFP packet.
func (r *Reader) Add(ifp []byte, tell func(News)) {
	if len(ifp) == 0 {
		return
	}
	number, isData := typeOf(ifp)
	r.inImage = IsImage(ifp)
	if !isData {
		r.indicator(number, tell)
		return
	}
	fields, ok := r.Fields(ifp)
	switch {
	case r.inImage:
		r.endFrame(false, tell)
		tell(News{Kind: Image, Speed: speedOfData[number]})
		return
	case !ok:
		r.holed = true
		return
	}
	for _, field := range fields {
		r.field(field, tell)
	}
}

func (r *Reader) indicator(number int, tell func(News)) {
	switch r.endFrame(false, tell); number {
	case cngIndicator:
		tell(News{Kind: CallingTone})
	case cedIndicator:
		tell(News{Kind: AnswerTone})
	case ansamIndicator:
		tell(News{Kind: ModulatedAnswerTone})
	case preambleIndicator:
		tell(News{Kind: Preamble})
	}
}

func (r *Reader) field(field decode.FaxField, tell func(News)) {
	const longestControlFrame, hundred = 64, 100
	if field.Type == decode.V34Rate {
		if rate, err := strconv.Atoi(string(field.Data)); err == nil && len(field.Data) <= 3 && rate > 0 {
			tell(News{Kind: V34Rate, Speed: hundred * rate})
		}
	}
	if field.Type >= decode.PageData {
		return
	}
	if len(r.hdlc) == 0 && len(field.Data) > 0 && field.Data[0] == 0xff { // what was lost came before this frame
		r.holed = false
	}
	r.hdlc = append(r.hdlc, field.Data[:min(len(field.Data), longestControlFrame-len(r.hdlc))]...)
	switch field.Type {
	case decode.HDLCData:
	case decode.HDLCBad, decode.HDLCBadSignalEnd:
		r.endFrame(false, tell)
	case decode.HDLCSignalEnd: // which is how the other encoding writes a good checksum
		r.endFrame(r.shown == notShown, tell)
	default:
		r.endFrame(true, tell)
	}
}

func (r *Reader) endFrame(good bool, tell func(News)) {
	switch {
	case len(r.hdlc) == 0:
	case good && !r.holed:
		tell(News{Kind: Frame, HDLC: r.hdlc})
	default:
		tell(News{Kind: Garbled})
	}
	r.hdlc, r.holed = r.hdlc[:0], false
}

// Fields returns those of an IFP packet with data, until the next call.
func (r *Reader) Fields(ifp []byte) (_ []decode.FaxField, ok bool) {
	const originalVersion, correctedVersion = 0, 2
	r.learnEncoding(ifp)
	version, other := originalVersion, correctedVersion
	if r.shown == corrected || r.shown == notShown && r.Declared >= correctedVersion {
		version, other = other, version
	}
	if r.fields, ok = decode.AppendFaxFields(r.fields[:0], ifp, version); !ok {
		r.fields, ok = decode.AppendFaxFields(r.fields[:0], ifp, other)
	}
	return r.fields, ok
}

// learnEncoding looks for bits that only one encoding sets. The original has three for a type, and the corrected a zero before those.
func (r *Reader) learnEncoding(ifp []byte) {
	const onlyOriginal, onlyCorrected = 0x40, 0x08
	if len(ifp) < 3 {
		return
	}
	switch number, _ := typeOf(ifp); {
	case number >= firstExtension:
		r.shown = corrected
	case ifp[2]&onlyOriginal != 0:
		r.shown = original
	case ifp[2]&onlyCorrected != 0 && ifp[1] == 1:
		r.shown = corrected
	}
}
