// Package escape is the one place where captured text is made safe to show.
// Anybody who can send a UDP packet chooses that text. HTML is escaped by
// html/template, after Text; SQL gets text only as bound values.
package escape

import (
	"bytes"
	"encoding/json"
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"
)

func isPlain(s string) bool {
	for i := range len(s) {
		if s[i]-' ' >= 0x7f-' ' {
			return false
		}
	}
	return true
}

// isInvisible covers controls, and the marks that reorder or hide text.
func isInvisible(r rune) bool {
	return unicode.IsControl(r) || unicode.In(r, unicode.Cf, unicode.Zl, unicode.Zp)
}

// Text returns s as one line with nothing in it that a terminal would act on.
func Text(s string) string {
	if isPlain(s) {
		return s
	}
	var out strings.Builder
	for i := 0; i < len(s); {
		r, size := utf8.DecodeRuneInString(s[i:])
		switch {
		case r == '\t':
			out.WriteByte(' ')
		case size == 1 && (r == utf8.RuneError || isInvisible(r)):
			fmt.Fprintf(&out, `\x%02x`, s[i])
		case isInvisible(r):
			fmt.Fprintf(&out, `\u%04x`, r)
		default:
			out.WriteRune(r)
		}
		i += size
	}
	return out.String()
}

// Lines splits a message at any kind of line end, and applies Text to each line.
func Lines(s string) []string {
	s = strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(strings.TrimRight(s, "\r\n"))
	lines := strings.Split(s, "\n")
	for i, line := range lines {
		lines[i] = Text(line)
	}
	return lines
}

// Message keeps what Lines would hide, and a terminal can safely show: tabs, empty lines, and each CRLF or LF.
// A CR alone, which would write over its line, is spelt out and followed by LF. The result ends with a line end.
func Message(s string) string {
	var out strings.Builder
	for s != "" {
		at := strings.IndexAny(s, "\t\r\n")
		if at < 0 {
			at = len(s)
		}
		out.WriteString(Text(s[:at]))
		switch s = s[at:]; {
		case s == "":
		case s[0] == '\r' && !strings.HasPrefix(s, "\r\n"):
			out.WriteString(`\x0d` + "\n")
			s = s[1:]
		default:
			out.WriteByte(s[0])
			s = s[1:]
		}
	}
	return strings.TrimSuffix(out.String(), "\n") + "\n"
}

// Cell returns text for a CSV field, which a spreadsheet will not run as a formula.
func Cell(s string) string {
	s = strings.Join(Lines(s), "\n")
	if first := strings.TrimLeft(s, " \n"); first != "" && strings.IndexByte("=+-@", first[0]) >= 0 {
		return "'" + s
	}
	return s
}

var markdown = strings.NewReplacer(
	`\`, `\\`, "`", "\\`", "*", `\*`, "_", `\_`, "[", `\[`, "]", `\]`, "|", `\|`, "~", `\~`, "#", `\#`, "$", `\$`,
	"<", "&lt;", ">", "&gt;", "&", "&amp;", "://", `\://`,
)

// Markdown returns text that renders as itself, in a paragraph or a table cell.
func Markdown(s string) string { return markdown.Replace(Text(s)) }

// Fenced returns lines, which have been through Text, as a Markdown code block
// that none of them can close.
func Fenced(lines []string) string {
	body, fence := strings.Join(lines, "\n"), "```"
	for strings.Contains(body, fence) {
		fence += fence
	}
	return fence + "text\n" + body + "\n" + fence + "\n"
}

// JSON encodes a value, also escaping what JSON allows but terminals act on.
func JSON[T any](value T, indent string) ([]byte, error) {
	var buf bytes.Buffer
	encoder := json.NewEncoder(&buf)
	encoder.SetEscapeHTML(false)
	encoder.SetIndent("", indent)
	if err := encoder.Encode(value); err != nil {
		return nil, err
	}
	if !bytes.ContainsFunc(buf.Bytes(), func(r rune) bool { return r >= 0x7f }) {
		return buf.Bytes(), nil
	}
	var out []byte
	for _, r := range buf.String() {
		if r >= 0x7f && r <= 0xffff && isInvisible(r) {
			out = fmt.Appendf(out, `\u%04x`, r)
		} else {
			out = utf8.AppendRune(out, r)
		}
	}
	return out, nil
}

// AppendJSON appends a string as JSON.
func AppendJSON(out []byte, s string) []byte {
	if isPlain(s) && !strings.ContainsAny(s, `"\`) {
		return append(append(append(out, '"'), s...), '"')
	}
	encoded, _ := JSON(s, "") // a string always encodes
	return append(out, encoded[:len(encoded)-1]...)
}

// Bytes is Text for a line that is being built. It returns plain text uncopied.
func Bytes(line []byte) []byte {
	for _, c := range line {
		if c-' ' >= 0x7f-' ' {
			return []byte(Text(string(line)))
		}
	}
	return line
}
