package redact

import (
	"strings"
	"unicode/utf8"
)

const digits = "0123456789"

func isDigit(c byte) bool { return c >= '0' && c <= '9' }

// isWordByte takes all that is not ASCII for a letter.
func isWordByte(c byte) bool {
	return isDigit(c) || c|0x20 >= 'a' && c|0x20 <= 'z' || c >= utf8.RuneSelf
}

func isHex(text string) bool { return strings.Trim(text, digits+"abcdefABCDEF") == "" }

func isNumber(text string, mostDigits int) bool {
	return text != "" && len(text) <= mostDigits && strings.Trim(text, digits) == ""
}

// Number masks all of a dialled or calling number but its length.
func Number(number string) string { return strings.Repeat("x", len(number)) }

// masked keeps only punctuation, so that a value is as balanced and as long as it was.
func masked(text string) string { return eachWord(text, Number) }

// knownWords keeps the protocol's words, and no number. It is what becomes of text that is not understood.
func knownWords(text string) string {
	return eachWord(text, func(word string) string {
		const longestSuffix = 2 // as in wt1 or fk12
		stem := strings.TrimRight(word, digits)
		if isSafeWord(word) || len(stem) > 1 && len(word)-len(stem) <= longestSuffix && isSafeWord(stem) {
			return word
		}
		return Number(word)
	})
}

// isTerm reports whether a text is made of the protocol's words and a short number or two, as G.723.1, t38-loose and PCMU:2 are.
func isTerm(text string) bool {
	const mostNumbers, longestNumber = 2, 3
	if n := countNumbers(text); n.runs > mostNumbers || n.longest > longestNumber {
		return false
	}
	isNoLetter := func(c rune) bool { return c < utf8.RuneSelf && (isDigit(byte(c)) || !isWordByte(byte(c))) }
	for word := range strings.FieldsFuncSeq(text, isNoLetter) {
		if !isSafeWord(word) {
			return false
		}
	}
	return true
}

// terms keeps the terms of a list, and masks the rest.
func terms(list string) string {
	return eachPiece(list, ",;/|\"[]()= \t", func(piece string) string {
		if isTerm(piece) {
			return piece
		}
		return masked(piece)
	})
}

// numberOrTerms is terms, for a place where the protocol has a longer number.
func numberOrTerms(text string, mostDigits int) string {
	if isNumber(strings.TrimPrefix(strings.TrimSpace(text), "-"), mostDigits) {
		return text
	}
	return terms(text)
}

// numbers tells of the runs of digits in a text.
type numbers struct{ runs, digits, longest int }

func countNumbers(text string) (n numbers) {
	length := 0
	for i := range len(text) {
		if !isDigit(text[i]) {
			length = 0
			continue
		}
		if length++; length == 1 {
			n.runs++
		}
		n.digits, n.longest = n.digits+1, max(n.longest, length)
	}
	return n
}

// eachWord rewrites the runs of letters and digits.
func eachWord(text string, rewrite func(string) string) string {
	return eachRun(text, isWordByte, rewrite)
}

// eachPiece rewrites what lies between separators.
func eachPiece(text, separators string, rewrite func(string) string) string {
	return eachRun(text, func(c byte) bool { return strings.IndexByte(separators, c) < 0 }, rewrite)
}

func eachRun(text string, belongs func(byte) bool, rewrite func(string) string) string {
	var out strings.Builder
	out.Grow(len(text))
	for start, end := 0, 0; start < len(text); start = end {
		for end < len(text) && belongs(text[end]) {
			end++
		}
		if end > start {
			out.WriteString(rewrite(text[start:end]))
		} else {
			out.WriteByte(text[end])
			end++
		}
	}
	return out.String()
}

// trimmed rewrites a text without the blanks around it, and keeps those.
func trimmed(text string, rewrite func(string) string) string {
	const blanks = " \t\x00"
	inner := strings.Trim(text, blanks)
	if inner == "" {
		return text
	}
	start := len(text) - len(strings.TrimLeft(text, blanks))
	return text[:start] + rewrite(inner) + text[start+len(inner):]
}

// eachField rewrites the words of a line by their place, from 0.
func eachField(line string, rewrite func(place int, field string) string) string {
	place := -1
	return eachPiece(line, " \t", func(field string) string {
		place++
		return rewrite(place, field)
	})
}
