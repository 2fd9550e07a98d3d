package decode

import (
	"iter"
	"math"
	"strings"
)

// Param is one parameter line. Name is spelt as it was sent.
type Param struct {
	Key         Key
	Name, Value string
}

// Number returns the value of a numeric parameter, such as RD.
func (p Param) Number() (n int, ok bool) { return number(p.Value) }

// extent is where a value lies in the text of its message.
type extent struct{ start, end uint16 }

// Has reports whether the parameter is present, even if empty.
func (m *Message) Has(key Key) bool { return m.present&(1<<key) != 0 }

// Value returns the first value of the parameter, or "".
func (m *Message) Value(key Key) string {
	if key >= usualKeys || len(m.Raw) > math.MaxUint16 || int(m.values[key].end) > len(m.Raw) {
		return m.seek(key)
	}
	return m.Raw[m.values[key].start:m.values[key].end]
}

func (m *Message) seek(key Key) string {
	if !m.Has(key) {
		return ""
	}
	for p := range m.Params() {
		if p.Key == key {
			return p.Value
		}
	}
	return ""
}

// Number returns the value of a numeric parameter, such as RD or LCK/LST.
func (m *Message) Number(key Key) (n int, ok bool) { return number(m.Value(key)) }

// Params yields the parameters in their order. A line that was cut is left out.
func (m *Message) Params() iter.Seq[Param] {
	return func(yield func(Param) bool) {
		for line, rest := nextParamLine(m.afterFirstLine(), m.Cut); line != ""; line, rest = nextParamLine(rest, m.Cut) {
			if name, value := cutParam(line); name != "" && !yield(Param{ParseKey(name), name, value}) {
				return
			}
		}
	}
}

func (m *Message) afterFirstLine() string {
	if m.Kind == Unreadable {
		return ""
	}
	_, rest, _ := nextLine(content(m.Raw))
	return rest
}

// nextParamLine cuts s after a line, which it returns without trailing blanks.
// After the last parameter line is empty, and rest is the body.
func nextParamLine(s string, cut bool) (line, rest string) {
	line, rest, ended := nextLine(s)
	line = trimEnd(line)
	switch {
	case cut && !ended:
		return "", ""
	case len(line) >= 2 && line[1] == ':':
	case line == "":
		return "", strings.TrimLeft(rest, " \t\r\n")
	case trim(line) == "v=0":
		return "", s
	}
	return line, rest
}

// cutParam returns no name for a line that is no parameter.
func cutParam(line string) (name, value string) {
	if len(line) >= 2 && line[1] == ':' && !isSpace(line[0]) {
		return line[:1], trim(line[2:])
	}
	colon := strings.IndexByte(line, ':')
	return trim(line[:max(colon, 0)]), trim(line[colon+1:])
}

// parseParams reads s, which ends at end in m.Raw.
func (m *Message) parseParams(s string, end int) {
	for s != "" {
		line, rest := nextParamLine(s, m.Cut)
		if line == "" {
			m.Body = rest
			return
		}
		if name, value := cutParam(line); name != "" { // one bad line must not hide the next
			key, lineEnd := ParseKey(name), end-len(s)+len(line)
			if key < usualKeys && !m.Has(key) {
				m.values[key] = extent{uint16(lineEnd - len(value)), uint16(lineEnd)}
			}
			m.present |= 1 << key
		}
		s = rest
	}
}

func (m *Message) appendLineProblems(found []Problem) []Problem {
	for s := m.afterFirstLine(); s != ""; {
		line, rest := nextParamLine(s, m.Cut)
		if line == "" && rest == s {
			return addProblem(found, NoBlankLine, "")
		}
		if line == "" {
			break
		}
		if name, _ := cutParam(line); name == "" {
			found = addProblem(found, BadParameterLine, line)
		}
		s = rest
	}
	return found
}
