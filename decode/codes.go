package decode

import "strings"

var codeMeanings = map[int]string{
	0: "acknowledges a final response", 100: "in progress; a final response follows", 101: "queued; the receiver is busy",
	200: "done", 250: "connection deleted",
	400: "a temporary error, not specified", 401: "the phone is already off-hook", 402: "the phone is already on-hook",
	403: "not enough resources at this time", 404: "not enough bandwidth at this time", 405: "the endpoint is restarting",
	406: "the transaction timed out", 407: "the transaction was aborted", 409: "internal overload", 410: "no endpoint is free",
	500: "endpoint unknown", 501: "endpoint not ready or out of service", 502: "not enough resources, permanently",
	503: "the wildcard is too complicated", 504: "unknown or unsupported command", 505: "unsupported remote description",
	506: "local options and remote description cannot both be met", 507: "unsupported function",
	508: "unknown or unsupported quarantine handling", 509: "error in the remote description", 510: "protocol error",
	511: "unknown parameter extension", 512: "a requested event cannot be detected", 513: "a requested signal cannot be generated",
	514: "the announcement cannot be sent", 515: "wrong connection id", 516: "unknown or wrong call id",
	517: "invalid or unsupported mode", 518: "unknown or unsupported package", 519: "the endpoint has no digit map",
	520: "the endpoint is restarting", 521: "redirected to another call agent", 522: "no such event or signal",
	523: "unknown action, or actions that do not go together", 524: "the local options contradict each other",
	525: "unknown extension in the local options", 526: "not enough bandwidth", 527: "the remote description is missing",
	528: "incompatible protocol version", 529: "internal hardware error", 530: "CAS signalling error",
	531: "a group of trunks has failed", 532: "unsupported value in the local options", 533: "the response is too large",
	534: "codec negotiation failed", 535: "unsupported packetization period", 536: "unknown or unsupported restart method",
	537: "unknown or unsupported digit map extension", 538: "error in an event or signal parameter",
	539: "invalid or unsupported parameter", 540: "too many connections on the endpoint", 541: "invalid or unsupported local options",
}

var bulkAuditCodes = [...]string{
	"invalid next endpoint name", "invalid start endpoint name", "invalid or unsupported BA/F", "invalid or unsupported state type",
	"this kind of bulk audit is not supported", "wrongly specified endpoint range", "the start endpoint is unknown or unavailable",
}

var redirectCodes = [...]string{"the endpoint map is out of range, or has no list", "RED parameters are used wrongly"}

// CodeMeaning explains a return code (RFC 3661). An 8xx needs its package, RED
// or BA. known is false for a code that no RFC defines; the meaning is then
// that of the code that RFC 3435 §2.4 says to take it for.
func CodeMeaning(code int, pkg string) (meaning string, known bool) {
	meaning, known = codeMeanings[code]
	if known {
		return meaning, true
	}
	switch own := code - 800; {
	case code/100 != 8:
	case is(pkg, "BA") && own < len(bulkAuditCodes):
		return bulkAuditCodes[own], true
	case is(pkg, "RED") && own < len(redirectCodes):
		return redirectCodes[own], true
	default:
		return strings.TrimSuffix("an error of the package "+pkg, " "), false
	}
	standIn := 510
	if code >= 0 && code < 500 {
		standIn = [...]int{0, 100, 200, 521, 400}[code/100]
	}
	return codeMeanings[standIn], false
}

// PackageOfCodes returns the package whose 8xx codes an answer to this command
// would use, for an answer that does not say.
func (m *Message) PackageOfCodes() string {
	for p := range m.Params() {
		if p.Key >= KeyRedirect && p.Key <= KeyBulkNext {
			pkg, _, _ := strings.Cut(p.Key.String(), "/")
			return pkg
		}
	}
	return ""
}

// ReasonMeaning explains a reason code of E (RFC 3435 §2.5), or returns "".
func ReasonMeaning(code int) string {
	switch code {
	case 0:
		return "the endpoint is in its normal state"
	case 900:
		return "the endpoint is malfunctioning"
	case 901:
		return "the endpoint was taken out of service"
	case 902:
		return "a lower layer lost connectivity"
	case 903:
		return "the QoS reservation was lost"
	case 904:
		return "manual intervention"
	case 905:
		return "a facility failed"
	}
	return ""
}
