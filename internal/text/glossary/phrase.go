package glossary

import (
	"regexp"
	"slices"
	"strings"

	"github.com/mgcpdump/mgcpdump/decode"
)

// Split parts a text at spaces, commas and semicolons, but not inside brackets or quotes.
func Split(text string) (words []string) {
	depth, quoted := 0, false
	isBreak := func(c rune) bool {
		switch c {
		case '"':
			quoted = !quoted
		case '(', '[':
			depth++
		case ')', ']':
			depth = max(depth-1, 0)
		}
		return depth == 0 && !quoted && strings.ContainsRune(" \t\r\n,;", c)
	}
	start := 0
	for at, c := range text {
		if isBreak(c) {
			words, start = append(words, text[start:at]), at+1
		}
	}
	return slices.DeleteFunc(append(words, text[start:]), func(word string) bool { return word == "" })
}

// Read explains the first of some words, with as many of the next as belong to it, as in "RM: forced" or "end not seen".
// It uses at least one, and finds nothing if that is not known.
func Read(words []string) (found []Entry, used int) {
	for _, read := range []func([]string) ([]Entry, int){readLongName, readNumbered, readPackageCode, readMediaLine, readParameter} {
		if found, used = read(words); len(found) > 0 {
			return found, used + remark(found, words[used:])
		}
	}
	if found = word(words[0]); len(found) == 0 && strings.HasPrefix(words[0], "(") {
		found = each(slices.DeleteFunc(Split(strings.Trim(words[0], "():.")), digits.MatchString), word)
	}
	return found, 1 + remark(found, words[1:])
}

// remark counts the words that only say again what was found, as a ladder does after a code.
func remark(found []Entry, next []string) int {
	if len(found) == 0 || len(next) == 0 {
		return 0
	}
	if strings.HasPrefix(next[0], "(") && len(word(next[0])) == 0 {
		return 1
	}
	for _, entry := range found {
		if label := Split(entry.Meaning); len(label) <= len(next) && slices.Equal(label, next[:len(label)]) {
			return len(label)
		}
	}
	return 0
}

// punctuation is what a word brings with it when it is copied from a sentence.
const punctuation = `"'.:!?`

func readLongName(words []string) (found []Entry, used int) {
	const longestName = 7
	for used = min(len(words), longestName); used > 1; used-- {
		if found = everySense(strings.Trim(strings.Join(words[:used], " "), punctuation)); len(found) > 0 {
			break
		}
	}
	return found, used
}

// readNumbered reads a number after the word that says what it counts, as in "cause 34".
func readNumbered(words []string) (found []Entry, used int) {
	if len(words) > 1 {
		switch strings.ToLower(words[0]) {
		case "cause":
			found = isdnCause(words[1])
		case "nse":
			found = namedSignallingEvent(words[1])
		case "dials", "dialled", "channel", "frame":
			if keys.MatchString(words[1]) {
				found = everySense(words[0])
			}
		}
	}
	return found, 2
}

// readPackageCode reads a code with the package that gives it its meaning, as in "801 /BA" or "801 1001 /BA".
func readPackageCode(words []string) (found []Entry, used int) {
	at := 1
	if len(words) > 2 && digits.MatchString(words[1]) && len(returnCode(words[1])) == 0 { // the transaction's id
		at++
	}
	if at >= len(words) || !strings.HasPrefix(words[at], "/") {
		return nil, 0
	}
	return packageCode(words[0], words[at][1:]), at + 1
}

// readMediaLine reads as in "m=audio 4000 RTP/AVP 0 101".
func readMediaLine(words []string) (found []Entry, used int) {
	if len(words) < 3 || !strings.HasPrefix(words[0], "m=") || !digits.MatchString(words[1]) {
		return nil, 0
	}
	found = slices.Concat(mediaWords.find(words[0]), everySense(words[2]))
	for used = 3; used < len(words) && (digits.MatchString(words[used]) || words[used] == "t38"); used++ {
		found = append(found, payloadType(words[used])...)
	}
	return found, used
}

// readParameter reads a name with a colon, and the values that follow it.
func readParameter(words []string) (found []Entry, used int) {
	name, attached, hasColon := strings.Cut(words[0], ":")
	isOption := name == strings.ToLower(name) && attached != "" && len(options.find(name)) > 0 // a:PCMU is not A:
	if found = firstOf(parameter, extension)(name); !hasColon || isOption || len(found) == 0 {
		return nil, 0
	}
	key := decode.ParseKey(name)
	value := valuesOf(key)
	switch {
	case value == nil && attached == "" && len(words) > 1 && isOpaque(words[1]):
		return found, 2
	case value == nil:
		return found, 1
	case attached != "":
		first := value(attached)
		if len(first) == 0 {
			return nil, 0
		}
		found = append(found, first...)
	}
	hasOneValue := key == decode.KeyReason || key == decode.KeyRestartMethod
	for used = 1; used < len(words) && (!hasOneValue || len(found) == 1); used++ {
		more := value(words[used])
		if isCode := key != decode.KeyReason && len(returnCode(words[used])) > 0; len(more) == 0 || isCode {
			break
		}
		found = append(found, more...)
	}
	return found, used
}

// isOpaque reports whether the text after a parameter is its id, name or number, and not the next word to explain.
func isOpaque(text string) bool {
	isWord := len(text) > 2 && !digits.MatchString(text) && len(everySense(text)) > 0
	return !isWord && !strings.HasSuffix(text, ":")
}

// valuesOf returns how to read the values of a parameter, or nil if they are no words.
func valuesOf(key decode.Key) sense {
	switch key {
	case decode.KeyReason:
		return anyReasonCode
	case decode.KeyRestartMethod:
		return firstOf(restartMethods.find, extension)
	case decode.KeyMode:
		return modes.find
	case decode.KeyQuarantine:
		return quarantine.find
	case decode.KeyNotificationState:
		return notificationStates.find
	case decode.KeyRequestedEvents, decode.KeyPersistentEvents, decode.KeyObservedEvents, decode.KeySignals,
		decode.KeyDetectEvents, decode.KeyEventStates:
		return event
	case decode.KeyLocalOptions, decode.KeyCapabilities:
		return firstOf(option, optionValue)
	case decode.KeyCounters, decode.KeyLocalMetrics, decode.KeyRemoteMetrics:
		return counter
	case decode.KeyRequestedInfo, decode.KeyBulkInfo:
		return firstOf(parameter, auditOfStates)
	}
	return nil
}

// word explains one word that stands alone.
func word(text string) []Entry {
	if text == "" {
		return nil
	}
	bare := strings.Trim(text, punctuation+"()[]")
	return firstOf(everySense, countedCode, description, auditOfStates, option, counter, assignment, markedEvent, endpoint, extension,
		copies, undefinedCode, func(string) []Entry {
			if bare == text {
				return nil
			}
			return word(bare)
		})(text)
}

var (
	digits      = regexp.MustCompile(`^\d+$`)
	codeCount   = regexp.MustCompile(`^(\d{3}):\d+$`)
	copiesCount = regexp.MustCompile(`^\d+x$`)
	keys        = regexp.MustCompile(`(?i)^([0-9#*]+|[A-D]|\[[-0-9#*A-DTXL]+\])$`)
	// partNumber follows the name of a part of an endpoint, as in ds1-2 and su0.
	partNumber = regexp.MustCompile(`(?i)^(su)\d+$|^(\w+)-.*$`)
)

// countedCode reads a code as statistics count it, as in 403:12.
func countedCode(text string) []Entry {
	if match := codeCount.FindStringSubmatch(text); match != nil {
		return firstOf(returnCode, undefinedCode)(match[1])
	}
	return nil
}

func copies(text string) []Entry {
	if !copiesCount.MatchString(text) {
		return nil
	}
	return []Entry{{Word: text, Kind: "in a ladder", Meaning: "so many copies of a command, or so many keep-alives, share this arrow"}}
}

// inBrackets parts a name from what follows it in round brackets, which may have been cut short.
func inBrackets(text string) (name string, inner []string) {
	name, rest, _ := strings.Cut(text, "(")
	return name, Split(strings.ReplaceAll(strings.TrimSuffix(rest, ")"), ")(", ","))
}

func each(words []string, find sense) (found []Entry) {
	for _, w := range words {
		found = append(found, find(w)...)
	}
	return found
}

// description reads as in SDP(PCMU).
func description(text string) []Entry {
	if name, inner := inBrackets(text); strings.EqualFold(name, "SDP") {
		return append(mediaWords.find(name), each(inner, firstOf(codec, payloadType))...)
	}
	return nil
}

// auditOfStates reads as in BA/S(H,N).
func auditOfStates(text string) []Entry {
	if name, inner := inBrackets(text); decode.ParseKey(name) == decode.KeyBulkStates {
		return append(parameter(name), each(inner, auditedStates.find)...)
	}
	return nil
}

// codec also reads audio/PCMU, and the second instance PCMU:2.
func codec(text string) []Entry {
	name, _, _ := strings.Cut(strings.TrimPrefix(text, "audio/"), ":")
	return firstOf(codecs.find, faxWords.find)(name)
}

// option reads as in a:PCMU or fxr/fx:t38.
func option(text string) []Entry {
	name, value, hasValue := strings.Cut(text, ":")
	found := firstOf(options.find, extension)(name)
	if !hasValue || len(found) == 0 || name != strings.ToLower(name) && value == "" {
		return nil
	}
	switch value, _ = inBrackets(strings.ReplaceAll(value, "[", "(")); strings.ToLower(name) {
	case "a":
		return append(found, codec(value)...)
	case "fxr/fx", "fx":
		return append(found, faxOptions.find(value)...)
	case "v":
		return append(found, packages.find(value)...)
	}
	return found
}

// optionValue reads one that follows a semicolon.
func optionValue(text string) []Entry {
	if strings.HasSuffix(text, ":") { // the next parameter
		return nil
	}
	name, _ := inBrackets(strings.ReplaceAll(text, "[", "("))
	return firstOf(codec, faxOptions.find, packages.find, modes.find, optionValues.find)(name)
}

// counter reads as in PL=4.
func counter(text string) []Entry {
	name, _, _ := strings.Cut(text, "=")
	return counters.find(name)
}

// assignment reads a parameter of an event, as in rc=ANS.
func assignment(text string) []Entry {
	name, value, hasValue := strings.Cut(text, "=")
	found := eventParameters.find(name)
	if !hasValue || len(found) == 0 {
		return nil
	}
	return append(found, firstOf(vbdReason, codec, eventParameters.find)(value)...)
}

// markedEvent is for a word that stands alone: without a package or brackets, a digit is no event.
func markedEvent(text string) []Entry {
	if !strings.ContainsAny(text, "/([@") {
		return nil
	}
	return event(text)
}

// event reads as in L/hd(N), D/[0-9#*T](D), G/rt@1A or FXR/t38(start). What it does not know in the brackets is a value.
func event(text string) []Entry {
	const mostBrackets = 32
	full, inner := inBrackets(text)
	full, _, _ = strings.Cut(full, "@")
	pkg, name, hasPackage := strings.Cut(full, "/")
	if !hasPackage {
		pkg, name = "", full
	}
	found := firstOf(events.find, key, packagedEvents.find)(name)
	owner := firstOf(packages.find, extension)(pkg)
	if len(found) == 0 || hasPackage && len(owner) == 0 || strings.Count(text, "(") > mostBrackets {
		return nil
	}
	found[0].Word = full
	if name == "ci" { // a time, a number and a name
		inner = nil
	}
	return slices.Concat(found, each(inner, inEvent), owner)
}

// inEvent reads an action, a parameter, or an embedded request, as in E(S(L/dl),R(L/hu)).
func inEvent(text string) []Entry {
	name, inner := inBrackets(text)
	if len(inner) == 0 || strings.Contains(name, "/") {
		return firstOf(actions.find, eventParameters.find, assignment, markedEvent)(text)
	}
	return append(actions.find(name), each(inner, func(part string) []Entry {
		name, list := inBrackets(part)
		if decode.ParseKey(name) == decode.KeyDigitMap {
			return parameter(name)
		}
		return append(parameter(name), each(list, event)...)
	})...)
}

func key(text string) []Entry {
	switch {
	case !keys.MatchString(text):
		return nil
	case text[0] == '[':
		return []Entry{{Word: text, Kind: events.kind, Meaning: "any of these keys; T is the timer between digits"}}
	}
	return []Entry{{Word: text, Kind: events.kind, Meaning: "dialled on the telephone's keys"}}
}

// endpoint reads as in aaln/1@gw1.example.net or S0/SU0/DS1-0/23.
func endpoint(text string) []Entry {
	local, _, hasDomain := strings.Cut(text, "@")
	if !hasDomain && !strings.Contains(local, "/") {
		return nil
	}
	found := each(strings.Split(local, "/"), func(part string) []Entry {
		return endpointParts.find(partNumber.ReplaceAllString(part, "$1$2"))
	})
	if len(found) == 0 && (!hasDomain || local == "") {
		return nil
	}
	return append(mgcpWords.find("endpoint"), found...)
}
