package decode

import (
	"cmp"
	"slices"
	"strings"
)

// BulkRequest is the value of BA/F (RFC 3624 §2.1.1.2).
type BulkRequest struct {
	Names, Instances, Counts, Modes bool
	// States holds the letters of BA/S(...), in upper case. A T in the report
	// means that at least one of them holds.
	States string
}

// BulkRequest returns what a bulk audit asks for, and whether m is one.
func (m *Message) BulkRequest() (r BulkRequest, ok bool) {
	for item := range Events(m.Value(KeyBulkInfo)) {
		r.Names = r.Names || item.Is("BA", "Z")
		r.Instances = r.Instances || item.Is("BA", "X")
		r.Counts = r.Counts || item.Is("BA", "C")
		r.Modes = r.Modes || item.Is("BA", "M")
		if item.Is("BA", "S") {
			r.States += strings.ToUpper(strings.Join(SplitList(item.Args), ""))
		}
	}
	return r, m.Has(KeyBulkInfo)
}

// ManyConnections stands for the count Z: more than fifteen.
const ManyConnections = 16

// AuditEntry is what a bulk audit says of one endpoint.
type AuditEntry struct {
	Endpoint    string // the local name
	Connections int    // -1 if not reported
	Modes       []Mode // nil if not reported
	State       byte   // 'T', 'F', 'O' for out of service, or 0 if not reported
}

// BulkReport spreads BA/C, BA/M and BA/S over the endpoints of BA/EL. sound is
// false if the maps and the list do not fit each other, so that an entry may
// belong to its neighbour.
func (m *Message) BulkReport() (entries []AuditEntry, sound bool) {
	entries, problems := m.bulkReport()
	return entries, len(problems) == 0 && !m.Cut
}

// BulkReportOn is what can be relied on in the answer to an audit of a local name. If that is one endpoint, BA/M needs no
// list. Modes that can be read in several ways are left out, and the rest is kept.
func (m *Message) BulkReportOn(local string) (entries []AuditEntry, sound bool) {
	entries, problems := m.bulkReport()
	isOne := !(EndpointName{Local: local}).IsWildcard()
	switch {
	case m.Cut:
		return entries, false
	case len(problems) == 1 && problems[0].Code == AmbiguousModes:
		for i := range entries {
			if entries[i].Modes = nil; !m.Has(KeyBulkCounts) {
				entries[i].Connections = -1
			}
		}
		return entries, true
	case len(problems) == 0 && isOne && m.Has(KeyBulkModes) && !m.Has(KeyBulkEndpoints):
		entries = []AuditEntry{{Endpoint: local, Connections: -1}}
		return entries, spreadModes(entries, m.bulkSections()[0].maps[modeMap]) == 0
	}
	return entries, len(problems) == 0
}

// The kinds of map, and their parameters.
const (
	modeMap = iota
	countMap
	stateMap
)

var bulkMapKeys = [...]Key{modeMap: KeyBulkModes, countMap: KeyBulkCounts, stateMap: KeyBulkStates}

// bulkSection is a run of BA/EL lines and the maps that follow it. Within one,
// lists and maps may be split into lines anywhere (RFC 3624 §2.1.2).
type bulkSection struct {
	lists []string
	maps  [len(bulkMapKeys)]string
}

// bulkSections returns at least one section. Maps that come before any list belong to the first.
func (m *Message) bulkSections() (sections []bulkSection) {
	var lists []string
	var letters [len(bulkMapKeys)][]byte
	finish := func() {
		sections = append(sections, bulkSection{lists: lists})
		for kind := range letters {
			sections[len(sections)-1].maps[kind], letters[kind] = string(letters[kind]), nil
		}
		lists = nil
	}
	mapped := false
	for p := range m.Params() {
		if kind := slices.Index(bulkMapKeys[:], p.Key); kind >= 0 {
			letters[kind], mapped = appendLetters(letters[kind], p.Value), len(lists) > 0
		} else if p.Key == KeyBulkEndpoints {
			if mapped {
				finish()
			}
			lists, mapped = append(lists, SplitList(p.Value)...), false
		}
	}
	finish()
	return sections
}

func appendLetters(letters []byte, value string) []byte {
	for i := range len(value) {
		if !isSpace(value[i]) {
			letters = append(letters, upper(value[i]))
		}
	}
	return letters
}

func (m *Message) bulkReport() (entries []AuditEntry, problems []Problem) {
	needsList := m.Has(KeyBulkCounts) || m.Has(KeyBulkStates)
	switch {
	case m.Kind != Response || !needsList && !m.Has(KeyBulkModes):
		return nil, nil
	case !m.Has(KeyBulkEndpoints) && needsList:
		return nil, []Problem{{Code: ReportWithoutList}}
	case !m.Has(KeyBulkEndpoints):
		return nil, nil
	}
	const unreported = 256 // how many endpoints beyond the end of the maps are still listed
	most, listed := len(m.Raw)+unreported, 0
	var mappedTo [len(bulkMapKeys)]int // the end of the entries that each kind of map has reached
	var covered [len(bulkMapKeys)]int
	var faults [len(bulkMapKeys)]ProblemCode
	for _, section := range m.bulkSections() {
		first := len(entries)
		names, count := expandList(section.lists, most-first)
		if listed += count; listed > MaxExpansion {
			return nil, []Problem{{Code: RangeTooLarge}}
		}
		for _, name := range names {
			entries = append(entries, AuditEntry{Endpoint: name, Connections: -1})
		}
		for kind, letters := range section.maps {
			if letters == "" {
				continue
			}
			from := first
			if len(letters) > len(names) && spreadMap(kind, slices.Clone(entries[first:]), letters) == ReportLength {
				from = mappedTo[kind] // it may also be for the lists before, which had none of its kind
			}
			faults[kind] = cmp.Or(faults[kind], spreadMap(kind, entries[from:], letters))
			mappedTo[kind], covered[kind] = len(entries), covered[kind]+len(entries)-from
		}
	}
	endpoints := distinctEndpoints(entries)
	for kind, key := range bulkMapKeys {
		if m.Has(key) && covered[kind] < endpoints {
			faults[kind] = ReportLength
		}
		if faults[kind] != 0 {
			problems = addProblem(problems, faults[kind], key.String())
		}
	}
	return entries, problems
}

// distinctEndpoints allows for a report that gives its list again before each kind of map.
func distinctEndpoints(entries []AuditEntry) int {
	names := make(map[string]struct{}, len(entries))
	for _, entry := range entries {
		names[entry.Endpoint] = struct{}{}
	}
	return len(names)
}

func spreadMap(kind int, entries []AuditEntry, letters string) ProblemCode {
	if kind == modeMap {
		return spreadModes(entries, letters)
	}
	for i := range min(len(letters), len(entries)) {
		if kind == countMap {
			entries[i].Connections = connectionCount(letters[i])
		} else {
			entries[i].State = letters[i]
		}
	}
	if len(letters) != len(entries) {
		return ReportLength
	}
	return 0
}

// expandList returns the first local names that a list stands for, and how many it has. That is past MaxExpansion if they are too many.
func expandList(list []string, most int) (names []string, total int) {
	for _, name := range list {
		if hasPrefix(name, "ba/el:") { // as RFC 3624 §2.1.2 misprints it
			name = trim(name[len("ba/el:"):])
		}
		count, fits := CountLocal(name)
		if total += count; !fits || total > MaxExpansion {
			return nil, MaxExpansion + 1
		}
		names = expandFirst(names, name, min(count, most-len(names)))
	}
	return names, total
}

// BulkNames returns the first local names of BA/Z, BA/X or BA/EL, and whether those are all. One that holds a * stands
// for virtual endpoints, which come and go (RFC 3624 §2.1.1.3).
func (m *Message) BulkNames(key Key, most int) (names []string, all bool) {
	var list []string
	for p := range m.Params() {
		if p.Key == key {
			list = append(list, SplitList(p.Value)...)
		}
	}
	names, total := expandList(list, most)
	return names, len(names) == total && !m.Cut
}

func connectionCount(letter byte) int {
	return strings.IndexByte("0123456789ABCDEFZ", letter)
}
