package decode

import "strings"

// FirstLine is the words of a message's first line as they were written.
type FirstLine struct {
	Verb, Transaction string
	Version           string // with its profile, as in "MGCP 1.0 NCS 1.0"
	Package           string // whose code an 8xx is, if the response says
	Comment           string
}

const largestTransactionID = 999_999_999

// FirstLine reads the first line again, for the words that only people need.
func (m *Message) FirstLine() (words FirstLine) {
	line, _, _ := nextLine(content(m.Raw))
	first, id, rest := firstWords(line)
	switch m.Kind {
	case Command:
		_, version := nextWord(rest)
		words = FirstLine{Verb: first, Transaction: id, Version: trim(version)}
	case Response:
		words = FirstLine{Transaction: id, Comment: trim(rest)}
		if strings.HasPrefix(words.Comment, "/") && m.Code/100 == 8 {
			words.Package, rest = nextWord(words.Comment[1:])
			words.Comment = trim(rest)
		}
	}
	return words
}

func firstWords(line string) (verbOrCode, id, rest string) {
	verbOrCode, rest = nextWord(line)
	id, rest = nextWord(rest)
	return verbOrCode, id, rest
}

// parseFirstLine leaves m as it is if the line is unreadable. cut says that the
// capture ends inside the line.
func (m *Message) parseFirstLine(line string, cut bool) {
	first, idText, rest := firstWords(line)
	idCut := cut && trim(rest) == "" && (idText == "" || !isSpace(line[len(line)-1]))
	id, numbered := wide(idText)
	numbered = numbered || idCut
	if code, ok := number(first); ok && len(first) == 3 && numbered {
		m.Kind, m.Code = Response, code
	} else if verb := parseVerb(first); verb != NoVerb && (verb != OtherVerb || numbered) {
		m.Kind, m.Verb = Command, verb
		if name, version := nextWord(rest); !cut || version != "" { // half a name would pass for another endpoint
			m.Endpoint = ParseEndpointName(name)
		}
	} else {
		return
	}
	m.Transaction, m.IDCut = uint32(min(id, 1<<32-1)), idCut
}

func (m *Message) appendFirstLineProblems(found []Problem) []Problem {
	line, _, ended := nextLine(content(m.Raw))
	if m.Kind == Unreadable {
		return addProblem(found, BadFirstLine, line)
	}
	cut := m.Cut && !ended
	_, id, rest := firstWords(line)
	if name, version := nextWord(rest); m.Kind == Command && (!cut || version != "") {
		if m.Endpoint.Local == "" || m.Endpoint.Domain == "" {
			found = addProblem(found, BadEndpointName, name)
		}
		if trim(version) == "" && !cut {
			found = addProblem(found, NoVersion, "")
		}
	}
	if !m.IDCut && (m.Transaction == 0 || m.Transaction > largestTransactionID) {
		found = addProblem(found, BadTransactionID, id)
	}
	return found
}
