package textlog

import (
	"bufio"
	"bytes"
	"io"
	"regexp"
	"strings"

	"golang.org/x/text/encoding/unicode"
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
	bareCR   bool
}

func newLineReader(from io.Reader) *lineReader {
	in := bufio.NewReader(from)
	head, _ := in.Peek(4) // a short file has a short head
	switch {
	case bytes.HasPrefix(head, []byte("\xff\xfe")), len(head) == 4 && head[1] == 0 && head[3] == 0:
		in = bufio.NewReader(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewDecoder().Reader(in))
	case bytes.HasPrefix(head, []byte("\xfe\xff")), len(head) == 4 && head[0] == 0 && head[2] == 0:
		in = bufio.NewReader(unicode.UTF16(unicode.BigEndian, unicode.UseBOM).NewDecoder().Reader(in))
	}
	_, _ = in.Peek(1) // fills the buffer, without waiting for more than has come
	head, _ = in.Peek(in.Buffered())
	l := &lineReader{scanner: bufio.NewScanner(in), bareCR: bytes.IndexByte(head, '\n') < 0 && bytes.Count(head, []byte("\r")) > 1}
	l.scanner.Buffer(make([]byte, 4096), 2*maxLine)
	l.scanner.Split(l.split)
	return l
}

func (l *lineReader) split(data []byte, atEnd bool) (advance int, line []byte, err error) {
	separator := byte('\n')
	if l.bareCR {
		separator = '\r'
	}
	end := bytes.IndexByte(data, separator)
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
	typography   = strings.NewReplacer("\ufeff", "", "\u00a0", " ", "\u200b", "", "\u201c", `"`, "\u201d", `"`, "\u2014>", "--->", "<\u2014", "<---")
	foldedLines  = strings.NewReplacer("#015#012", "\n", "#012", "\n", "#015", "")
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
	if strings.ContainsFunc(line, func(r rune) bool { return r >= 0x80 }) {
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
	`(?:<\d+>)?(?:[A-Z][a-z]{2} +\d+ (?:\d{4} )?\d\d:\d\d:\d\d\S*|\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d\S*)[ \t]+(?:\w+\.[A-Za-z]+[ \t]+)?[\w.:-]{3,}(?:[ \t]+[\w./-]{3,}(?:\[\d+\])?:|[ \t]+\d+:)?` +
	`|\[[^\]]*\d:\d\d[^\]]*\]|(?:<\d+>)?\d{2,}:|[*.]?(?:[A-Z][a-z]{2} +\d+ )?\d\d:\d\d:\d\d[.\d]*(?: [A-Z]{3,5})?:|>+)(?:[ \t]+|$)`)

// withoutPrefix returns the line without one such prefix, or false if it has none.
func withoutPrefix(line string) (string, bool) {
	if end := linePrefix.FindStringIndex(line); end != nil {
		return line[end[1]:], true
	}
	return line, false
}
