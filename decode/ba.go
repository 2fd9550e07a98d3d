package decode

import "strings"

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

func (m *Message) bulkReport() (entries []AuditEntry, problems []Problem) {
	if m.Kind != Response || !m.Has(KeyBulkCounts) && !m.Has(KeyBulkModes) && !m.Has(KeyBulkStates) {
		return nil, nil
	}
	if !m.Has(KeyBulkEndpoints) {
		return nil, []Problem{{Code: ReportWithoutList}}
	}
	const unreported = 256 // how many endpoints beyond the end of the maps are still listed
	counts, modes, states := m.joined(KeyBulkCounts), m.joined(KeyBulkModes), m.joined(KeyBulkStates)
	names, fits := m.bulkNames(max(len(counts), len(modes), len(states)) + unreported)
	if !fits {
		return nil, []Problem{{Code: RangeTooLarge}}
	}
	entries = make([]AuditEntry, len(names))
	for i, name := range names {
		entries[i] = AuditEntry{Endpoint: name, Connections: -1}
	}
	if m.Has(KeyBulkModes) {
		if code := spreadModes(entries, modes); code != 0 {
			problems = addProblem(problems, code, KeyBulkModes.String())
		}
	}
	if m.Has(KeyBulkCounts) && len(counts) != len(entries) {
		problems = addProblem(problems, ReportLength, KeyBulkCounts.String())
	}
	if m.Has(KeyBulkStates) && len(states) != len(entries) {
		problems = addProblem(problems, ReportLength, KeyBulkStates.String())
	}
	for i := range min(len(counts), len(entries)) {
		entries[i].Connections = connectionCount(counts[i])
	}
	for i := range min(len(states), len(entries)) {
		entries[i].State = states[i]
	}
	return entries, problems
}

// bulkNames returns the first local names of all BA/EL lines. fits is false if
// their ranges pass MaxExpansion.
func (m *Message) bulkNames(most int) (names []string, fits bool) {
	total := 0
	for p := range m.Params() {
		if p.Key != KeyBulkEndpoints {
			continue
		}
		for _, name := range SplitList(p.Value) {
			if hasPrefix(name, "ba/el:") { // as RFC 3624 §2.1.2 misprints it
				name = trim(name[len("ba/el:"):])
			}
			count, fits := countLocal(name)
			total += count
			if !fits || total > MaxExpansion {
				return nil, false
			}
			names = expandFirst(names, name, min(count, most-len(names)))
		}
	}
	return names, true
}

// joined returns a map that may be split over any number of lines.
func (m *Message) joined(key Key) string {
	var letters []byte
	for p := range m.Params() {
		for i := 0; p.Key == key && i < len(p.Value); i++ {
			if !isSpace(p.Value[i]) {
				letters = append(letters, upper(p.Value[i]))
			}
		}
	}
	return string(letters)
}

func connectionCount(letter byte) int {
	return strings.IndexByte("0123456789ABCDEFZ", letter)
}

func modeOfLetter(letter byte) Mode {
	if at := strings.IndexByte("ISRBCLTNU", letter); at >= 0 {
		return [...]Mode{Inactive, SendOnly, RecvOnly, SendRecv, Conference, Loopback, ContinuityTest, NetworkLoop, OtherMode}[at]
	}
	return NoMode
}

// spreadModes reads BA/M. B and C are modes, but also the counts 11 and 12, so
// they are read as counts only as far as the size of the list demands.
func spreadModes(entries []AuditEntry, letters string) ProblemCode {
	surplus := assignModes(entries, letters, nil) - len(entries)
	if surplus == 0 {
		return 0
	}
	search := countSearch{letters: letters, steps: 100_000}
	search.run(0, surplus, nil)
	if search.found == 0 && search.steps > 0 {
		return ReportLength
	}
	assignModes(entries, letters, search.first)
	if search.found != 1 || search.steps <= 0 {
		return AmbiguousModes
	}
	return 0
}

// assignModes fills entries, taking the B and C at the offsets in counts as
// counts, and returns how many endpoints the map describes.
func assignModes(entries []AuditEntry, letters string, counts []int) (endpoints int) {
	for at := 0; at < len(letters); endpoints++ {
		isCount := modeOfLetter(letters[at]) == NoMode
		if len(counts) > 0 && counts[0] == at {
			isCount, counts = true, counts[1:]
		}
		count := 1
		if isCount {
			count = connectionCount(letters[at])
			at++
		}
		modes := []Mode{}
		for count < ManyConnections && len(modes) < count && at < len(letters) && modeOfLetter(letters[at]) != NoMode {
			modes = append(modes, modeOfLetter(letters[at]))
			at++
		}
		if endpoints < len(entries) {
			entries[endpoints].Connections, entries[endpoints].Modes = count, modes
		}
	}
	return endpoints
}

// countSearch looks for the B and C which, read as counts, swallow exactly the
// surplus of endpoints.
type countSearch struct {
	letters      string
	steps, found int
	first        []int
}

func (s *countSearch) run(at, surplus int, counts []int) {
	if surplus == 0 {
		s.found++
		if s.found == 1 {
			s.first = append(s.first, counts...)
		}
		return
	}
	for ; surplus > 0 && at < len(s.letters) && s.found < 2 && s.steps > 0; at++ {
		s.steps--
		letter, count := s.letters[at], connectionCount(s.letters[at])
		if count < 0 || count == ManyConnections {
			continue
		}
		run := 0
		for run < count && at+1+run < len(s.letters) && modeOfLetter(s.letters[at+1+run]) != NoMode {
			run++
		}
		if letter != 'B' && letter != 'C' {
			at += run
		} else if run == count {
			s.run(at+1+count, surplus-count, append(counts, at))
		}
	}
}
