package textlog

import (
	"bufio"
	"bytes"
	"io"
	"regexp"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

const maxLine = 64 << 10

// lineReader gives the lines of a log as the program printed them, without what
// terminals, editors and syslog have added.
type lineReader struct {
	scanner  *bufio.Scanner
	number   int64
	queued   []string // further lines that syslog had folded into one
	tooLong  int
	skipping bool // the rest of a line that is too long
	lineEnd  byte // 0 until the start of the text has told
}

// newLineReader reads UTF-16 if a byte order mark says so, and takes any other bytes as they are.
func newLineReader(from io.Reader) *lineReader {
	l := &lineReader{scanner: bufio.NewScanner(transform.NewReader(from, unicode.BOMOverride(transform.Nop)))}
	l.scanner.Buffer(nil, 2*maxLine)
	l.scanner.Split(l.split)
	return l
}

// lineEndOf returns the byte that ends the lines of a text, or 0 if more of it is needed to tell.
// It looks at a fixed length, so that the answer does not depend on how much has arrived.
func lineEndOf(start []byte, atEnd bool) byte {
	const length = 4096
	start = start[:min(len(start), length)]
	switch {
	case bytes.IndexByte(start, '\n') >= 0:
		return '\n'
	case len(start) < length && !atEnd:
		return 0
	case bytes.Count(start, []byte("\r")) > 1:
		return '\r'
	}
	return '\n'
}

func (l *lineReader) split(data []byte, atEnd bool) (advance int, line []byte, err error) {
	if l.lineEnd == 0 {
		if l.lineEnd = lineEndOf(data, atEnd); l.lineEnd == 0 {
			return 0, nil, nil
		}
	}
	end := bytes.IndexByte(data, l.lineEnd)
	switch {
	case end < 0 && l.skipping:
		return len(data), nil, nil
	case l.skipping:
		l.skipping = false
		advance, line, err = l.split(data[end+1:], atEnd)
		return advance + end + 1, line, err
	case end >= 0 && end <= maxLine:
		return end + 1, data[:end:end], nil
	case len(data) > maxLine:
		l.tooLong, l.skipping = l.tooLong+1, true
		return maxLine, data[:maxLine], nil
	case atEnd && len(data) > 0:
		return len(data), data, nil
	}
	return 0, nil, nil
}

func (l *lineReader) err() error { return l.scanner.Err() }

var (
	terminalCode = regexp.MustCompile(`\x1b\[[0-9;?]*[ -/]*[@-~]|\x1b\][^\x07\x1b]*(\x07|\x1b\\)`)
	morePrompt   = regexp.MustCompile(` ?(<--- More --->|--More--(\(\d+%\))?)[ \x08\r]*`)
	typography   = strings.NewReplacer(
		"\ufeff", "", "\u00a0", " ", "\u200b", "", // marks and spaces that do not show
		"\u201c", `"`, "\u201d", `"`, "\u2014>", "--->", "<\u2014", "<---", // what a word processor makes of quotes and arrows
	)
	foldedLines = strings.NewReplacer("#015#012", "\n", "#012", "\n", "#015", "")
)

func (l *lineReader) next() (line string, ok bool) {
	if len(l.queued) > 0 {
		line, l.queued = l.queued[0], l.queued[1:]
		return line, true
	}
	if !l.scanner.Scan() {
		return "", false
	}
	l.number++
	line = strings.Trim(l.scanner.Text(), "\r\n\x00\x1a")
	if strings.Contains(line, "\x1b") {
		line = terminalCode.ReplaceAllString(line, "")
	}
	if strings.Contains(line, "More") {
		line = morePrompt.ReplaceAllString(line, "")
	}
	if strings.ContainsFunc(line, func(r rune) bool { return r >= utf8.RuneSelf }) {
		line = typography.Replace(line)
	}
	// "D/#012" is no folded line, but three digits after a hash.
	if strings.Contains(line, "#015#012") || strings.Count(line, "#012") > 1 {
		parts := strings.Split(foldedLines.Replace(line), "\n")
		line, l.queued = parts[0], parts[1:]
	}
	return strings.TrimSuffix(line, "^M"), true
}

// linePrefix is what syslog, a terminal's logging or a mail program puts before
// every line, those inside a message too.
var linePrefix = regexp.MustCompile(`^(?:` +
	strings.Join([]string{syslogPrefix, bracketedTime, sequenceNumber, ciscoTime, mailQuote}, "|") + `)(?:[ \t]+|$)`)

const (
	syslogTime     = `(?:[A-Z][a-z]{2} +\d+ (?:\d{4} )?\d\d:\d\d:\d\d\S*|\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d\S*)`
	syslogHost     = `(?:\w+\.[A-Za-z]+[ \t]+)?[\w.:-]{3,}` // perhaps after a facility and level
	syslogProgram  = `(?:[ \t]+[\w./-]{3,}(?:\[\d+\])?:|[ \t]+\d+:)?`
	syslogPrefix   = `(?:<\d+>)?` + syslogTime + `[ \t]+` + syslogHost + syslogProgram
	bracketedTime  = `\[[^\]]*\d:\d\d[^\]]*\]`
	sequenceNumber = `(?:<\d+>)?\d{2,}:`
	ciscoTime      = `[*.]?(?:[A-Z][a-z]{2} +\d+ )?\d\d:\d\d:\d\d[.\d]*(?: [A-Z]{3,5})?:`
	mailQuote      = `>+`
)

// withoutPrefix returns the line without one such prefix, or false if it has none.
func withoutPrefix(line string) (string, bool) {
	if end := linePrefix.FindStringIndex(line); end != nil {
		return line[end[1]:], true
	}
	return line, false
}
