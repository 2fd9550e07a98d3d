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
	closed   bool // by an end marker
	strays   int  // lines of other debugs that have come in between
	envelope *envelope
}

const verbs = `(?i:EPCF|CRCX|MDCX|DLCX|RQNT|NTFY|AUEP|AUCX|RSIP|MESG)`

const fieldStart = `(?:(?:[A-Z][A-Z2]?|[Xx][-+][\w-]+|(?:RED|BA|LCK|XRM)/[A-Z]+):|[vosctmabk]=)`

// otherCommand is the first line of a command with an unknown verb, which must be whole to count.
const otherCommand = `[A-Za-z]\w{3} (\d+) \S+@\S+ [MS]GCP \d.*`

// endpointAndVersion lets either the domain or the version be missing.
const endpointAndVersion = `(?:\S+@\S+|\S+[ \t]+(?i:[MS]GCP)\b.*)`

var (
	commandLine  = regexp.MustCompile(`^(?:` + verbs + `[ \t]+(\d+)[ \t]+` + endpointAndVersion + `|` + otherCommand + `)$`)
	wrappedLine  = regexp.MustCompile(`^` + verbs + ` (\d+)(?: \S+)?$`)
	responseLine = regexp.MustCompile(`^(\d{3})[ \t]+(\d{1,10})(?:[ \t]+(.*))?$`)
	// commandWithin finds a command behind a prefix that no framing knows.
	commandWithin   = regexp.MustCompile(`\b` + verbs + ` \d+ \S+ [MS]GCP \d\.\d(?: [A-Z]+ \d\.\d)?(?: +` + fieldStart + `.*)?$`)
	answerWithin    = regexp.MustCompile(`(?:^|[^\w.:/-])([1-58]\d\d) (\d{1,9})(?: [ -~]*)?$`)
	damagedAnswer   = regexp.MustCompile(`^[1-58]\d\d(?: ?[A-Za-z]| \d+[A-Za-z]|$)`)
	needsParameters = regexp.MustCompile(`^(?i:CRCX|MDCX|RQNT|NTFY|RSIP) `)
	bareAnswer      = regexp.MustCompile(`^2[05]0 \d{1,9}$`)
	// flattened finds where the lines of a message began, before a web form ran them together.
	flattened     = regexp.MustCompile(` +(` + fieldStart + `)`)
	startsRecord  = regexp.MustCompile(`^\s*(?:20\d{12}|<\w{4}>|D[A-Z]{2,6} |[A-Z][a-z]{2} .*\d:\d\d:\d\d)`)
	looksLikeMGCP = regexp.MustCompile(`\b` + verbs + `[ \t]+\S+[ \t]+\S*@|[@/]\S+ [MS]GCP \d`)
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
		r.beginAll(line)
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
	announced := r.envelope != nil && len(r.message.lines) == 0
	if announced && damagedAnswer.MatchString(line) {
		return true
	}
	if len(line) < 5 || !strings.ContainsAny(line[3:5], " \t") { // a code has three characters, and a verb four
		return false
	}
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

// beginAll also takes the further lines of a message that has been flattened into one.
func (r *Reader) beginAll(line string) {
	at := flattened.FindStringSubmatchIndex(line)
	if at == nil || !isParameter(line[at[2]:]) && !strings.HasPrefix(line[at[2]:], "v=0") {
		r.begin(line)
		return
	}
	r.begin(line[:at[0]])
	for part := range strings.SplitSeq(flattened.ReplaceAllString(line[at[0]:], "\n$1"), "\n") {
		if m := &r.message; part != "" && (m.inSDP != isSDPLine(part)) && !strings.HasPrefix(part, "v=") {
			m.lines[len(m.lines)-1] += " " + part // it only looked like the start of a line
		} else if !r.starts(part) {
			r.take(part)
		}
	}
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
	e.promises = false
	if words := strings.Fields(line); len(words) > 1 && len(words[0]) == 4 {
		r.recentIDs[r.found%len(r.recentIDs)] = words[1]
	}
	r.message = message{lines: append(r.message.lines[:0], line), line: r.lines.number, envelope: e}
	r.previous = ""
}

func (r *Reader) finish() {
	if m := &r.message; len(m.lines) > 0 {
		if len(m.lines) == 1 && !m.closed && len(r.used) > 0 {
			r.firstLines = r.firstLines || needsParameters.MatchString(m.lines[0])
			m.envelope.cut, m.envelope.abridged = m.envelope.cut || r.firstLines, m.envelope.abridged || r.firstLines
		} else if len(m.lines) > 1 {
			r.firstLines = false
		}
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
	expected := r.envelope != nil || len(r.used) == 0
	if at := findCommand(line); at >= 0 && expected {
		r.previous, r.prefixed = line[:at], r.envelope == nil
		r.beginAll(line[at:])
	} else if at := r.findAnswer(line); at >= 0 && expected && r.prefixed {
		r.previous = line[:at]
		r.beginAll(line[at:])
	} else if at >= 0 || mentionsCommand(line) || r.found > 0 && bareAnswer.MatchString(line) {
		r.countUnread(r.lines.number)
	}
}

func mentionsCommand(line string) bool {
	return (strings.Contains(line, "@") || strings.Contains(line, "GCP ")) && looksLikeMGCP.MatchString(line)
}

// findCommand returns where a command starts behind some prefix, or -1.
func findCommand(line string) int {
	if strings.Contains(line, "GCP ") {
		if at := commandWithin.FindStringIndex(line); at != nil {
			return at[0]
		}
	}
	return -1
}

// findAnswer returns where the answer to a recent command starts behind some prefix, or -1.
func (r *Reader) findAnswer(line string) int {
	for from := 0; r.found > 0 && from < len(line); {
		at := answerWithin.FindStringSubmatchIndex(line[from:])
		if at == nil {
			break
		}
		_, known := decode.CodeMeaning(atoi(line[from+at[2]:from+at[3]]), "BA")
		if known && slices.Contains(r.recentIDs[:], line[from+at[4]:from+at[5]]) {
			return from + at[2]
		}
		const longestPrefix = 300
		if from += at[3]; from > longestPrefix {
			break
		}
	}
	return -1
}
