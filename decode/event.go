package decode

import (
	"iter"
	"strings"
)

// Event is one item of O, S, R, T or ES.
type Event struct {
	Text       string // the whole item
	Package    string // empty for the endpoint's default package
	Name       string
	Connection string // after an @
	// Args is what the first parentheses hold: actions in R, and parameters
	// elsewhere. Extra is what the second hold: parameters in R.
	Args, Extra string
}

// Events yields the items of an event or signal list. It does not allocate.
func Events(value string) iter.Seq[Event] {
	return func(yield func(Event) bool) {
		for rest := value; rest != ""; {
			var item string
			item, rest = nextItem(rest, ',')
			if item != "" && !yield(parseEvent(item)) {
				return
			}
		}
	}
}

func parseEvent(item string) Event {
	e := Event{Text: item, Name: item}
	if len(item) == 3 && item[1] == '/' && isDigit(item[2]) && isLetter(item[0]) { // most events are digits
		e.Package, e.Name = item[:1], item[2:]
		return e
	}
	if open := strings.IndexByte(item, '('); open >= 0 {
		var rest string
		e.Name = trim(item[:open])
		e.Args, rest = parenthesized(item[open:])
		if strings.HasPrefix(rest, "(") {
			e.Extra, _ = parenthesized(rest)
		}
	}
	if slash := strings.IndexByte(e.Name, '/'); slash >= 0 {
		e.Package, e.Name = e.Name[:slash], e.Name[slash+1:]
	}
	if at := strings.IndexByte(e.Name, '@'); at >= 0 {
		e.Name, e.Connection = e.Name[:at], e.Name[at+1:]
	}
	return e
}

// Is reports whether the event has this name, in this package or in none.
func (e Event) Is(pkg, name string) bool {
	return is(e.Name, name) && (e.Package == "" || is(e.Package, pkg))
}

// EventParam is one parameter of an event or signal. One that is given by
// position has no Name.
type EventParam struct {
	Name, Value string
}

// ParseEventParams reads an event's parameters. Named ones may be separated by
// spaces, as the AU package has them.
func ParseEventParams(args string) []EventParam {
	var params []EventParam
	for _, item := range SplitList(args) {
		if eventParam(item).Name == "" {
			params = append(params, eventParam(item))
			continue
		}
		words := splitItems(item, ' ')
		for _, word := range words {
			if eventParam(word).Name == "" {
				words = []string{item}
				break
			}
		}
		for _, word := range words {
			params = append(params, eventParam(word))
		}
	}
	return params
}

func eventParam(item string) EventParam {
	name, value, ok := strings.Cut(item, "=")
	name = trim(name)
	if !ok || name == "" || strings.ContainsAny(name, `"(:/ `) {
		return EventParam{Value: unquote(item)}
	}
	return EventParam{name, unquote(trim(value))}
}

// Digits returns the keys that an observed event stands for, without the
// timer T, or "" if it is not about dialling. A masked key is an x.
func (e Event) Digits() string {
	switch {
	case e.Args != "":
		return ""
	case e.Package == "", is(e.Package, "D"), is(e.Package, "L"), is(e.Package, "H"), is(e.Package, "M"):
	default:
		return ""
	}
	keys := e.Name
	if keys != "" && upper(keys[len(keys)-1]) == 'T' {
		keys = keys[:len(keys)-1]
	}
	numeric := len(e.Name) == 1 || is(e.Package, "D")
	for i := range len(keys) {
		if c := upper(keys[i]); isDigit(c) || c == '*' || c == '#' || c == 'X' {
			numeric = numeric || i == 0
		} else if c < 'A' || c > 'D' {
			return ""
		}
	}
	if !numeric {
		return ""
	}
	return keys
}
