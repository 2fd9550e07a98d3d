package glossary

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/mgcpdump/mgcpdump/decode"
)

// advice is what a user in an outage needs beside a word's meaning.
type advice struct{ causes, check string }

const (
	readTheCommand = `"mgcpdump decode -v" shows the command that was refused.`
	compareModel   = "Check that the agent has the right model and version for this gateway."
)

// returnCodes follows RFC 3661 §2.2.
var returnCodes = map[int]advice{
	0: {"The final answer came after a provisional one and had an empty K:, which asks for this receipt. It is normal.",
		"If the final answer keeps coming again, the 000 does not arrive: check the path towards the host that answers."},
	100: {"The command takes longer than the sender waits before a repeat, as when a connection reserves bandwidth. It is normal.",
		"Look for the final answer with the same transaction id, and at how long it took."},
	101: {"The receiver's queue of commands has passed its limit, as in a burst of calls, audits or restarts.",
		"Check the receiver's load, and that the sender slows down. A final answer must still follow."},
	200: {"The command was accepted and carried out. It is normal.",
		"It does not prove that there was sound: see the counters in P:, and the media."},
	250: {"A DLCX has succeeded. It is normal; some gateways answer 200 instead.",
		"Read P: in this answer. PR=0 means that no media arrived, and PL counts what was lost."},
	400: {"The receiver had a fault for which it has no better code. The same command may work later.",
		"Read the text after the code, and the receiver's log at that time."},
	401: {"The agent asked for off-hook, or for ringing, on a line that is off-hook. The user lifted the handset just then, " +
		"or a Notify was lost, or the line has a short circuit.",
		"Once is harmless if the agent then asks for on-hook. If it repeats, read the line's timeline, and test the wiring."},
	402: {"The agent asked for on-hook, a flash or dial tone on a line that is on-hook. The user hung up just then, or a Notify was lost.",
		"Once is harmless if the agent then asks for off-hook. If it repeats, look for a lost Notify in the line's timeline."},
	403: {"The gateway has no DSP, memory or processor time free: there are too many calls, a codec needs more DSP than planned, " +
		"or old connections were never deleted.",
		`Compare the calls that were up with the gateway's DSP capacity, and look for old connections in "mgcpdump endpoints".`},
	404: {"A bandwidth check, such as RSVP or call admission control, found the link full.",
		"Count the calls on that link, and check the limit that is set for it. A codec with a lower rate may pass."},
	405: {"The endpoint has begun its restart procedure, and has not finished it.",
		"Find its RSIP, and see whether the agent answered it with 200. If the code stays, that RSIP or its answer is being lost."},
	406: {"The receiver gave up on a command that took too long, often after a 100. It may have waited for a reservation or a DSP.",
		"Read its log for what it waited for. Many of these point at a deeper fault in that host."},
	407: {"A newer command cancelled this one: a DLCX came while a connection was being made or changed, or a new request replaced it.",
		"Look at the next command to the endpoint. It is harmless if the caller hung up; if it is frequent, check the gateway's latency."},
	409: {"The receiver gets more commands than it can handle, as when many gateways restart or all endpoints are audited.",
		`Look at the load in "mgcpdump stats" and at the receiver's processor, and check that the sender slows down.`},
	410: {"A CRCX left the choice of endpoint to the gateway, and each one that matches is in a call or out of service.",
		`Use "mgcpdump endpoints" to count the busy channels, and to find old connections and spans that are down.`},
	500: {"The two sides disagree on the name: a wrong domain, slot or port, a card that was removed, or a gateway that the agent lacks.",
		"Compare the name in the command, letter by letter, with the configuration of both. The gateway's domain name is part of it."},
	501: {"The endpoint exists, and is out of service: it is shut down or in maintenance, or its span is down.",
		"Check the port and its span on the gateway. Look for an earlier RSIP with RM: forced or graceful, and no restart after it."},
	502: {"Something that this endpoint needs is broken or absent, such as its DSP. Unlike after 403, waiting does not help.",
		"Check the gateway's DSP modules, their allocation and its alarms. See whether the same endpoints always fail."},
	503: {"The gateway understands the wildcard, and cannot carry out this command on all those endpoints at once.",
		"Have the agent send the command to one span, or to one endpoint at a time."},
	504: {"The receiver lacks this verb. It may be an extension, or one that an older version does not have.",
		"Check the verb and the protocol version in the first line, and turn off the sender's feature that uses it."},
	505: {"The far end's SDP has a mandatory value that this gateway lacks, such as its address family, transport or media type.",
		"Read the c= and m= lines in the command. Look for IPv6, secure RTP or T.38 towards a gateway that is not set up for it."},
	506: {"The options in L: and the far end's SDP contradict each other in something other than the codecs.",
		"Compare L: with the SDP in the command, and compare the network type, the encryption and other mandatory values."},
	507: {"The agent asked for a function that the gateway lacks, and no more exact code fits.",
		"Read the text after the code, and compare the command with one that this gateway accepted. " + compareModel},
	508: {"The gateway does not know or support the value of Q:, such as loop or discard.",
		"Read Q: in the command, and set the agent to a handling that the gateway has. Without Q:, it is step and process."},
	509: {"The SDP in the command is malformed or makes no sense, as when it has no address. A device that rewrites SDP may have spoiled it.",
		"Compare it with the SDP that the far end gave, and check any NAT or firewall on the way that inspects MGCP."},
	510: {"The receiver could not make sense of the command, and has no better code. Bad syntax and a missing parameter are usual.",
		"Read the text after the code. " + readTheCommand},
	511: {"The command has a vendor's parameter that starts with X+, which must be understood, and the receiver does not know it.",
		"Find the X+ line in the command, and turn off the sender's feature that adds it."},
	512: {"The event is in its package, but this gateway or port cannot detect it, as a fax tone on some hardware.",
		"Compare R: with a request that was accepted, to find the event. " + compareModel},
	513: {"The signal is in its package, but this gateway or port cannot play it.",
		"Read S: in the command, and check the type of the port and its set of tones."},
	514: {"The announcement is missing, cannot be fetched, or has a format that the gateway cannot play.",
		"Check the name or URL in S:, and that the gateway has that file or can reach its server."},
	515: {"The gateway has no connection with this id. It was deleted before, or lost in a restart or a failover.",
		"Search the endpoint's timeline for the id in I:. After a DLCX this is mostly harmless; after an MDCX the call is lost."},
	516: {"The gateway does not know the call id, or the connection belongs to another call. The agent's state is out of date.",
		"Compare C: with that of the CRCX that made the connection, and look for a restart or a second agent in between."},
	517: {"The endpoint lacks the connection mode that was asked for, such as confrnce or a loopback.",
		"Compare M: with the modes that the endpoint lists when it is audited."},
	518: {"An event, signal, option or parameter names a package that the gateway lacks or has turned off.",
		"Compare the names before each / in the command with PL: in the answer, or with an audit. Turn the package on, or stop its use."},
	519: {"The agent asked to collect digits by the digit map, and the endpoint has none. It may have lost it in a restart.",
		"Look for D: in the requests since the endpoint last restarted. The agent must send the map again."},
	520: {"The endpoint is restarting. This is the older code for that; unlike 405, it has the agent treat the endpoint as out of service.",
		"Look for an RSIP with RM: restart that is answered with 200. If none comes, read the gateway's log."},
	521: {"The agent answers an RSIP by sending the gateway to another agent, for load sharing or maintenance.",
		"Check that the answer has N:, that its name resolves, and that the gateway then sends a new RSIP there."},
	522: {"The package is known, and has no event or signal of this name. It is misspelt, or of another package or version.",
		"Check each name in R: and S:. One without a package is looked up in the endpoint's default package."},
	523: {"A requested event has an action that the gateway lacks, or two that exclude each other, such as N and A. " +
		"OsmoMGW also answers so to a CRCX with I:.",
		"Read the letters in brackets after each event in R:."},
	524: {"Two options in L: cannot both hold, as when one does not fit the network type.",
		"Read L: in the command, and correct the agent's media settings for this gateway."},
	525: {"L: has a vendor's option that starts with x+, which must be understood, and the gateway does not know it.",
		"Find the x+ option in L:, and turn off the agent's feature that adds it."},
	526: {"The link is too small for even one call in this codec. Unlike after 404, waiting does not help.",
		"Compare the codec in L: with the bandwidth that is set for the link, and choose one with a lower rate."},
	527: {"The connection was told to send, or to play a signal, before it had the far end's SDP.",
		"See whether the other leg gave its SDP, and whether the agent passed that on. Until then the mode should be recvonly or inactive."},
	528: {"The receiver lacks the version or profile at the end of the first line, such as MGCP 0.1, MGCP 1.0 or NCS 1.0.",
		"Compare the first lines of both sides' commands, and set both to the same version."},
	529: {"A card, port or DSP failed while the command was carried out. It will fail again.",
		"Read the gateway's alarms and log, find what the failing endpoints share, and take that out of service."},
	530: {"Signalling on a CAS trunk went wrong, as when no wink came or the digits could not be sent.",
		"Compare the start signal, the type of digits and the timers with those at the far end of the trunk."},
	531: {"The T1 or E1 that has this endpoint is down.",
		"Check the span's alarms, cable, framing and clock, and ask the carrier. An RSIP should have told the agent before."},
	532: {"The gateway knows an option in L: and lacks the value that it has.",
		"Compare each value in L: with the capabilities that the endpoint lists when it is audited."},
	533: {"The answer would not fit in a datagram. It is mostly an audit of many endpoints, or of their capabilities.",
		"Have the agent ask for fewer endpoints or fewer items at a time."},
	534: {"No codec is in all three lists: the gateway's own, a: in L:, and the far end's SDP. A switch to T.38 often fails so.",
		"Compare a: with the m= line in the command, and check the codecs and fax settings of both gateways and of the agent."},
	535: {"The gateway cannot use the packet time in p: with this codec. It should have chosen another by itself.",
		"Set the agent to a packet time that the gateway lists in an audit; 20 ms is the most common."},
	536: {"The agent does not know the method in RM: of an RSIP, such as a vendor's keep-alive.",
		"Read RM: in the command, and turn that feature off in the gateway, or on in the agent."},
	537: {"The digit map has a letter that the gateway does not know, as from an extension.",
		"Look in D: for anything but digits, #, *, A to D, T, x, dots, ranges and bars, and correct the dial plan."},
	538: {"The gateway knows the event or signal, and refuses what is in its brackets, such as a caller id in the wrong form.",
		"Read the brackets in S: and R:, and compare them with a request that was accepted."},
	539: {"A parameter line is invalid in this command, or the receiver lacks it. It is of no package and no vendor.",
		"Compare the command, line by line, with one that was accepted. " + readTheCommand},
	540: {"The endpoint has as many connections as it can hold. Mostly an old one was never deleted, as after a lost DLCX or a failover.",
		`"mgcpdump endpoints" shows its connections and their age. Have the agent delete them, or reset the endpoint.`},
	541: {"L: has an option that is malformed or that the gateway lacks. It is of no package and no vendor.",
		"Compare L: with that of a command that was accepted. " + compareModel},
}

const firstPackageCode = 800

// packageCodes are each package's own, from 800 on (RFC 3991 §2.5, RFC 3624 §2.1.3).
var packageCodes = []struct {
	name  string
	codes []advice
}{
	{"RED", []advice{
		{"RED/MP has more letters than RED/EL has endpoints, or it has no RED/EL before it.",
			"Count the letters of each map against the range on the line before it."},
		{"A RED parameter is where it may not be, as RED/EL in a command that is not for the gateway's own endpoint.",
			"Check the verb and the endpoint: a list belongs in an EPCF to MG@ the gateway."},
	}},
	{"BA", []advice{
		{"The name at which a bulk audit should go on is not valid.", "Compare BA/SE with BA/NE in the answer before."},
		{"BA/SE is not a valid name of one endpoint.", "Check its spelling, and that it has no wildcard and no domain."},
		{"BA/F asks for something that the gateway does not know, or for reports that do not go together.",
			"Read BA/F, and ask for names apart from states and connections."},
		{"A letter in the brackets of BA/S is a state that the gateway does not report.", "Ask for fewer states, to find that letter."},
		{"The gateway has the package, and lacks this kind of report.", "Have the agent audit the endpoints one by one instead."},
		{"The range of endpoints is malformed, or does not fit the gateway's names.", "Compare it with the names that BA/Z reports."},
		{"The endpoint in BA/SE does not exist now, as when a virtual one has gone between two pages of an audit.",
			"Have the agent start the audit again from the first endpoint."},
	}},
}

// reasonCodes follows RFC 3435 §2.5.
var reasonCodes = map[int]advice{
	0: {"An audit asked for the last reason, and the endpoint has none to give. It is normal.",
		"If the line still fails, look at its last request and its connections."},
	900: {"The gateway found a fault in the endpoint itself, such as its port or its DSP.",
		"Read the text after the code and the gateway's log. See whether the same port or card fails again."},
	901: {"The port, its span or the gateway's MGCP service was shut down or reconfigured.",
		"Ask who changed the gateway at that time. Look for an RSIP with RM: restart that brings the endpoint back."},
	902: {"The link beneath the endpoint went down, as when a cable modem loses its downstream signal or a span its sync.",
		"Check that link's alarms, signal levels and error counters. If many gateways say so at once, look at what they share."},
	903: {"The network took back the call's reserved bandwidth: the reservation timed out, was pre-empted, or its route changed.",
		"Read the log of the router or CMTS that holds the reservations, and check how full the link was."},
	904: {"Somebody cleared the call or reset the endpoint at the gateway.", "Read the gateway's history of logins and commands."},
	905: {"The circuit has failed: one channel, or its whole T1 or E1.",
		"Check the span's alarms, cable and error counters, and give the carrier the times."},
}

const returnCodeKind = "return code (RFC 3661)"

var codeClasses = group{kind: "class of return codes (RFC 3435 §2.4)", terms: []term{
	{"0xx", "acknowledges a final answer"}, {"1xx", "a provisional answer; the final one must still come"}, {"2xx", "success"},
	{"3xx", "no RFC defines these; a receiver takes them for 521, a redirection"},
	{"4xx", "a temporary error: the same command may work later"},
	{"5xx", "a permanent error: the same command will fail again, until something is changed"},
	{"8xx", "an error of one package, whose name follows the transaction id, as in 801 1001 /BA"},
}, advice: map[string]advice{
	"4xx": {"The gateway is short of DSPs or bandwidth (403, 404), restarting (405), overloaded (409) or full (410); " +
		"or the hook changed just then (401, 402).", countCodes},
	"5xx": {"The two sides are configured differently (500, 518, 534), disagree on a call (515, 516, 540), " +
		"or the endpoint is down (501, 502, 531).", countCodes},
	"8xx": {"A bulk audit (BA) or a redirection (RED) is malformed, or asks for more than the gateway can do.", countCodes},
}}

const countCodes = `"mgcpdump stats" counts each code by gateway and verb; explain the most frequent.`

// threeDigits reads a return or reason code, which always has that many.
func threeDigits(word string) (code int, ok bool) {
	value, err := strconv.ParseUint(word, 10, 16)
	return int(value), err == nil && len(word) == 3
}

// returnCode explains one that an RFC defines.
func returnCode(word string) (found []Entry) {
	code, ok := threeDigits(word)
	if !ok {
		return nil
	}
	if meaning, known := decode.CodeMeaning(code, ""); known {
		return []Entry{returnCodes[code].on(word, returnCodeKind, meaning)}
	}
	for _, pkg := range packageCodes {
		found = append(found, packageCode(word, pkg.name)...)
	}
	return found
}

func packageCode(word, packageName string) []Entry {
	code, ok := threeDigits(word)
	for _, pkg := range packageCodes {
		meaning, known := decode.CodeMeaning(code, pkg.name)
		if ok && known && code >= firstPackageCode && strings.EqualFold(pkg.name, packageName) {
			return []Entry{pkg.codes[code-firstPackageCode].on(word, "return code of the "+pkg.name+" package", meaning)}
		}
	}
	return nil
}

// undefinedCode explains any other number of three digits.
func undefinedCode(word string) []Entry {
	code, ok := threeDigits(word)
	if !ok {
		return nil
	}
	meaning, _ := decode.CodeMeaning(code, "")
	return []Entry{vendorsCode.on(word, "return code that no RFC defines (RFC 3435 §2.4)", "it is taken to mean: "+meaning)}
}

var vendorsCode = advice{
	"The sender has codes of its own, or uses those of a package that is not known here.",
	"Read the text after the code, and look it up in the vendor's manual.",
}

func reasonCode(word string) []Entry {
	code, ok := threeDigits(word)
	if !ok || decode.ReasonMeaning(code) == "" {
		return nil
	}
	return []Entry{reasonCodes[code].on(fmt.Sprintf("%03d", code), "reason code, in E: (RFC 3435 §2.5)", decode.ReasonMeaning(code))}
}

// anyReasonCode is for a number that is known to stand in E:.
func anyReasonCode(word string) []Entry {
	if _, ok := threeDigits(word); ok && len(reasonCode(word)) == 0 {
		return []Entry{vendorsCode.on(word, "reason code that RFC 3435 §2.5 lacks", "a vendor's own; from 800 to 899, a package's")}
	}
	return reasonCode(word)
}
