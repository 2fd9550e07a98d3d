package decode

// FaxSignal is the kind of a T.30 control frame.
type FaxSignal uint8

// The T.30 signals that mark the steps of a fax, by their control field.
const (
	DIS FaxSignal = 0x01
	CFR FaxSignal = 0x21
	FTT FaxSignal = 0x22
	MCF FaxSignal = 0x31
	RTN FaxSignal = 0x32
	DCS FaxSignal = 0x41
	DCN FaxSignal = 0x5f
	PPS FaxSignal = 0x7d
)

// The other signals that are told apart.
const (
	csi FaxSignal = 0x02
	nsf FaxSignal = 0x04
	rtp FaxSignal = 0x33
	tsi FaxSignal = 0x42
	nss FaxSignal = 0x44
	eom FaxSignal = 0x71
	mps FaxSignal = 0x72
	eop FaxSignal = 0x74
)

var faxSignals = map[FaxSignal]struct{ name, meaning string }{
	DIS: {"DIS", "the receiver lists what it can do"}, csi: {"CSI", "the receiver's identity"},
	nsf: {"NSF", "the receiver's own extensions"}, DCS: {"DCS", "the sender chooses a speed, and training follows"},
	tsi: {"TSI", "the sender's identity"}, nss: {"NSS", "the sender's own extensions"},
	CFR: {"CFR", "training succeeded"}, FTT: {"FTT", "training failed"},
	eom: {"EOM", "end of a page; new settings follow"}, mps: {"MPS", "end of a page; more follow"},
	eop: {"EOP", "end of the last page"}, PPS: {"PPS", "end of a block"}, 0x3d: {"PPR", "part of the block is asked for again"},
	MCF: {"MCF", "confirmed"}, rtp: {"RTP", "page received, but train again"}, RTN: {"RTN", "page not readable"},
	0x48: {"CTC", "correction goes on"}, 0x23: {"CTR", "correction may go on"}, 0x73: {"EOR", "correction is given up"},
	0x76: {"RR", "is the receiver ready?"}, 0x37: {"RNR", "the receiver is not ready"}, 0x38: {"ERR", "end of correction accepted"},
	0x58: {"CRP", "please repeat"}, DCN: {"DCN", "disconnect"},
}

// String returns the signal's abbreviation, such as "DIS".
func (s FaxSignal) String() string { return faxSignals[s].name }

// Meaning says in words what the signal does.
func (s FaxSignal) Meaning() string { return faxSignals[s].meaning }

// ConfirmsPage reports whether the signal accepts what was last sent.
func (s FaxSignal) ConfirmsPage() bool { return s == MCF || s == rtp }

// IsOptional reports whether the signal only accompanies a DIS or DCS, and so is no step of its own.
func (s FaxSignal) IsOptional() bool { return s == csi || s == nsf || s == tsi || s == nss }

// faxSpeeds is indexed by bits 11 to 14 of a DCS (T.30 table 2).
var faxSpeeds = [16]int{0: 2400, 4: 4800, 8: 9600, 12: 7200, 1: 14400, 5: 12000, 9: 9600, 13: 7200}

// FaxFrame is a T.30 control frame.
type FaxFrame struct {
	Signal   FaxSignal
	Speed    int  // in bit/s, for a DCS
	EndsPage bool // a whole page has been sent, and waits to be confirmed
}

// ParseFaxFrame reads an HDLC frame as T.38 carries it. ok is false for image
// data and for signals that mark no step.
func ParseFaxFrame(hdlc []byte) (f FaxFrame, ok bool) {
	const address, control, finalFrame = 0xff, 0xc0, 0x08 // T.30 §5.3
	if len(hdlc) < 3 || hdlc[0] != address || hdlc[1]&^finalFrame != control {
		return f, false
	}
	f.Signal = FaxSignal(hdlc[2] & 0x7f) // the top bit only says who called whom
	switch info := hdlc[3:]; {
	case f.Signal == DCS && len(info) >= 2:
		f.Speed = faxSpeeds[info[1]>>2&0x0f]
	case f.Signal == PPS:
		f.EndsPage = len(info) > 0 && info[0]&0x7f != 0
	default:
		f.EndsPage = f.Signal == eom || f.Signal == mps || f.Signal == eop
	}
	_, ok = faxSignals[f.Signal]
	return f, ok
}
