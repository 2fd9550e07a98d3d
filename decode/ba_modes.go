package decode

import "strings"

// How BA/M is read (RFC 3624 §2.1.1.5).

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
