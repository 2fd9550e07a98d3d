package redact

import (
	"regexp"
	"slices"
	"strings"

	"github.com/mgcpdump/mgcpdump/decode"
)

// events redacts a list of observed events or of signals. depth counts the parentheses around it.
func (r *Redactor) events(list string, depth int) string {
	return eachEvent(list, depth, func(event decode.Event, head, groups string) string {
		return r.eventName(event, head) + eachGroup(groups, func(_ int, args string) string { return r.eventArgs(event, args, depth+1) })
	})
}

// requestedEvents redacts the value of R, where the first parentheses hold actions, and the second parameters.
func (r *Redactor) requestedEvents(list string, depth int) string {
	return eachEvent(list, depth, func(event decode.Event, head, groups string) string {
		return r.eventName(event, head) + eachGroup(groups, func(place int, inner string) string {
			if place == 0 && !showsPrivateText(event) {
				return r.actions(inner, depth+1)
			}
			return r.eventArgs(event, inner, depth+1)
		})
	})
}

// actions redacts the actions of a requested event, or the parts of an embedded request (RFC 3435 §3.2.2.16).
func (r *Redactor) actions(list string, depth int) string {
	return eachEvent(list, depth, func(action decode.Event, head, groups string) string {
		return knownWords(head) + eachGroup(groups, func(_ int, inner string) string {
			switch strings.ToUpper(action.Name) {
			case "E", "C":
				return r.actions(inner, depth+1)
			case "R":
				return r.requestedEvents(inner, depth+1)
			case "S":
				return r.events(inner, depth+1)
			case "D":
				return digitMap(inner)
			case "M": // PacketCable's change of a connection's mode
				return knownWords(inner)
			}
			return masked(inner)
		})
	})
}

// eachEvent rewrites the items of a list, each cut before its first parenthesis.
func eachEvent(list string, depth int, rewrite func(event decode.Event, head, groups string) string) string {
	if depth > decode.MaxNesting {
		return masked(list)
	}
	var out strings.Builder
	for event := range decode.Events(list) {
		before, after, _ := strings.Cut(list, event.Text)
		head, _, _ := strings.Cut(event.Text, "(")
		out.WriteString(before)
		out.WriteString(rewrite(event, head, event.Text[len(head):]))
		list = after
	}
	return out.String() + list
}

// eachGroup rewrites what the parentheses of "(a)(b)" hold, closed or not, and masks whatever else follows them.
func eachGroup(groups string, rewrite func(place int, inner string) string) string {
	const mostGroups = 2
	var out strings.Builder
	for place := 0; place < mostGroups && strings.HasPrefix(groups, "("); place++ {
		end := closingParenthesis(groups)
		next := len(groups) - len(strings.TrimLeft(groups[min(end+1, len(groups)):], " \t"))
		out.WriteString("(" + rewrite(place, groups[1:end]) + groups[end:next])
		groups = groups[next:]
	}
	return out.String() + masked(groups)
}

// closingParenthesis returns the length of the text, if the parenthesis that starts it is never closed.
func closingParenthesis(text string) int {
	depth, quoted := 0, false
	for i := range len(text) {
		switch {
		case text[i] == '"':
			quoted = !quoted
		case text[i] == '(' && !quoted:
			depth++
		case text[i] == ')' && !quoted:
			if depth--; depth == 0 {
				return i
			}
		}
	}
	return len(text)
}

func (r *Redactor) eventName(event decode.Event, head string) string {
	head, connection, onConnection := strings.Cut(head, "@")
	if onConnection {
		connection = "@" + trimmed(connection, func(id string) string {
			if id == "*" {
				return id
			}
			return r.id(id)
		})
	}
	event.Args = "" // in R, a key has actions
	switch at := strings.IndexByte(head, '/') + 1; {
	case event.Digits() != "":
		return head[:at] + strings.Replace(head[at:], event.Digits(), Number(event.Digits()), 1) + connection
	case strings.HasPrefix(event.Name, "["):
		return knownWords(head[:at]) + keyChoice(head[at:]) + connection
	}
	return knownWords(head) + connection
}

// showsPrivateText reports whether a signal's arguments are a caller's name or a display's text, in which any word may occur.
func showsPrivateText(event decode.Event) bool {
	return slices.Contains([]string{"ci", "cid", "adsi", "ni", "ls", "xml", "ann"}, strings.ToLower(event.Name))
}

func (r *Redactor) eventArgs(event decode.Event, args string, depth int) string {
	switch {
	case showsPrivateText(event):
		return masked(args)
	case event.Procedure() != decode.NoProcedure:
		return terms(args)
	case event.Is("D", "oc"), event.Is("L", "oc"), event.Is("L", "of"): // these name the signal that has ended
		return r.events(args, depth)
	}
	return eachPiece(args, ", \t", eventArg)
}

// eventArg keeps return codes, counts and timeouts. Other numbers are collected digits or addresses.
func eventArg(arg string) string {
	const longestTimeout = 6 // in milliseconds
	name, value, named := strings.Cut(arg, "=")
	switch {
	case !named && !looksLikeDomain(arg):
		return knownWords(arg)
	case !named:
		return masked(arg)
	case slices.Contains([]string{"rc", "to", "it", "na", "iv", "du"}, strings.ToLower(name)) && isNumber(value, longestTimeout):
		return arg
	}
	return knownWords(name) + "=" + masked(value)
}

var (
	digitPattern = regexp.MustCompile(`^(?i:[\d#*A-DTLXP.\s]|\[[\d#*A-DTLX-]*\])*$`)
	keyRange     = regexp.MustCompile(`\[[^\]]*\]`)
)

// digitMap keeps the shape of a dial plan, with its short codes. A pattern that spells out more is somebody's number.
func digitMap(text string) string {
	const mostDigits = 3
	return eachPiece(text, "()|", func(pattern string) string {
		spelt := keyRange.ReplaceAllStringFunc(pattern, func(keys string) string {
			if isAscending(keys) && !isOneDigit(keys) {
				return ""
			}
			return keys
		})
		if digitPattern.MatchString(pattern) && countNumbers(spelt).digits <= mostDigits {
			return pattern
		}
		return masked(pattern)
	})
}

// keyChoice redacts an event such as [0-9#*T]. A list of choices of one digit each spells a number.
func keyChoice(keys string) string {
	if isOneDigit(keys) {
		return masked(keys)
	}
	return digitMap(keys)
}

func isOneDigit(keys string) bool { return isNumber(strings.Trim(keys, "[] \t"), 1) }

func isAscending(keys string) bool {
	var last byte
	for i := range len(keys) {
		if isDigit(keys[i]) {
			if keys[i] <= last {
				return false
			}
			last = keys[i]
		}
	}
	return true
}
