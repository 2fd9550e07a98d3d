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

var faxSignals = map[FaxSignal]struct{ name, meaning string }{
	DIS: {"DIS", "the receiver lists what it can do"}, 0x02: {"CSI", "the receiver's identity"},
	0x04: {"NSF", "the receiver's own extensions"}, DCS: {"DCS", "the sender chooses a speed, and training follows"},
	0x42: {"TSI", "the sender's identity"}, 0x44: {"NSS", "the sender's own extensions"},
	CFR: {"CFR", "training succeeded"}, FTT: {"FTT", "training failed"},
	0x71: {"EOM", "end of a page; new settings follow"}, 0x72: {"MPS", "end of a page; more follow"},
	0x74: {"EOP", "end of the last page"}, PPS: {"PPS", "end of a block"}, 0x3d: {"PPR", "part of the block is asked for again"},
	MCF: {"MCF", "confirmed"}, 0x33: {"RTP", "page received, but train again"}, RTN: {"RTN", "page not readable"},
	0x48: {"CTC", "correction goes on"}, 0x23: {"CTR", "correction may go on"}, 0x73: {"EOR", "correction is given up"},
	0x76: {"RR", "is the receiver ready?"}, 0x37: {"RNR", "the receiver is not ready"}, 0x38: {"ERR", "end of correction accepted"},
	0x58: {"CRP", "please repeat"}, DCN: {"DCN", "disconnect"},
}

// String returns the signal's abbreviation, such as "DIS".
func (s FaxSignal) String() string { return faxSignals[s].name }

// Meaning says in words what the signal does.
func (s FaxSignal) Meaning() string { return faxSignals[s].meaning }

// ConfirmsPage reports whether the signal accepts what was last sent.
func (s FaxSignal) ConfirmsPage() bool { return s == MCF || s == 0x33 }

// FaxFrame is a T.30 control frame.
type FaxFrame struct {
	Signal   FaxSignal
	Speed    int  // in bit/s, for a DCS
	EndsPage bool // a whole page has been sent, and waits to be confirmed
}

// ParseFaxFrame reads an HDLC frame as T.38 carries it. ok is false for image
// data and for signals that mark no step.
func ParseFaxFrame(hdlc []byte) (f FaxFrame, ok bool) {
	if len(hdlc) < 3 || hdlc[0] != 0xff || hdlc[1]&^0x08 != 0xc0 {
		return f, false
	}
	f.Signal = FaxSignal(hdlc[2] & 0x7f) // the top bit only says who called whom
	switch info := hdlc[3:]; {
	case f.Signal == DCS && len(info) >= 2:
		f.Speed = [16]int{0: 2400, 4: 4800, 8: 9600, 12: 7200, 1: 14400, 5: 12000, 9: 9600, 13: 7200}[info[1]>>2&15]
	case f.Signal == PPS:
		f.EndsPage = len(info) > 0 && info[0]&0x7f != 0
	default:
		f.EndsPage = f.Signal == 0x71 || f.Signal == 0x72 || f.Signal == 0x74
	}
	_, ok = faxSignals[f.Signal]
	return f, ok
}
