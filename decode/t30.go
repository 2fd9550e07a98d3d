package decode

import (
	"math/bits"
	"strings"
)

// FaxSignal is the kind of a T.30 control frame.
type FaxSignal uint8

// The T.30 signals that mark the steps of a fax, by their control field (T.30 §5.3.6.1).
const (
	DIS FaxSignal = 0x01
	DTC FaxSignal = 0x81
	CFR FaxSignal = 0x21
	FTT FaxSignal = 0x22
	CTR FaxSignal = 0x23
	MCF FaxSignal = 0x31
	RTN FaxSignal = 0x32
	ERR FaxSignal = 0x38
	PPR FaxSignal = 0x3d
	DCS FaxSignal = 0x41
	NSS FaxSignal = 0x44
	CTC FaxSignal = 0x48
	CRP FaxSignal = 0x58
	DCN FaxSignal = 0x5f
	EOM FaxSignal = 0x71
	MPS FaxSignal = 0x72
	EOR FaxSignal = 0x73
	EOP FaxSignal = 0x74
	PPS FaxSignal = 0x7d
)

// The other signals that are told apart.
const (
	csi FaxSignal = 0x02
	nsf FaxSignal = 0x04
	cig FaxSignal = 0x82
	rtp FaxSignal = 0x33
	pin FaxSignal = 0x34
	pip FaxSignal = 0x35
	tsi FaxSignal = 0x42

	callerBit    = 0x80 // says who called whom, but in the signals that start a fax
	interruptBit = 0x08 // in the end of a page, asks for the operator
)

var faxSignals = map[FaxSignal]struct{ name, meaning string }{
	DIS: {"DIS", "the receiver lists what it can do"}, csi: {"CSI", "the receiver's identity"},
	DTC: {"DTC", "the caller polls for a document"}, cig: {"CIG", "the identity of the caller who polls"},
	nsf: {"NSF", "the receiver's own extensions"}, DCS: {"DCS", "the sender chooses a speed, and training follows"},
	tsi: {"TSI", "the sender's identity"}, NSS: {"NSS", "the sender's own extensions"},
	CFR: {"CFR", "training succeeded"}, FTT: {"FTT", "training failed"},
	EOM: {"EOM", "end of a page; new settings follow"}, MPS: {"MPS", "end of a page; more follow"},
	EOP: {"EOP", "end of the last page"}, PPS: {"PPS", "end of a block"}, PPR: {"PPR", "part of the block is asked for again"},
	MCF: {"MCF", "confirmed"}, rtp: {"RTP", "page received, but train again"}, RTN: {"RTN", "page not readable"},
	pip: {"PIP", "page received, and the operator is called"}, pin: {"PIN", "page not readable, and the operator is called"},
	CTC: {"CTC", "correction goes on"}, CTR: {"CTR", "correction may go on"}, EOR: {"EOR", "correction is given up"},
	0x76: {"RR", "is the receiver ready?"}, 0x37: {"RNR", "the receiver is not ready"}, ERR: {"ERR", "end of correction accepted"},
	CRP: {"CRP", "please repeat"}, DCN: {"DCN", "disconnect"},
}

// String returns the signal's abbreviation, such as "DIS".
func (s FaxSignal) String() string { return faxSignals[s].name }

// Meaning says in words what the signal does.
func (s FaxSignal) Meaning() string { return faxSignals[s].meaning }

// ConfirmsPage reports whether the signal accepts what was last sent.
func (s FaxSignal) ConfirmsPage() bool { return s == MCF || s == rtp || s == pip }

// RefusesPage reports whether the signal gives up on what was last sent.
func (s FaxSignal) RefusesPage() bool { return s == RTN || s == pin || s == ERR }

// IsOptional reports whether the signal only accompanies a DIS or DCS, and so is no step of its own.
func (s FaxSignal) IsOptional() bool { return s == csi || s == nsf || s == tsi || s == NSS || s == cig }

// IsReceivers reports whether the signal comes from the machine that receives the pages. DCN and CRP come from either.
func (s FaxSignal) IsReceivers() bool { return s&^callerBit < DCS }

// faxSpeeds is indexed by bits 11 to 14 of a DCS or CTC (T.30 table 2).
var faxSpeeds = [16]int{0: 2400, 4: 4800, 8: 9600, 12: 7200, 1: 14400, 5: 12000, 9: 9600, 13: 7200, 2: 14400, 6: 12000}

// FaxFrame is a T.30 control frame.
type FaxFrame struct {
	Signal   FaxSignal
	Speed    int  // in bit/s, for a DCS or CTC
	EndsPage bool // a whole page has been sent, and waits to be confirmed
	// Ending is MPS, EOM or EOP if EndsPage is set: the signal itself, or that inside a PPS or EOR.
	Ending FaxSignal
	// Page and Block are the counters of a PPS, from 0.
	Page, Block uint8
	Station     string // the number in a CSI, TSI or CIG
}

// ParseFaxFrame reads an HDLC frame as T.38 carries it. ok is false for image
// data and for signals that mark no step.
func ParseFaxFrame(hdlc []byte) (f FaxFrame, ok bool) {
	const address, control, finalFrame = 0xff, 0xc0, 0x08 // T.30 §5.3
	if len(hdlc) < 3 || hdlc[0] != address || hdlc[1]&^finalFrame != control {
		return f, false
	}
	if f.Signal = FaxSignal(hdlc[2]); f.Signal&^callerBit > nsf {
		f.Signal &^= callerBit
	}
	switch info := hdlc[3:]; {
	case (f.Signal == DCS || f.Signal == CTC) && len(info) >= 2:
		f.Speed = faxSpeeds[info[1]>>2&0x0f]
	case (f.Signal == PPS || f.Signal == EOR) && len(info) > 0:
		if f.Ending = pageEnding(info[0]); len(info) >= 3 {
			f.Page, f.Block = bits.Reverse8(info[1]), bits.Reverse8(info[2])
		}
	case f.Signal == csi || f.Signal == tsi || f.Signal == cig:
		f.Station = station(info)
	case pageEnding(hdlc[2]) != 0:
		f.Signal, f.Ending = pageEnding(hdlc[2]), pageEnding(hdlc[2])
	}
	f.EndsPage = f.Ending != 0
	_, ok = faxSignals[f.Signal]
	return f, ok
}

// pageEnding returns MPS, EOM, EOP or 0.
func pageEnding(control byte) FaxSignal {
	const endOfSelection = 0x78
	switch s := FaxSignal(control) &^ callerBit; {
	case s == endOfSelection:
		return EOM
	case s&^interruptBit == EOM, s&^interruptBit == MPS, s&^interruptBit == EOP:
		return s &^ interruptBit
	}
	return 0
}

// station reads a number that is sent from its last digit to its first, each from its lowest bit.
func station(info []byte) string {
	const longest = 20
	var text []byte
	for i := min(len(info), longest) - 1; i >= 0; i-- {
		if c := bits.Reverse8(info[i]); c >= ' ' && c <= '~' {
			text = append(text, c)
		}
	}
	return strings.TrimSpace(string(text))
}
