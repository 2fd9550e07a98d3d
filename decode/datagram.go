package decode

import "strings"

// Sniff reports whether a UDP payload starts like an MGCP message. A payload
// that the capture cut short is judged on what is left of it.
func Sniff(payload []byte, cut bool) bool {
	for len(payload) > 0 && (isLineEnd(payload[0]) || payload[0] == ' ') {
		payload = payload[1:]
	}
	if len(payload) < 4 || payload[0] >= 0x80 {
		return false
	}
	if isDigit(payload[0]) {
		return sniffResponse(payload, cut)
	}
	return isLetter(payload[0]) && sniffCommand(payload, cut)
}

func sniffResponse(p []byte, cut bool) bool {
	if !isDigit(p[1]) || !isDigit(p[2]) || !isSpace(p[3]) {
		return false
	}
	digits, rest := skipID(p[4:])
	if len(rest) == 0 {
		return digits <= 10 && (digits > 0 || cut)
	}
	endsID := digits > 0 && (isSpace(rest[0]) || isLineEnd(rest[0]) || rest[0] == 0)
	if digits > 10 || !endsID && !isDamagedAnswer(p, digits, rest) {
		return false
	}
	for i, c := range rest {
		if isLineEnd(c) || c == 0 && i == len(rest)-1 {
			break
		}
		if c < ' ' && c != '\t' && c != 0x1b && c != 0x07 {
			return false
		}
	}
	return true
}

// isDamagedAnswer recognises a line with a real return code, whose id is missing or runs into its text.
func isDamagedAnswer(p []byte, digits int, rest []byte) bool {
	code, _ := number(string(p[:3]))
	_, known := CodeMeaning(code, "")
	return known && code >= 100 && isLetter(rest[0]) && (digits > 0 || isLineEnd(p[len(p)-1]))
}

func sniffCommand(p []byte, cut bool) bool {
	if len(p) > 4 && !isSpace(p[4]) {
		return false
	}
	verb := verbOf([4]byte(p))
	if verb == NoVerb {
		return false
	}
	digits, rest := skipID(p[4:])
	if len(rest) == 0 {
		return cut && verb != OtherVerb
	}
	if digits == 0 && verb == OtherVerb {
		return false
	}
	named := false
	for i, c := range rest {
		switch {
		case c > '@' || c > ' ' && c < '@':
		case isLineEnd(c):
			return false
		case c == '@':
			named = true
			if verb != OtherVerb && digits > 0 {
				return true
			}
		case isSpace(c) && len(rest) > i+5 && is(string(rest[i+2:i+6]), "GCP "):
			return named || verb != OtherVerb
		}
	}
	return cut && verb != OtherVerb && digits > 0
}

func skipID(p []byte) (digits int, rest []byte) {
	for len(p) > 0 && isSpace(p[0]) {
		p = p[1:]
	}
	for digits < len(p) && isDigit(p[digits]) {
		digits++
	}
	return digits, p[digits:]
}

// Split cuts a datagram after its first message. Piggybacked messages are
// separated by a line that holds only a dot (RFC 3435 §3.5.5); rest is empty
// after the last one.
func Split(datagram string) (first, rest string) {
	for at := indexLeadingDot(datagram, 0); at >= 0; at = indexLeadingDot(datagram, at) {
		if line, after, _ := nextLine(datagram[at:]); trim(line) == "." {
			return datagram[:at], strings.TrimLeft(after, " \t\r\n\x00")
		}
	}
	return datagram, ""
}
