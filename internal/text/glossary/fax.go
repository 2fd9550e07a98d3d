package glossary

import (
	"math"
	"strconv"
	"strings"

	"github.com/mgcpdump/mgcpdump/decode"
)

var faxWords = group{kind: "fax and modem", terms: []term{
	{"T.30", "the dialogue between two fax machines: they agree on a speed, train, and confirm each page"},
	{"T.38|image/t38", "fax relay: the gateways turn the fax's sound into data, and send that with redundancy in place of RTP audio"},
	{"UDPTL", "the transport of T.38 over UDP; each packet may repeat earlier ones, so that a loss can be repaired"},
	{"VBD|voiceband data|V.152", "a fax, modem or text telephone carried as sound, mostly in G.711, with no silence suppression"},
	{"NSE|X-NSE", "named signalling event: Cisco's gateways switch to pass-through or T.38 with these RTP packets, which the agent " +
		`never sees; ask for one by its number, as in "explain NSE 192"`},
	{"CED", "the answer tone of a fax, at 2100 Hz; RFC 6498 calls it ANS"},
	{"answer tone", "the tone of 2100 Hz with which a fax or modem answers; phase reversals in it turn echo cancellers off"},
	{"calling tone|fax calling tone|modem calling tone", "the beeps of a machine that has dialled: CNG from a fax, CT from a modem"},
	{"fax flags|V.21 fax flags", "the pattern that starts each T.30 frame; it proves that a call is a fax"},
	{"PPS-NULL", "end of a block of a page under error correction; the page goes on"},
	{"ECM", "error correction mode: a page goes in numbered blocks, and the receiver asks again for what was damaged"},
	{"TCF|training", "a test pattern after DCS, by which the receiver judges whether the line can carry that speed"},
	{"V.21", "the modem of 300 bit/s in which fax machines send T.30; its flags prove that a call is a fax"},
	{"V.27|V.27ter", "a fax modem, at 2400 or 4800 bit/s"}, {"V.29", "a fax modem, at 7200 or 9600 bit/s"},
	{"V.17", "a fax modem, at 7200 to 14400 bit/s"},
	{"V.34", "the modem of Super G3 faxes and of data calls, at up to 33600 bit/s; T.38 has it from version 3"},
	{"V.8", "the tones and menus by which modems and Super G3 faxes choose how to talk"},
	{"V.18", "the standard for text telephones"}, {"V.23", "a modem of 1200 bit/s"},
	{"V.25", "the standard for the calling and answer tones of modems"},
	{"transferredTCF", "T.38 carries the training pattern to the far gateway; the usual way over UDP"},
	{"localTCF", "each gateway judges the training by itself; both legs must agree on this"},
	{"t38UDPRedundancy", "T.38 repairs losses from copies of earlier packets"}, {"t38UDPFEC", "T.38 repairs losses from parity packets"},
	{"t38UDPNoEC", "T.38 does not repair losses"},
}}

var faxOptions = group{kind: "fax procedure, in fxr/fx: (RFC 5347 §2.1)", terms: []term{
	{"t38", "the agent switches the call to T.38, if the far end has said that it can"},
	{"t38-loose", "the agent switches the call to T.38, whether or not the far end has said that it can"},
	{"gw", "the gateway handles the fax by itself"}, {"off", "nothing special is done for a fax"},
}}

var eventParameters = group{kind: "parameter of an event or signal", terms: []term{
	{"start", "the gateway has heard a fax or modem, and its procedure begins"},
	{"update", "the gateway has heard a further signal of the fax or modem"},
	{"stop", "the fax or modem procedure has ended, with no error that the gateway saw; that does not prove that the pages arrived"},
	{"failure", "the fax or modem procedure has ended abnormally"},
	{"rc", "the reason code: what the gateway heard"}, {"codec", "the codec that is now in use"},
	{"coord", "how the two gateways agree on the switch"}, {"dir", "where the signal came from"},
	{"v152ptsw", "a gateway switches by sending another payload type, and the other follows (V.152)"},
	{"v150fw", "the gateways switch by state signalling events (V.150.1)"},
	{"GstnToIp", "the signal came from the gateway's own line"}, {"IpToGstn", "the signal came from the IP network"},
	{"to", "how long a signal plays, in ms"}, {"+", "turns the signal on"}, {"-", "turns the signal off"},
}}

const bothLegsFollow = "See that the other leg switches too, and that the codec after the switch is G.711 or T.38."

var stimuli = [...]advice{
	decode.UnknownStimulus: {"A fax or a modem has answered or begun to send. This signal alone does not tell which.", bothLegsFollow},
	decode.FaxStimulus:     {"A fax machine is on the call.", bothLegsFollow + ` "mgcpdump faxes" tells how it went.`},
	decode.ModemStimulus: {"A data modem is on the call, as in an alarm panel or a card terminal.",
		"See that both legs go to G.711 as voiceband data, and that no packet is lost. T.38 does not carry a modem."},
	decode.TextStimulus: {"A text telephone is on the call.",
		"See that both legs go to G.711 as voiceband data, and stay there while people type."},
}

var vbdChanges = map[string]advice{
	"PTSW": {"The other gateway changed between voice and voiceband data first, and this one followed.",
		"The other leg's Notify has the signal that caused it."},
	"SIL": {"The machines have finished, or paused for longer than the gateway waits.",
		"If it comes in the middle of a session, lengthen the gateway's silence timer."},
	"Voice": {"People speak again after the machines, or the gateway took data for speech.",
		"If it comes in the middle of a session, check the line's levels and the gateway's detector."},
	"MC": {"The connection was changed to other media, mostly by an MDCX to T.38.", "See that the other leg was changed too."},
	"TO": {"The gateway's timer ran out, for example while it waited for the other gateway to follow its switch.",
		"Check that both SDPs have a payload type with vbd=yes, and that media passes both ways."},
}

func vbdReason(word string) []Entry {
	reason, known := decode.LookupVBDReason(word)
	if !known {
		return nil
	}
	own, isChange := vbdChanges[reason.Code]
	if !isChange {
		own = stimuli[reason.Stimulus]
	}
	return []Entry{own.on(reason.Code, "VBD reason code, in rc= (RFC 6498 §4.1.1)", reason.Meaning)}
}

var (
	damagedPage = advice{"The page arrived damaged, from lost packets, slips of a span's clock, or noise on the line.",
		"Check the call's packet loss, the span's slip counters, and the redundancy of T.38."}
	faxTroubles = map[decode.FaxSignal]advice{
		decode.FTT: {"The test pattern arrived damaged, from lost packets, a compressing codec, clock slips or noise. " +
			"The sender tries again, mostly slower.",
			"Once is harmless. If it repeats at each speed, check the codec, the packet loss, the span's clock and the line's levels."},
		decode.RTN: damagedPage, decode.PPR: damagedPage, decode.CTC: damagedPage, decode.EOR: damagedPage,
		decode.CRP: {"A T.30 frame arrived damaged.", "Check for packet loss and echo towards the machine that sent the CRP."},
		decode.DCN: {"After a confirmed last page it is the normal end. Before that, a machine has given up.",
			"Read the signals before it: one that is sent three times got no reply."},
	}
)

// faxSignal explains a T.30 signal, or two, as in PPS-MPS.
func faxSignal(word string) (found []Entry) {
	for name := range strings.SplitSeq(word, "-") {
		before := len(found)
		for value := range math.MaxUint8 + 1 {
			if signal := decode.FaxSignal(value); name != "" && strings.EqualFold(signal.String(), name) {
				found = append(found, faxTroubles[signal].on(signal.String(), "T.30 signal of a fax", signal.Meaning()))
			}
		}
		if len(found) == before {
			return nil
		}
	}
	return found
}

// namedSignallingEvent explains one of Cisco's by its number.
func namedSignallingEvent(word string) []Entry {
	code, err := strconv.ParseUint(word, 10, 8)
	if event := (decode.ToneEvent{Code: uint8(code)}); err == nil && event.IsNSE() {
		meaning := strings.TrimPrefix(event.String(), "NSE "+word+", ")
		return []Entry{{Word: word, Kind: "Cisco's named signalling event, in RTP", Meaning: meaning}}
	}
	return nil
}
