package filter

import (
	"regexp"
	"slices"
	"strings"
)

// termStart is how a filter begins within a line: --code 5xx, --code=5xx, code=5xx or code:5xx.
var termStart = regexp.MustCompile(`(?:^|\s)(?:--([a-z]+)(?:[ =]|$)|([a-z]+)[:=])`)

// writtenNumber has the punctuation of a telephone number, which a search for the text would not get past.
var writtenNumber = regexp.MustCompile(`^(?:\+\d|\(\d+\)|\d{3}[- ]\d)[-\d() ]*$`)

// LineOnCalls is Line for a list of calls, where a telephone number needs no "number:" before it.
func LineOnCalls(line string) (text string, terms Terms) {
	if text, terms = Line(line); writtenNumber.MatchString(text) {
		return "", append(terms, Term{Kind: number, Value: text})
	}
	return text, terms
}

// Line reads what is typed after the / of the interactive view. Each value runs to the next filter,
// so it needs no quotes. What comes before the first is text to search for.
func Line(line string) (text string, terms Terms) {
	text, valueStart := line, 0
	endValue := func(at int) {
		if len(terms) == 0 {
			return
		}
		term := &terms[len(terms)-1]
		if term.Value = unquoted(strings.TrimSpace(line[valueStart:at])); term.Kind == Open && term.Value == "" {
			term.Value = "true"
		}
	}
	for from := 0; ; {
		found := termStart.FindStringIndex(line[from:])
		if found == nil {
			break
		}
		start, end := from+found[0], from+found[1]
		name := strings.Trim(line[start:end], " \t-=:")
		at := slices.IndexFunc(Kinds, func(kind *Kind) bool { return kind.Name == name })
		if from = end; at < 0 {
			continue
		}
		if endValue(start); len(terms) == 0 {
			text = strings.TrimSpace(line[:start])
		}
		terms, valueStart = append(terms, Term{Kind: Kinds[at]}), end
	}
	endValue(len(line))
	return text, terms
}

// unquoted takes a value as it would be written for a shell.
func unquoted(value string) string {
	for _, quote := range []string{`"`, "'"} {
		if inner, ok := strings.CutPrefix(value, quote); ok {
			return strings.TrimSuffix(inner, quote)
		}
	}
	return value
}
