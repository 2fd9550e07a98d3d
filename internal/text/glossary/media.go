package glossary

import "strconv"

var codecs = group{kind: "codec or media format", terms: []term{
	{"PCMU|G.711u|G711u", "G.711 with the mu-law of North America and Japan, at 64 kbit/s; it carries faxes and modems"},
	{"PCMA|G.711a|G711a", "G.711 with the A-law of most countries, at 64 kbit/s; it carries faxes and modems"},
	{"G.711|G711", "sound without compression, as PCMU or PCMA, at 64 kbit/s; it carries faxes and modems"},
	{"G729|G.729|G729a|G.729a|G729b|G.729b|G729ab|G.729ab|G729E|G729D", "compressed speech, at about 8 kbit/s; faxes and modems fail over it"},
	{"G723|G.723|G.723.1|G.723.1-H|G.723.1-L|G.723.1a-H|G.723.1a-L", "compressed speech, at 5.3 or 6.3 kbit/s; faxes and modems fail over it"},
	{"G726|G.726|G726-16|G726-24|G726-32|G726-40|G.726-16|G.726-24|G.726-32", "ADPCM, at 16 to 40 kbit/s; too coarse for fast modems"},
	{"G728|G.728", "compressed speech, at 16 kbit/s"}, {"G722|G.722", "wideband speech, at 64 kbit/s"},
	{"GSM|GSM-EFR|GSM-HR-08|AMR|AMR-WB", "compressed speech of mobile networks; faxes and modems fail over it"},
	{"iLBC|opus|speex", "compressed speech that tolerates some packet loss; faxes and modems fail over it"},
	{"CLEARMODE|G.nX64|G.Clear|X-CCD", "a channel of 64 kbit/s whose bits are passed unchanged, for ISDN data"},
	{"T38", "fax relay: the connection carries T.38, and no sound"},
	{"CN", "comfort noise, sent in place of silence"},
	{"RED", "redundant audio (RFC 2198): each packet repeats earlier sound, so that a modem or fax survives a lost one"},
	{"FEC|parityfec|ulpfec", "forward error correction: parity packets from which a lost packet is made again"},
	{"telephone-event|NTE|telephone event", "keys and tones sent as events in RTP, and not as sound (RFC 4733)"},
}}

// payloadTypes are the numbers that need no rtpmap.
var payloadTypes = group{kind: "payload type", terms: []term{
	{"0", "PCMU"}, {"3", "GSM"}, {"4", "G723"}, {"8", "PCMA"}, {"9", "G722"}, {"13", "CN, comfort noise"}, {"15", "G728"}, {"18", "G729"},
}}

func payloadType(word string) []Entry {
	const firstDynamic, last = 96, 127
	if number, err := strconv.Atoi(word); err == nil && number >= firstDynamic && number <= last {
		return []Entry{{Word: word, Kind: payloadTypes.kind, Meaning: "chosen for this call; the SDP's a=rtpmap line names its codec"}}
	}
	return payloadTypes.find(word)
}

var mediaWords = group{kind: "media", terms: []term{
	{"SDP|session description", "the lines after a message's blank line, which say where an end takes media, and in which codecs; " +
		"a ladder shows the first codec in brackets"},
	{"m=audio|audio", "the SDP line for sound: the port, the transport, and the payload types, best first"},
	{"m=image|image", "the SDP line for T.38: the port and the transport"},
	{"RTP", "the packets that carry a call's sound, straight from gateway to gateway"},
	{"RTP/AVP", "plain RTP, as an SDP's m= line names it"}, {"RTP/SAVP|SRTP", "encrypted RTP"},
	{"RTCP", "reports on an RTP stream, mostly on the next port"},
	{"payload type|PT", "the number in each RTP packet that tells its codec"},
	{"rtpmap", "the SDP attribute that gives a payload type its codec"},
	{"jitter", "how much the delay of packets varies; what exceeds the receiver's buffer is lost"},
	{"DTMF|DTMF key", "the tones of a telephone's keys"},
	{"MOS", "mean opinion score: voice quality, from 1 to 5"},
}}
