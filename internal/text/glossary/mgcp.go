package glossary

import (
	"strings"

	"github.com/mgcpdump/mgcpdump/decode"
	"github.com/mgcpdump/mgcpdump/internal/text/explain"
)

// briefly has the few words that ladders and timelines use. A group's own terms add to them.
var briefly = explain.Words()

func verb(word string) (found []Entry) {
	for v, meaning := range briefly.Verbs {
		if strings.EqualFold(word, v.String()) || strings.EqualFold(word, v.Name()) {
			found = append(found, Entry{Word: v.String(), Kind: "command " + v.Name(), Meaning: meaning})
		}
	}
	return found
}

func parameter(word string) []Entry {
	for key, p := range briefly.Parameters {
		if key == decode.ParseKey(word) || strings.EqualFold(word, p.Name) {
			return []Entry{{Word: key.String(), Kind: "parameter " + p.Name, Meaning: p.Meaning}}
		}
	}
	return otherParameters.find(word)
}

var otherParameters = group{kind: "parameter", terms: []term{
	{"LC", "in F:, asks for the SDP that the gateway gave"}, {"RC", "in F:, asks for the SDP that the gateway has of the far end"},
	{"DQ-RI", "PacketCable's id of the bandwidth that is reserved for the connection"},
	{"X-Osmo-CP", "OsmoMGW's further counters of a connection"}, {"X-Osmo-IGN", "tells OsmoMGW which mismatches to ignore; C is the call id"},
	{"X-Osmux", "Osmocom's circuit number, for calls that share one port"},
}}

// extension explains a name by its form (RFC 3435 §3.2.2).
func extension(word string) []Entry {
	switch prefix := strings.ToUpper(word[:min(len(word), 2)]); {
	case prefix == "X-" && len(word) > 2:
		return []Entry{{Word: word, Kind: "a vendor's extension", Meaning: "a receiver that does not know it ignores it"}}
	case prefix == "X+" && len(word) > 2:
		return []Entry{{Word: word, Kind: "a vendor's extension", Meaning: "a receiver that does not know it must refuse the command"}}
	}
	return nil
}

var restartMethods = group{kind: "restart method", brief: named(briefly.RestartMethods), terms: []term{
	{"lockstep", briefly.RestartMethods[decode.Lockstep]},
}, advice: map[string]advice{
	"restart": {"The gateway has booted, a port or span has come back, or the gateway has moved to another agent.",
		"The agent must answer with 200, and then send requests. If it comes again and again, read the gateway's uptime and log."},
	"forced": {"A span has lost its signal, a card has failed, or somebody shut the port down.",
		"The wildcard tells which endpoints it affects. Check their alarms, and look for the RM: restart that ends it."},
	"graceful": {"Somebody began a shutdown or a reset. A Cisco gateway also sends it to the agent that it leaves.",
		"RD: has the seconds that calls may go on. Look for the RM: restart that follows, perhaps to another agent."},
	"disconnected": {"A command of the gateway got no answer after all its repeats: the agent or the path was down.",
		"RD: has how long that lasted. Look at the commands before it, and see that the agent audits the endpoints afterwards."},
}}

var modes = group{kind: "connection mode", brief: named(briefly.Modes), terms: []term{
	{"data", "the circuit is used for network access, as by PPP (RFC 2705)"},
}}

var quarantine = group{kind: "quarantine handling, in Q:", terms: []term{
	{"step", "after one Notify, the endpoint reports nothing until it gets a new request; this is the default"},
	{"loop", "the endpoint may send any number of Notifies for one request"},
	{"process", "events that were held back are handled under the new request; this is the default"},
	{"discard", "events that were held back are thrown away"},
}}

var actions = group{kind: "action on a requested event", brief: briefly.Actions}

var options = group{kind: "local connection option", brief: briefly.Options, terms: []term{
	{"gpmd|o-gpmd", "codec properties; vbd=yes marks a codec for voiceband data"}, {"fx", briefly.Options["fxr/fx"]},
}}

var optionValues = group{kind: "value of an option", terms: []term{
	{"on", "turned on"}, {"off", "turned off"}, {"IN", "the network type of IP"}, {"LOCAL", "a connection inside the gateway"},
}}

var counters = group{kind: "counter", brief: briefly.Counters, terms: []term{
	{"BLD", "loss density in bursts"}, {"GLD", "loss density between bursts"}, {"BD", "length of bursts in ms"},
	{"GD", "time between bursts in ms"}, {"ESD", "delay inside the gateway in ms"}, {"RERL", "echo return loss that remains, in dB"},
	{"TI", "OsmoMGW's count of wrong RTP timestamps that came in"}, {"TO", "OsmoMGW's count of wrong RTP timestamps that went out"},
	{"JBN", "usual delay of the jitter buffer in ms"}, {"JBM", "longest delay of the jitter buffer in ms"},
}}

var auditedStates = group{kind: "state that a bulk audit asks for (RFC 3624 §2.1.1.2)", terms: []term{
	{"I", "in service"}, {"D", "disconnected"}, {"N", "waits for the answer to a Notify"}, {"L", "in lockstep"},
	{"S", "plays a signal"}, {"H", "not idle; for a line, off-hook"},
}}

var notificationStates = group{kind: "notification state, in B/NS:", terms: []term{
	{"o", "reports events"}, {"ns", "waits for the answer to a Notify"}, {"ls", "in lockstep"},
}}

var packages = group{kind: "package", terms: []term{
	{"L", "an analogue line: its hook, ringing and tones (RFC 3660)"}, {"D", "the keys of a telephone, as DTMF (RFC 3660)"},
	{"G", "tones and events for any endpoint, such as ringback and fax tone (RFC 3660)"},
	{"T", "a trunk: continuity tests and test tones (RFC 3660)"}, {"H", "a gateway that acts as a telephone (RFC 3660)"},
	{"R", "events of an RTP stream (RFC 3660)"}, {"A", "announcements (RFC 3660)"}, {"B", "the base package (RFC 3435)"},
	{"M", "MF tones on a trunk (RFC 2705)"}, {"SST", "tones of supplementary services (RFC 3660)"},
	{"RES", "the reservation of bandwidth (RFC 3660)"}, {"FM", "parameters of media formats (RFC 3660)"},
	{"SL", "lists of signals (RFC 3660)"}, {"Script", "scripts that run on the gateway (RFC 3660)"},
	{"MS", "CAS trunks with MF digits (RFC 3064)"}, {"DT", "CAS trunks with DTMF or dial pulses (RFC 3064)"},
	{"BL", "a PBX's basic line (RFC 3064)"}, {"DO", "an FXO port (RFC 3064)"}, {"MD", "Feature Group D trunks (RFC 3064)"},
	{"MO", "trunks to operator services (RFC 3064)"}, {"KY", "the feature keys of a business telephone (RFC 3149)"},
	{"BP", "the speaker and beeper of a business telephone (RFC 3149)"}, {"XML", "the display of a business telephone (RFC 3149)"},
	{"BA", "bulk audit: the state of many endpoints in one answer (RFC 3624)"},
	{"RED", "redirect and reset: sends many endpoints to another agent, or clears them, with one command (RFC 3991)"},
	{"LCK", "lets an endpoint report that it has waited too long in lockstep (RFC 3992)"},
	{"FXR", "fax: how a call switches to T.38, and the events that report it (RFC 5347)"},
	{"VBD", "the events that report a switch to voiceband data (RFC 6498)"},
	{"GPMD", "marks codecs for voiceband data (RFC 6498)"}, {"XRM", "voice quality metrics, from RTCP XR"},
	{"AU", "prompts, the collection of digits and recording, on a media server"}, {"ATM", "connections over ATM"},
	{"PRE", "Cisco's tones for calls with precedence"},
}}

var events = group{kind: "event or signal", brief: briefly.Events, terms: []term{
	{"hd", "off-hook: the handset is lifted, to call or to answer"}, {"hu", "on-hook: the handset is put down"},
	{"hf", "hook flash: a short on-hook, which asks for a service such as hold"},
	{"dl", "dial tone: the agent has seen the off-hook, and waits for digits"}, {"rg", "ringing: the line has a call"},
	{"bz", "busy tone: the called party is in another call"}, {"ci", "caller id: the time, the number and the name to show"},
	{"ot", "off-hook warning: a loud tone for a handset that was left off"},
	{"osi", "loop opened: the line's current is cut for a moment, to tell a machine that the call has ended"},
	{"qbo", "quarantine buffer overflow: events were lost, because the agent sent no new request in time"},
	{"ro", "reorder tone, or fast busy: the call has failed"}, {"rt", "ringback: the caller hears that the far end rings"},
	{"oc", "operation complete: a signal has played to its end"}, {"of", "operation failed: a signal could not be played"},
	{"t38", "a fax was heard, and the agent must switch the call to T.38"},
	{"aw", "answer tone"}, {"adsi", "data for a telephone's display"}, {"ht", "tone on hold"}, {"lsa", "tells a line of the answer"},
	{"nbz", "network busy tone"}, {"rs", "one short ring, as a reminder"}, {"sit", "special information tone"},
	{"r0|r1|r2|r3|r4|r5|r6|r7", "distinctive ringing"}, {"wt1|wt2|wt3|wt4", "distinctive call waiting tone"},
	{"it", "intercept tone"}, {"pat", "a pattern was detected"}, {"pt", "pre-emption tone; in SST, pay tone"},
	{"rbk", "ringback, on a connection"}, {"as", "answer supervision"}, {"bl", "the circuit is blocked"},
	{"co1|co2", "a tone of a continuity test"}, {"ct", "answers a continuity test"}, {"lb", "loopback"},
	{"nm|mm|om", "milliwatt test tone"}, {"pst", "permanent signal tone"}, {"qt", "quiet termination"}, {"tl", "test line"},
	{"tp", "test pattern"}, {"zz", "no circuit tone"}, {"cd", "somebody left the conference"}, {"cj", "somebody joined the conference"},
	{"cm", "comfort tone"}, {"cw", "caller waiting tone"}, {"ni", "negative indication tone"}, {"nu", "number unobtainable tone"},
	{"iu", "ICMP reported that the media could not be delivered"}, {"ma", "media has begun to arrive"}, {"qa", "quality alert"},
	{"rto", "no RTP or RTCP has arrived for the time that was set"}, {"sr", "the sampling rate has changed"}, {"uc", "the codec has changed"},
	{"re", "the reservation failed"}, {"rl", "the reservation was lost"},
	{"sup", "a call is set up on a CAS trunk"}, {"inf", "digits on a CAS trunk"}, {"rel", "the call is released"},
	{"rlc", "the release is complete"}, {"sus", "the call is suspended"}, {"swk", "start wink"}, {"awk", "acknowledging wink"},
	{"cwk", "wink to continue"}, {"orbk", "operator ringback"}, {"rbz", "reverse make busy"}, {"rcl", "operator recall"},
	{"ping", "a gateway's keep-alive"},
}}

// eventInWords explains one by the name that a timeline gives it, such as "reorder tone".
func eventInWords(word string) []Entry {
	for name, words := range briefly.Events {
		if strings.EqualFold(word, words) {
			return events.find(name)
		}
	}
	return nil
}

// packagedEvents mean something else without their package.
var packagedEvents = group{kind: events.kind, terms: []term{
	{"e", "error tone"}, {"p", "prompt tone"}, {"s", "a distinctive tone; in SL, a list of signals"}, {"v", "alerting tone"},
	{"y", "recorder warning tone"}, {"z", "calling card tone"}, {"ans", "the call is answered"}, {"res", "the call is resumed"},
	{"ji", "the jitter buffer has changed its size"}, {"pl", "packet loss has passed its limit"},
	{"pa", "plays an announcement"}, {"pc", "plays a prompt, and collects digits"},
	{"pr", "plays a prompt, and records; in SST, pay phone tone"},
	{"T", "the timer between digits has run out"}, {"X", "any digit"}, {"L", "a key was held for long"},
	{"dd", "a key, with its duration"}, {"do", "a key's tone, turned on or off"}, {"all", "every event of the package"},
}}

var endpointParts = group{kind: "part of an endpoint's name", terms: []term{
	{"aaln", "an analogue line; the numbers after it are its slot and port"},
	{"ds", "a digital circuit; its span and its channel follow"}, {"ds1|T1", "a span of 24 channels"}, {"e1", "a span of 30 or 31 channels"},
	{"ds3", "a line of 28 T1 spans"}, {"su", "a subunit: a card in a slot"}, {"MG", "the gateway itself, and none of its lines"},
	{"cnf", "a conference bridge"}, {"ivr", "a player of prompts"}, {"rtpbridge", "a relay between two RTP streams"},
	{"*", "a wildcard for all the endpoints that match"}, {"$", "a wildcard for any one endpoint that is free"},
}}

var mgcpWords = group{kind: "MGCP", terms: []term{
	{"MGCP", "Media Gateway Control Protocol (RFC 3435): an agent tells gateways what to do with their lines, by commands over UDP"},
	{"NCS", "PacketCable's profile of MGCP, for the telephone ports of cable modems"}, {"TGCP", "PacketCable's profile of MGCP for trunks"},
	{"agent|call agent|CA|MGC", "the server that controls the gateways and routes their calls, such as CUCM"},
	{"gateway", "the device that joins telephone lines or trunks to IP, and does what its agent says"},
	{"endpoint", "one line or one channel of a gateway, named as in aaln/1@gw1.example.net"},
	{"connection|leg", "one endpoint's end of a media stream; a call has one on each gateway"},
	{"transaction", "a command, with its copies and its answer"},
	{"span", "one T1 or E1 line, with all its channels"}, {"wildcard", "a * or $ in a name, by which one command is for many endpoints"},
	{"audit", "a command that asks for an endpoint's or a connection's state, and changes nothing"},
	{"keep-alive", "a command that is sent only to learn whether the other side still answers"},
	{"quarantine", "where an endpoint holds events back while it may not report them"},
	{"dials|dialled", "the digits of one Notify, run together"},
	{"Max1", "how often a command is repeated before its sender tries another address; 5 unless set (RFC 3435 §4.3)"},
	{"Max2", "how often a command is repeated before its sender gives that address up; 7 unless set (RFC 3435 §4.3)"},
	{"T-MAX", "how long a command may be repeated; 20 s unless set (RFC 3435 §4.3)"},
	{"T-HIST", "how long a receiver keeps its answer, to send it again for a repeat; 30 s unless set (RFC 3435 §3.5.1)"},
	{"MUST", "in an RFC, what is required, and not only advised"},
	{"2427", "the UDP port of gateways; Cisco's agents use it too"}, {"2727", "the UDP port of agents"},
	{"2428", "the TCP port of Cisco's PRI backhaul"},
}}

var networkWords = group{kind: "abbreviation", terms: []term{
	{"AIS", "alarm indication signal: equipment further up says that the span is down"},
	{"ARP", "how a host finds a neighbour's Ethernet address"},
	{"CAS", "channel-associated signalling: a trunk that signals by bits and tones in each channel, and has no D channel"},
	{"CMTS", "the cable operator's equipment that serves cable modems"}, {"CPU", "a host's processor"},
	{"CUCM", "Cisco Unified Communications Manager, a call agent"}, {"DNS", "the service that turns a host's name into addresses"},
	{"DSP", "digital signal processor: the gateway's chip that codes the sound; each call needs a share of one"},
	{"FXS", "a port for a telephone, which it feeds and rings"}, {"FXO", "a port for a line from an exchange"},
	{"ICMP", "the network's own error messages; port unreachable means that the host is up, and nothing listens there"},
	{"IOS", "the software of Cisco's gateways"}, {"IP|IPv4|IPv6", "the Internet Protocol"},
	{"IPsec", "encryption of IP packets; MGCP inside it cannot be read"}, {"ITU", "the body that publishes the G, Q, T and V standards"},
	{"MF", "multi-frequency tones, which carry digits on some trunks"}, {"MTU", "the largest packet that a link takes"},
	{"NAT", "a router's rewriting of addresses, after which those in an SDP may be unreachable"},
	{"PBX", "a company's own telephone exchange"}, {"QoS", "quality of service: priority or reserved bandwidth for voice"},
	{"RFC", "a published Internet specification"}, {"RSVP", "a protocol that reserves bandwidth for a call"},
	{"SIP", "another protocol for calls, which mgcpdump does not read"},
	{"SPAN|mirror", "a switch port that gets copies of other ports' packets; it may double or drop some"},
	{"TCP", "the transport with connections, which the PRI backhaul uses"},
	{"UDP", "the transport of MGCP and RTP; it repeats nothing, so MGCP must"},
	{"UTC", "universal time, in which times are shown unless --tz names a zone"}, {"VLAN", "one of several networks on the same Ethernet"},
}}

// problem explains the name of something odd in a message.
func problem(word string) []Entry {
	for code := decode.CutShort; code.String() != decode.ProblemCode(0).String(); code++ {
		if strings.EqualFold(word, code.String()) {
			return []Entry{{Word: code.String(), Kind: "problem in a message", Meaning: decode.Problem{Code: code}.String()}}
		}
	}
	return nil
}
