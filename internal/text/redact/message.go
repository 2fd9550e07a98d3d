package redact

import (
	"strings"

	"github.com/mgcpdump/mgcpdump/decode"
)

// Message redacts a datagram, or the start of one. It keeps the layout, so what was malformed still is.
func (r *Redactor) Message(datagram string) string {
	if datagram == r.last.original {
		return r.last.redacted
	}
	var out strings.Builder
	for text := datagram; text != ""; {
		first, rest := decode.Split(text)
		out.WriteString(r.oneMessage(first))
		out.WriteString(text[len(first) : len(text)-len(rest)]) // the dot between messages
		text = rest
	}
	r.last.original, r.last.redacted = strings.Clone(datagram), out.String()
	return r.last.redacted
}

func (r *Redactor) oneMessage(text string) string {
	var m decode.Message
	m.Parse(text, false)
	if m.Kind == decode.Unreadable {
		return r.freeText(text)
	}
	body, seenFirst := len(strings.TrimRight(text, "\x00"))-len(m.Body), false
	head := eachLine(text[:body], func(line string) string {
		if seenFirst {
			return r.paramLine(line)
		}
		seenFirst = true
		return r.firstLine(m.Kind, line)
	})
	return head + eachLine(text[body:], r.sdpLine)
}

func eachLine(text string, rewrite func(string) string) string {
	return eachPiece(text, "\r\n", func(line string) string { return trimmed(line, rewrite) })
}

func (r *Redactor) firstLine(kind decode.Kind, line string) string {
	const verbOrCode, transaction, endpoint, longestID = 0, 1, 2, 10
	return eachField(line, func(place int, field string) string {
		switch {
		case place == verbOrCode:
			return terms(field)
		case place == transaction && isNumber(field, longestID):
			return field
		case kind == decode.Response:
			return r.freeText(field)
		case place <= endpoint:
			return r.endpoint(field)
		}
		return terms(field)
	})
}

func (r *Redactor) paramLine(line string) string {
	name, value, isParam := strings.Cut(line, ":")
	if !isParam {
		return r.freeText(line)
	}
	key := decode.ParseKey(strings.TrimSpace(name))
	if key == decode.KeyOther {
		return knownWords(name) + ":" + trimmed(value, func(value string) string { return vendorValue(name, value) })
	}
	return name + ":" + trimmed(value, func(value string) string { return r.paramValue(key, value) })
}

// vendorValue keeps OsmoMGW's circuit numbers and error counts, and masks all others.
func vendorValue(name, value string) string {
	if strings.HasPrefix(strings.ToLower(name), "x-osm") {
		return terms(value)
	}
	return masked(value)
}

func (r *Redactor) paramValue(key decode.Key, value string) string {
	const longestDelay = 6 // RFC 3435 appendix A
	switch key {
	case decode.KeyCallID, decode.KeyRequestID:
		return r.id(value)
	case decode.KeyConnectionID, decode.KeySecondConnection:
		return r.ids(value)
	case decode.KeyNotifiedEntity, decode.KeyRedirect, decode.KeyRedirectList:
		return r.entities(value)
	case decode.KeySpecificEndpoint, decode.KeySecondEndpoint, decode.KeyRedirectEndpoints,
		decode.KeyBulkStart, decode.KeyBulkNames, decode.KeyBulkInstances, decode.KeyBulkEndpoints, decode.KeyBulkNext:
		return r.endpoints(value)
	case decode.KeyObservedEvents, decode.KeySignals, decode.KeyEventStates, decode.KeyDetectEvents:
		return r.events(value, 0)
	case decode.KeyRequestedEvents, decode.KeyPersistentEvents:
		return r.requestedEvents(value, 0)
	case decode.KeyDigitMap:
		return digitMap(value)
	case decode.KeyLocalOptions, decode.KeyCapabilities, decode.KeyBearer:
		return eachItem(value, option)
	case decode.KeyCounters, decode.KeyLocalMetrics, decode.KeyRemoteMetrics:
		return counters(value)
	case decode.KeyReason:
		return r.coded(value)
	case decode.KeyPackageList:
		return terms(value)
	case decode.KeyRestartDelay, decode.KeyMaxDatagram, decode.KeyBulkMax, decode.KeyLockstepTime:
		return numberOrTerms(value, longestDelay)
	case decode.KeyResponseAck:
		if _, ok := decode.AppendAcks(nil, value); ok {
			return value
		}
	case decode.KeyRedirectMap, decode.KeyBulkStates:
		return keptIfOnly(value, "TFOtfo")
	case decode.KeyBulkCounts, decode.KeyBulkModes:
		return keptIfOnly(value, digits+"ABCDEFILNRSTUZabcdefilnrstuz")
	}
	return knownWords(value)
}

func keptIfOnly(value, alphabet string) string {
	if strings.Trim(value, alphabet) == "" {
		return value
	}
	return masked(value)
}

// coded is freeText that may start with a return or reason code.
func (r *Redactor) coded(text string) string {
	const length = 3
	if code, _, _ := strings.Cut(text, " "); isNumber(code, length) {
		return code + r.freeText(text[len(code):])
	}
	return r.freeText(text)
}

// freeText is for what a sender writes for people. It keeps known words, and gives addresses and names with an @ their stand-ins.
func (r *Redactor) freeText(text string) string {
	return eachChunk(text, func(chunk string, _ place) string {
		if standIn, named := r.named(chunk); named {
			return standIn
		}
		if looksLikeDomain(chunk) {
			return masked(chunk)
		}
		return knownWords(chunk)
	})
}

// option redacts an item of L, A or B.
func option(item string) string {
	const longestBandwidth = 4
	name, value, hasValue := strings.Cut(item, ":")
	if !hasValue {
		return knownWords(item)
	}
	switch strings.ToLower(strings.TrimSpace(name)) {
	case "a", "p", "mp", "e", "s", "gc", "r", "nt", "v", "m", "dq-rr", "nas/bt",
		"fxr/fx", "gpmd", "o-gpmd", "gpmd/gpmd", "gpmd/o-gpmd", "fmtp", "o-fmtp", "fm/fmtp", "fm/o-fmtp":
		return name + ":" + terms(value)
	case "b":
		return name + ":" + numberOrTerms(value, longestBandwidth)
	case "t":
		return name + ":" + trimmed(value, typeOfService)
	case "nas/cdn", "nas/cgn":
		return name + ":" + masked(value)
	}
	return knownWords(name) + ":x" // it may be a key, of which even the punctuation tells something
}

func typeOfService(value string) string {
	if len(value) <= 2 && isHex(value) {
		return value
	}
	return masked(value)
}

// counters keeps the numbers that have a known name. Some metrics, such as IPAS and SSRC, identify a sender, and are not known.
func counters(list string) string {
	const longest = 12
	return eachItem(list, func(item string) string {
		name, value, hasValue := strings.Cut(item, "=")
		if !hasValue {
			return knownWords(item)
		}
		if shown := knownWords(name); shown != name {
			return shown + "=" + masked(value)
		}
		return name + "=" + numberOrTerms(value, longest)
	})
}
