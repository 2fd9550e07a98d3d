package decode

import (
	"slices"
	"strings"
)

// Check parses every value of the message and returns what is wrong with it.
// Vendors' dialects are not problems.
func (m *Message) Check() []Problem {
	var found []Problem
	if m.Cut {
		found = addProblem(found, CutShort, "")
	}
	found = append(found, m.appendLineProblems(m.appendFirstLineProblems(nil))...)
	for p := range m.Params() {
		if code := m.checkValue(p); code != 0 {
			found = addProblem(found, code, p.Name+": "+p.Value)
		}
	}
	if m.Cut {
		return found
	}
	var sdp SDP
	for _, text := range SplitSDP(m.Body) {
		sdp.Parse(text)
		found = append(found, sdp.Problems...)
	}
	return m.appendPackageProblems(found)
}

// Violations returns the problems that change what the message does. It costs
// little for a message that uses none of the packages.
func (m *Message) Violations() []Problem {
	const (
		packageKeys = ^uint64(1<<KeyRedirect - 1)
		checkedKeys = packageKeys | 1<<KeyLocalOptions | 1<<KeyObservedEvents
	)
	checked := m.present&checkedKeys != 0 || m.Body != ""
	if m.Cut || !checked {
		return nil
	}
	found := m.appendPackageProblems(nil)
	if m.Body != "" && mayNamePayloadTypes(m.Body) {
		var sdp SDP
		for _, text := range SplitSDP(m.Body) {
			sdp.Parse(text)
			found = append(found, sdp.Problems...)
		}
	}
	if len(found) == 0 {
		return nil
	}
	return slices.DeleteFunc(found, func(p Problem) bool { return !p.Code.IsViolation() })
}

func mayNamePayloadTypes(body string) bool {
	// "RED/" is sought by its end, since R and r are common in SDP and slow the search.
	return strings.Contains(body, "gpmd") || strings.Contains(body, "D/") || strings.Contains(body, "d/")
}

func (m *Message) appendPackageProblems(found []Problem) []Problem {
	if m.present>>KeyRedirect != 0 {
		found = m.appendRedirectProblems(found)
		_, problems := m.bulkReport()
		found = append(found, problems...)
	}
	if options := m.Value(KeyLocalOptions); m.Kind == Command && strings.IndexByte(options, '"') >= 0 {
		_, problems := parseCodecs(options)
		found = append(found, problems...)
	}
	if observed := m.Value(KeyObservedEvents); strings.IndexByte(observed, '(') >= 0 {
		for event := range Events(observed) {
			if t := event.Transition(); t.Procedure.IsVBD() && (t.Phase == Start || t.Phase == Update) && t.Reason == "" {
				found = addProblem(found, VBDWithoutReason, event.Text)
			}
		}
	}
	return found
}

func (m *Message) checkValue(p Param) ProblemCode {
	if p.Value == "" {
		return 0
	}
	ok := true
	switch p.Key {
	case KeyRequestedEvents, KeySignals, KeyObservedEvents, KeyDetectEvents, KeyEventStates,
		KeyPersistentEvents, KeyDigitMap, KeyLocalOptions, KeyCapabilities, KeyBulkInfo:
		if closed, depth := balanced(p.Value); depth > MaxNesting {
			return TooDeep
		} else if !closed {
			return Unbalanced
		}
	case KeyResponseAck:
		_, ok = AppendAcks(nil, p.Value)
	case KeyMode:
		for _, mode := range SplitList(p.Value) { // Cisco answers audits with a list
			ok = ok && (ParseMode(mode) != OtherMode || strings.Contains(mode, "/") || m.Kind == Response)
		}
	case KeyQuarantine:
		_, ok = ParseQuarantine(p.Value)
	case KeyRestartDelay, KeyMaxDatagram, KeyBulkMax:
		_, ok = number(p.Value)
	case KeyLockstepTime:
		_, ok = p.LockstepTime()
	case KeyReason:
		_, ok = ParseReason(p.Value)
	case KeyCounters:
		ok = !slices.ContainsFunc(SplitList(p.Value), func(item string) bool { return !strings.Contains(item, "=") })
	case KeyRedirectMap:
		ok = strings.Trim(p.Value, "TFtf") == ""
	case KeyBulkStates:
		ok = strings.Trim(p.Value, "TFOtfo") == ""
	case KeyReset:
		ok = is(p.Value, "reset")
	case KeyRedirectEndpoints, KeyBulkEndpoints, KeyBulkNames, KeyBulkInstances:
		return checkNameList(p)
	}
	if !ok {
		return BadValue
	}
	return 0
}

func checkNameList(p Param) ProblemCode {
	if closed, _ := balanced(p.Value); !closed {
		return Unbalanced
	}
	for _, name := range SplitList(p.Value) {
		if _, fits := CountLocal(name); !fits {
			return RangeTooLarge
		}
		// RFC 3624 §2.1.1.8 allows a range only in the last term of BA/EL.
		earlierTerms := name[:max(strings.LastIndexByte(name, '/'), 0)]
		malformed := hasPrefix(name, "ba/el:") || strings.Contains(earlierTerms, "[")
		if malformed && p.Key == KeyBulkEndpoints {
			return BadValue
		}
	}
	return 0
}
