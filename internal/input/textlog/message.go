package textlog

import (
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/mgcpdump/mgcpdump/decode"
	"github.com/mgcpdump/mgcpdump/internal/input/capture"
)

// message is the message being collected.
type message struct {
	lines    []string
	line     int64 // where it starts
	size     int
	inSDP    bool
	strays   int // lines of other debugs that have come in between
	envelope *envelope
}

const verbs = `(?i:EPCF|CRCX|MDCX|DLCX|RQNT|NTFY|AUEP|AUCX|RSIP|MESG)`

// otherCommand is the first line of a command with an unknown verb, which must be whole to count.
const otherCommand = `[A-Za-z]\w{3} (\d+) \S+@\S+ [MS]GCP \d.*`

var (
	commandLine  = regexp.MustCompile(`^(?:` + verbs + `[ \t]+(\d+)[ \t]+\S+@\S+(?:[ \t]+(?i:[MS]GCP)\b.*)?|` + otherCommand + `)$`)
	wrappedLine  = regexp.MustCompile(`^` + verbs + ` (\d+)(?: \S+)?$`)
	responseLine = regexp.MustCompile(`^(\d{3})[ \t]+(\d{1,10})(?:[ \t]+(.*))?$`)
	// commandWithin finds a command behind a prefix that no framing knows.
	commandWithin = regexp.MustCompile(`\b` + verbs + ` \d+ \S+@\S+ [MS]GCP \d\.\d(?: [A-Z]+ \d\.\d)?$`)
	looksLikeMGCP = regexp.MustCompile(`\b` + verbs + `[ \t]+\S+[ \t]+\S*@|@\S+ MGCP \d`)
	extension     = regexp.MustCompile(`^(?:[Xx][-+][\w-]+|[A-Za-z][\w-]{0,7}/[\w-]{1,12}|[A-Z]{2}-[A-Z]{2,4}|[A-Z][A-Z\d]?)$`)
)

// feed takes a line that no framing wanted, or one that a framing has unwrapped.
func (r *Reader) feed(raw string) {
	line := strings.TrimSpace(raw)
	const mostPrefixes = 4
	for range mostPrefixes {
		if r.take(line) {
			return
		}
		var had bool
		line, had = withoutPrefix(line)
		if !had {
			break
		}
		if len(r.message.lines) == 0 {
			r.previous = raw // the prefix may hold the time
		}
	}
	r.stray(strings.TrimSpace(raw))
}

func (r *Reader) take(line string) bool {
	m := &r.message
	switch {
	case line == "":
	case line == "." && len(m.lines) > 0:
		e := m.envelope
		r.finish()
		r.envelope = e // what is piggybacked travels the same way
	case r.starts(line):
		r.begin(line)
	case len(m.lines) == 0 || m.size > maxLine:
		return false
	case isSDPLine(line) && (m.inSDP || line[0] == 'v'):
		if line[0] == 'v' {
			m.add("")
		}
		m.add(line)
		m.inSDP = true
	case m.inSDP:
		return false
	case isParameter(line):
		m.add(line)
	case m.continues(line):
		m.lines[len(m.lines)-1] += " " + line
		m.size += len(line)
	default:
		return false
	}
	return true
}

func (m *message) add(line string) { m.lines, m.size = append(m.lines, line), m.size+len(line)+1 }

// lacksPeer reports whether a message has begun, and neither of its addresses is known.
func (m *message) lacksPeer() bool {
	return len(m.lines) > 0 && !m.envelope.src.IsValid() && !m.envelope.dst.IsValid()
}

// continues recognises the rest of a line that was wrapped when it was pasted.
func (m *message) continues(line string) bool {
	last := m.lines[len(m.lines)-1]
	if len(m.lines) > 1 {
		return strings.HasSuffix(last, ",") && m.strays == 0
	}
	const longestFirstLine, longestVersion = 300, 16
	if responseLine.MatchString(last) || len(last) >= longestFirstLine || !commandLine.MatchString(last+" "+line) {
		return false
	}
	bringsVersion := strings.HasSuffix(last, "GCP") && len(line) < longestVersion
	return bringsVersion || !strings.Contains(last, "GCP")
}

func isSDPLine(line string) bool {
	return len(line) >= 2 && line[0] >= 'a' && line[0] <= 'z' && line[1] == '='
}

func isParameter(line string) bool {
	name, _, ok := strings.Cut(line, ":")
	name = strings.TrimSpace(name)
	return ok && (decode.ParseKey(name) != decode.KeyOther || extension.MatchString(name))
}

func (r *Reader) starts(line string) bool {
	if len(line) < 5 || !strings.ContainsAny(line[3:5], " \t") { // a code has three characters, and a verb four
		return false
	}
	announced := r.envelope != nil && len(r.message.lines) == 0
	parts := responseLine.FindStringSubmatch(line)
	if parts == nil {
		wrapped := announced && wrappedLine.MatchString(line)
		return wrapped || commandLine.MatchString(line)
	}
	// Two numbers could be a row of any table, so something must vouch for them.
	code, _ := strconv.Atoi(parts[1])
	_, known := decode.CodeMeaning(code, "BA")
	comment := parts[3]
	hasWords := comment != "" && !strings.ContainsAny(comment[:1], "0123456789-")
	looksPasted := hasWords || r.lines.number == 1
	plausible := known && len(r.used) == 0 && looksPasted
	const packageCodes = 8 // RFC 3435 §2.4 leaves 8xx to packages
	mayBeCode := known || code/100 == packageCodes
	answersRecent := mayBeCode && slices.Contains(r.recentIDs[:], parts[2])
	return announced || plausible || answersRecent
}

func (r *Reader) begin(line string) {
	if len(r.message.lines) > 0 {
		r.finish()
	}
	e := r.envelope
	if e == nil { // the line before may at least hold a time
		e = &envelope{stamp: stamp{timing: capture.Untimed}}
		if len(r.used) == 0 {
			e.stamp = r.calendar.read(r.previous)
		}
	}
	if words := strings.Fields(line); len(words[0]) == 4 {
		r.recentIDs[r.found%len(r.recentIDs)] = words[1]
	}
	r.message = message{lines: append(r.message.lines[:0], line), line: r.lines.number, envelope: e}
	r.previous = ""
}

func (r *Reader) finish() {
	if m := &r.message; len(m.lines) > 0 {
		r.emit(m.envelope, m.line, strings.Join(m.lines, "\n")+"\n", false)
		m.lines, r.envelope = m.lines[:0], nil
	}
}

// stray handles a line that is no part of a message.
func (r *Reader) stray(line string) {
	const mostStrays = 8
	if m := &r.message; len(m.lines) > 0 && m.envelope.bracketed && m.strays < mostStrays {
		m.strays++
	} else if len(m.lines) > 0 {
		r.finish()
	}
	r.previous = line
	if !strings.Contains(line, "@") {
		return
	}
	expected := r.envelope != nil || len(r.used) == 0
	if at := commandWithin.FindStringIndex(line); at != nil && expected {
		r.previous = line[:at[0]]
		r.begin(line[at[0]:])
	} else if looksLikeMGCP.MatchString(line) {
		r.unreadable++
		if r.unreadable == 1 {
			r.firstUnreadable = r.lines.number
		}
	}
}
