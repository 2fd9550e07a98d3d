package decode

import "strings"

// MaxNesting is how deep the brackets of an embedded request are followed.
const MaxNesting = 32

// RequestedEvent is one item of R, with its actions (RFC 3435 §3.2.2.16).
type RequestedEvent struct {
	Event
	Actions []Action
}

// Action is what an endpoint does on a requested event.
type Action struct {
	Name     string           // N, A, D, S, I, K, E or a package's own
	Args     string           // the text in its parentheses
	Embedded *EmbeddedRequest // for E
}

// EmbeddedRequest is the request that takes over when its event occurs.
type EmbeddedRequest struct {
	Events   []RequestedEvent
	Signals  []Event
	DigitMap []string
}

// ParseRequestedEvents reads the value of R or B/PR.
func ParseRequestedEvents(value string) []RequestedEvent { return parseRequested(value, 0) }

func parseRequested(value string, depth int) []RequestedEvent {
	var list []RequestedEvent
	for event := range Events(value) {
		requested := RequestedEvent{Event: event}
		for item := range Events(event.Args) {
			name, _, _ := strings.Cut(item.Text, "(")
			action := Action{Name: trim(name), Args: item.Args}
			if is(action.Name, "E") && depth < MaxNesting {
				action.Embedded = parseEmbedded(item.Args, depth+3) // event(E(R(
			}
			requested.Actions = append(requested.Actions, action)
		}
		list = append(list, requested)
	}
	return list
}

func parseEmbedded(args string, depth int) *EmbeddedRequest {
	var request EmbeddedRequest
	for part := range Events(args) {
		switch {
		case is(part.Name, "R"):
			request.Events = parseRequested(part.Args, depth)
		case is(part.Name, "S"):
			for signal := range Events(part.Args) {
				request.Signals = append(request.Signals, signal)
			}
		case is(part.Name, "D"):
			request.DigitMap = ParseDigitMap(part.Args)
		}
	}
	return &request
}

// ParseDigitMap returns the alternative patterns of a digit map (RFC 3435 §2.1.5).
func ParseDigitMap(value string) []string {
	value = trim(value)
	if strings.HasPrefix(value, "(") {
		value, _ = parenthesized(value)
	}
	return splitItems(value, '|')
}
