package decode

import "strings"

func isSpace(c byte) bool   { return c == ' ' || c == '\t' }
func isLineEnd(c byte) bool { return c == '\n' || c == '\r' }
func isDigit(c byte) bool   { return c-'0' <= 9 }
func isLetter(c byte) bool  { return (c|0x20)-'a' <= 'z'-'a' }

func upper(c byte) byte {
	if c-'a' <= 'z'-'a' {
		return c - ('a' - 'A')
	}
	return c
}

// is compares without regard to ASCII case. Unlike strings.EqualFold it turns
// most words away by their length alone.
func is(a, b string) bool {
	if len(a) != len(b) {
		return false
	}
	for i := range len(a) {
		if upper(a[i]) != upper(b[i]) {
			return false
		}
	}
	return true
}

func hasPrefix(s, prefix string) bool {
	return len(s) >= len(prefix) && is(s[:len(prefix)], prefix)
}

func trim(s string) string {
	for s != "" && isSpace(s[0]) {
		s = s[1:]
	}
	return trimEnd(s)
}

func trimEnd(s string) string {
	for s != "" && isSpace(s[len(s)-1]) {
		s = s[:len(s)-1]
	}
	return s
}

// nextLine cuts s after its first CRLF, LF or bare CR.
func nextLine(s string) (line, rest string, ended bool) {
	at := indexBelow(s, 0, '\r'+1)
	for at < len(s) && !isLineEnd(s[at]) {
		at = indexBelow(s, at+1, '\r'+1)
	}
	if at == len(s) {
		return s, "", false
	}
	line, rest = s[:at], s[at+1:]
	switch {
	case s[at] == '\n' || rest == "":
	case rest[0] == '\n':
		rest = rest[1:]
	case strings.HasPrefix(rest, "\r\n"): // twice-converted files end their lines in CR CR LF
		rest = rest[2:]
	}
	return line, rest, true
}

// nextWord cuts s after its first run of characters that are not blank.
func nextWord(s string) (word, rest string) {
	for s != "" && isSpace(s[0]) {
		s = s[1:]
	}
	for at := indexBelow(s, 0, ' '+1); at < len(s); at = indexBelow(s, at+1, ' '+1) {
		if isSpace(s[at]) {
			return s[:at], s[at+1:]
		}
	}
	return s, ""
}

// isPunctuation holds what nextItem must look at: brackets, quotes and every separator.
var isPunctuation = [256]bool{'"': true, '(': true, ')': true, '[': true, ']': true, ',': true, ';': true, '|': true, ' ': true}

// nextItem cuts s at the first separator outside brackets and quotes.
func nextItem(s string, separator byte) (item, rest string) {
	depth, quoted := 0, false
	for i := range len(s) {
		switch c := s[i]; {
		case !isPunctuation[c]:
		case c == '"':
			quoted = !quoted // an escaped quote is two of them
		case quoted:
		case c == '(' || c == '[':
			depth++
		case c == ')' || c == ']':
			depth = max(depth-1, 0)
		case c == separator && depth == 0:
			return trim(s[:i]), s[i+1:]
		}
	}
	return trim(s), ""
}

// SplitList splits a comma-separated value, leaving commas inside brackets and
// quotes alone, and drops empty items.
func SplitList(value string) []string { return splitItems(value, ',') }

func splitItems(s string, separator byte) (items []string) {
	for s != "" {
		var item string
		item, s = nextItem(s, separator)
		if item != "" {
			items = append(items, item)
		}
	}
	return items
}

// parenthesized cuts "(inner)rest". Without its closing parenthesis, inner is
// all that follows.
func parenthesized(s string) (inner, rest string) {
	depth, quoted := 0, false
	for i := range len(s) {
		switch c := s[i]; {
		case c == '"':
			quoted = !quoted
		case quoted:
		case c == '(':
			depth++
		case c == ')':
			depth--
			if depth == 0 {
				return s[1:i], trim(s[i+1:])
			}
		}
	}
	return s[1:], ""
}

// balanced reports whether every bracket and quote of s is closed, and how
// deep the brackets go.
func balanced(s string) (ok bool, deepest int) {
	depth, quoted := 0, false
	for i := range len(s) {
		switch c := s[i]; {
		case c == '"':
			quoted = !quoted
		case quoted:
		case c == '(' || c == '[':
			depth++
			deepest = max(deepest, depth)
		case c == ')' || c == ']':
			depth--
			if depth < 0 {
				return false, deepest
			}
		}
	}
	return depth == 0 && !quoted, deepest
}

func unquote(s string) string {
	if len(s) >= 2 && s[0] == '"' && s[len(s)-1] == '"' {
		return strings.ReplaceAll(s[1:len(s)-1], `""`, `"`)
	}
	return s
}

// wide reads an unsigned decimal number of up to 18 digits.
func wide(s string) (n int64, ok bool) {
	if s == "" || len(s) > 18 {
		return 0, false
	}
	for i := range len(s) {
		if !isDigit(s[i]) {
			return 0, false
		}
		n = n*10 + int64(s[i]-'0')
	}
	return n, true
}

// number reads an unsigned decimal number that fits an int on any machine.
func number(s string) (int, bool) {
	n, ok := wide(s)
	if !ok || n > 1<<31-1 {
		return 0, false
	}
	return int(n), true
}
