// Package glossary explains the words that mgcpdump prints, in the form in which it prints them.
//
// Only "mgcpdump explain" shows its texts, and none is ever stored. They are therefore apart from package explain,
// whose every word redaction lets through.
package glossary

import (
	"fmt"
	"maps"
	"slices"
	"strings"
)

// Entry is one sense of a word. Causes and Check may be empty.
type Entry struct {
	Word, Kind, Meaning string
	Causes, Check       string
}

func (a advice) on(word, kind, meaning string) Entry {
	return Entry{Word: word, Kind: kind, Meaning: meaning, Causes: a.causes, Check: a.check}
}

// sense returns what a word means in one field, or nothing.
type sense func(word string) []Entry

// term has its spellings in names, with bars between them.
type term struct{ names, meaning string }

// group is the words of one kind.
type group struct {
	kind   string
	terms  []term
	brief  map[string]string // for the words that terms lack
	advice map[string]advice
}

func (g group) find(word string) []Entry {
	for _, t := range g.terms {
		for name := range strings.SplitSeq(t.names, "|") {
			if isSameWord(name, word) {
				return []Entry{g.advice[name].on(name, g.kind, t.meaning)}
			}
		}
	}
	for name, meaning := range g.brief {
		if isSameWord(name, word) {
			return []Entry{g.advice[name].on(name, g.kind, meaning)}
		}
	}
	return nil
}

// isSameWord lets a title in a table stand for its column, and a hyphen for a space that the shell would split at.
func isSameWord(a, b string) bool { return strings.EqualFold(joints.Replace(a), joints.Replace(b)) }

var joints = strings.NewReplacer("_", " ", "-", " ")

func named[Value interface {
	comparable
	fmt.Stringer
}](meanings map[Value]string) map[string]string {
	byName := map[string]string{}
	for value, meaning := range meanings {
		byName[value.String()] = meaning
	}
	return byName
}

// allSenses are those that a word may have when nothing around it says which.
func allSenses() []sense {
	senses := []sense{
		returnCode, reasonCode, codeClasses.find, isdnCause, namedSignallingEvent, verb, parameter, mgcpWords.find, mediaWords.find,
		faxWords.find, packages.find, codecs.find, events.find, vbdReason, faxSignal, restartMethods.find, modes.find, quarantine.find,
		options.find, counters.find, faxOptions.find, eventParameters.find, actions.find, optionValues.find, endpointParts.find,
		q931Messages.find, isdnWords.find, problem, eventInWords,
	}
	for _, g := range slices.Concat(resultGroups, storyGroups) {
		senses = append(senses, g.find)
	}
	return append(senses, columns.find, networkWords.find)
}

// everySense returns all that a word may mean. Those that are spelt just as it is come first.
func everySense(word string) []Entry {
	var exact, others []Entry
	for _, find := range allSenses() {
		for _, entry := range find(word) {
			if entry.Word == word {
				exact = append(exact, entry)
			} else {
				others = append(others, entry)
			}
		}
	}
	return append(exact, others...)
}

// firstOf returns the sense that takes a word for the first of these that knows it.
func firstOf(senses ...sense) sense {
	return func(word string) []Entry {
		for _, find := range senses {
			if found := find(word); len(found) > 0 {
				return found
			}
		}
		return nil
	}
}

// Words lists the longer words that are known, to offer one in place of a misspelt one.
func Words() (words []string) {
	const shortest = 4
	for v := range briefly.Verbs {
		words = append(words, v.String())
	}
	others := []group{columns, mgcpWords, faxWords, restartMethods, modes, events, q931Messages}
	for _, g := range slices.Concat(resultGroups, storyGroups, others) {
		words = slices.AppendSeq(words, maps.Keys(g.brief))
		for _, t := range g.terms {
			words = append(words, strings.Split(t.names, "|")...)
		}
	}
	slices.Sort(words)
	return slices.DeleteFunc(slices.Compact(words), func(word string) bool { return len(word) < shortest })
}
