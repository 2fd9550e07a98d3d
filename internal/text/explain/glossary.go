// Package explain puts decoded messages into words: a line, a step of a
// timeline, a tree of fields, or JSON. Its results are not escaped.
package explain

import "github.com/mgcpdump/mgcpdump/decode"

// Term is a parameter's long name, and what it is for.
type Term struct{ Name, Meaning string }

var parameters = map[decode.Key]Term{
	decode.KeyResponseAck:      {"ResponseAck", "transactions whose final answers have arrived; empty in a response, it asks for a 000"},
	decode.KeyBearer:           {"BearerInformation", "the encoding on the line side"},
	decode.KeyCallID:           {"CallId", "the agent's name for the call"},
	decode.KeyConnectionID:     {"ConnectionId", "the gateway's name for the connection"},
	decode.KeyNotifiedEntity:   {"NotifiedEntity", "the agent that the endpoint sends its commands to"},
	decode.KeyRequestID:        {"RequestIdentifier", "ties a Notify to the request that asked for it"},
	decode.KeyLocalOptions:     {"LocalConnectionOptions", "the codecs and treatment that the agent allows"},
	decode.KeyMode:             {"ConnectionMode", "which way media flows"},
	decode.KeyRequestedEvents:  {"RequestedEvents", "what to detect, and what to do then"},
	decode.KeySignals:          {"SignalRequests", "what to play or apply; empty, it stops all"},
	decode.KeyDigitMap:         {"DigitMap", "the patterns at which dialling is complete"},
	decode.KeyObservedEvents:   {"ObservedEvents", "what has happened"},
	decode.KeyCounters:         {"ConnectionParameters", "the connection's media counters"},
	decode.KeyReason:           {"ReasonCode", "why the gateway deletes a connection or restarts"},
	decode.KeySpecificEndpoint: {"SpecificEndpointId", "an endpoint that a wildcard stood for"},
	decode.KeySecondEndpoint:   {"SecondEndpointId", "the other endpoint of a connection inside the gateway"},
	decode.KeySecondConnection: {"SecondConnectionId", "the connection on the second endpoint"},
	decode.KeyRequestedInfo:    {"RequestedInfo", "what an audit asks for"},
	decode.KeyQuarantine: {
		"QuarantineHandling", "step: one Notify for each request; loop: any number. process or discard: what happens to events held back",
	},
	decode.KeyDetectEvents:      {"DetectEvents", "what to hold back while waiting for a request"},
	decode.KeyRestartMethod:     {"RestartMethod", "how the endpoints' service state changes"},
	decode.KeyRestartDelay:      {"RestartDelay", "seconds until the change; with disconnected, seconds since contact was lost"},
	decode.KeyCapabilities:      {"Capabilities", "one set of options that the endpoint supports"},
	decode.KeyEventStates:       {"EventStates", "the present state of the hook and similar events"},
	decode.KeyPackageList:       {"PackageList", "the packages supported, with their versions"},
	decode.KeyMaxDatagram:       {"MaxMGCPDatagram", "the largest datagram that the endpoint takes"},
	decode.KeyPersistentEvents:  {"PersistentEvents", "events that are reported without being requested"},
	decode.KeyNotificationState: {"NotificationState", "o: reports events; ns: waits for the answer to a Notify; ls: in lockstep"},
	decode.KeyRedirect:          {"Redirect NotifiedEntity", "the agent to use from now on"},
	decode.KeyRedirectList:      {"NotifiedEntityList", "the agents to try in turn, after the notified entity"},
	decode.KeyRedirectEndpoints: {"EndpointList", "the endpoints that the command is for"},
	decode.KeyRedirectMap:       {"EndpointMap", "T or F for each endpoint of the list on the line before"},
	decode.KeyReset:             {"Reset", "returns the endpoints to idle, deleting their connections"},
	decode.KeyLockstepTime:      {"LockstepTime", "seconds in lockstep before the endpoint reports it; 0 is never"},
	decode.KeyBulkInfo:          {"BulkRequestedInfo", "what a bulk audit asks for"},
	decode.KeyBulkStart:         {"StartEndpointName", "where a bulk audit starts"},
	decode.KeyBulkMax:           {"MaxNumEndpoints", "how many endpoints to report"},
	decode.KeyBulkNames:         {"EndpointNameList", "the gateway's endpoints and naming"},
	decode.KeyBulkInstances:     {"InstantiatedEndpointList", "the virtual endpoints that exist now"},
	decode.KeyBulkEndpoints:     {"ReportedEndpointList", "the endpoints that the maps describe"},
	decode.KeyBulkCounts:        {"ConnectionCountList", "a hex digit for each endpoint; Z is more than 15"},
	decode.KeyBulkModes:         {"ConnectionModeList", "for each endpoint 0, a mode, or a count and that many modes"},
	decode.KeyBulkStates:        {"EndpointStateList", "T if any state asked for holds, F if none, O if out of service"},
	decode.KeyBulkNext:          {"NextEndpointName", "where the next bulk audit should start"},
	decode.KeyLocalMetrics:      {"LocalVoiceMetrics", "voice quality as this end measured it"},
	decode.KeyRemoteMetrics:     {"RemoteVoiceMetrics", "voice quality as the far end reported it"},
}

// Events and signals of the common packages (RFC 3660), by their name alone.
var eventWords = map[string]string{
	"hd": "off-hook", "hu": "on-hook", "hf": "hook flash", "dl": "dial tone", "rg": "ringing", "rt": "ringback", "bz": "busy tone",
	"ro": "reorder tone", "cg": "congestion tone", "ci": "caller id", "wt": "call waiting tone", "sl": "stutter dial tone",
	"ot": "off-hook warning", "vmwi": "message lamp", "mwi": "message waiting tone", "cf": "confirm tone", "osi": "loop opened",
	"ft": "fax tone", "mt": "modem tone", "oc": "operation complete", "of": "operation failed", "ann": "announcement",
	"qbo": "quarantine buffer overflow", "oef": "observed events full", "enf": "embedded request failed", "ld": "long connection",
	"t38": "T.38 fax, controlled by the agent", "gwfax": "fax, handled by the gateway", "nopfax": "fax, with no special handling",
	"gwvbd": "voiceband data, handled by the gateway", "nopvbd": "voiceband data, with no procedure negotiated",
}

var actionWords = map[string]string{
	"N": "notify at once", "A": "accumulate", "D": "collect by the digit map", "S": "swap audio", "I": "ignore",
	"K": "keep signals playing", "E": "go on with an embedded request", "C": "modify the connection",
}

var optionWords = map[string]string{
	"a": "codecs", "p": "packet time in ms", "b": "bandwidth in kbit/s", "e": "echo cancellation", "s": "silence suppression",
	"gc": "gain control", "t": "type of service", "r": "resource reservation", "k": "media key", "nt": "network type",
	"v": "packages", "m": "modes", "fxr/fx": "fax methods, best first", "gpmd/gpmd": "codec properties",
	"gpmd/o-gpmd": "optional codec properties", "fmtp": "codec format", "o-fmtp": "optional codec format",
	"dq-gi": "QoS gate", "dq-rr": "QoS reservation", "dq-ri": "QoS resource", "mp": "packet time for each codec",
}

var counterWords = map[string]string{
	"PS": "packets sent", "OS": "octets sent", "PR": "packets received", "OR": "octets received", "PL": "packets lost",
	"JI": "jitter in ms", "LA": "latency in ms", "FXR/PGS": "fax pages sent", "FXR/PGR": "fax pages received",
	"PC/RPS": "packets that the far end sent", "PC/ROS": "octets that the far end sent", "PC/RPL": "packets that the far end lost",
	"PC/RJI": "the far end's jitter", "NLR": "network loss rate", "JDR": "jitter buffer discard rate", "RTD": "round trip in ms",
	"MLQ": "listening quality", "MCQ": "conversational quality", "IAJ": "jitter",
}

var restartWords = map[decode.RestartMethod]string{
	decode.Restart: "back in service, with a clean state", decode.Forced: "out of service at once; connections are lost",
	decode.Graceful: "out of service once its calls end", decode.CancelGraceful: "stays in service; the graceful shutdown is cancelled",
	decode.Disconnected: "had lost its agent; connections are kept", decode.Lockstep: "waits in lockstep; this is not a restart",
	decode.KeepAlive: "a keep-alive; this is not a restart",
}

var modeWords = map[decode.Mode]string{
	decode.SendOnly: "only sends", decode.RecvOnly: "only receives", decode.SendRecv: "sends and receives",
	decode.Inactive:   "neither sends nor receives",
	decode.Conference: "mixed with the endpoint's other connections", decode.Loopback: "loops the line back",
	decode.ContinuityTest: "answers a continuity test", decode.NetworkLoop: "loops packets back",
	decode.NetworkTest: "loops packets back through the codec",
}

var verbWords = map[decode.Verb]string{
	decode.EPCF: "the agent configures endpoints; with RED it redirects or resets them",
	decode.CRCX: "the agent makes a connection on an endpoint",
	decode.MDCX: "the agent changes a connection", decode.DLCX: "the agent, or on a fault the gateway, deletes connections",
	decode.RQNT: "the agent says which events to report and which signals to play", decode.NTFY: "the gateway reports events",
	decode.AUEP: "the agent asks for the state of endpoints", decode.AUCX: "the agent asks for the state of a connection",
	decode.RSIP: "the gateway says that endpoints go into or out of service", decode.MESG: "the gateway sends a message that changes nothing",
}

// Vocabulary is the few words in which each part of the protocol is told. Its maps must not be changed.
type Vocabulary struct {
	Verbs                                    map[decode.Verb]string
	Parameters                               map[decode.Key]Term
	RestartMethods                           map[decode.RestartMethod]string
	Modes                                    map[decode.Mode]string
	Events, Actions, Options, Counters, Q931 map[string]string
}

// Words returns the vocabulary, for a glossary to build on.
func Words() Vocabulary {
	return Vocabulary{verbWords, parameters, restartWords, modeWords, eventWords, actionWords, optionWords, counterWords, q931Words}
}
