package redact

import "strings"

const longestPort, longestRate = 5, 6

// sdpLine keeps what describes the media (RFC 4566), and nothing that describes the sender.
func (r *Redactor) sdpLine(line string) string {
	const typeLength = len("a=")
	if len(line) < typeLength || line[1] != '=' {
		return r.freeText(line)
	}
	kind, value := knownWords(line[:typeLength]), line[typeLength:]
	switch strings.ToLower(kind) {
	case "v=", "t=":
		return kind + terms(value)
	case "o=":
		return kind + r.origin(value)
	case "c=":
		return kind + r.connection(value)
	case "m=":
		return kind + eachField(value, mediaField)
	case "b=":
		if name, rate, ok := strings.Cut(value, ":"); ok {
			return kind + knownWords(name) + ":" + numberOrTerms(rate, longestRate)
		}
	case "a=":
		return kind + r.attribute(value)
	}
	if value == "" || value == "-" {
		return kind + value
	}
	return kind + "x"
}

func (r *Redactor) origin(value string) string {
	const user, session, version, host, longestHarmless = 0, 1, 2, 5, 4
	isWhole := len(strings.Fields(value)) == host+1
	return eachField(value, func(place int, field string) string {
		switch {
		case place == user:
			return "-"
		case place == session || place == version:
			if len(field) <= longestHarmless && isHex(field) {
				return field
			}
			return "0"
		case place == host && isWhole:
			return r.Host(otherHost, field)
		}
		return networkWord(field)
	})
}

// connection redacts "IN IP4 host/ttl".
func (r *Redactor) connection(value string) string {
	const host = 2
	return eachField(value, func(place int, field string) string {
		if place != host {
			return networkWord(field)
		}
		name, _, _ := strings.Cut(field, "/")
		return r.Host(otherHost, name) + terms(field[len(name):])
	})
}

func networkWord(field string) string {
	if looksLikeDomain(field) {
		return masked(field)
	}
	return knownWords(field)
}

func mediaField(place int, field string) string {
	const port = 1
	if place == port {
		return eachPiece(field, "/", func(number string) string { return numberOrTerms(number, longestPort) })
	}
	return terms(field)
}

func (r *Redactor) attribute(text string) string {
	name, value, hasValue := strings.Cut(text, ":")
	if !hasValue {
		return terms(name)
	}
	switch known := strings.TrimPrefix(strings.ToLower(strings.TrimSpace(name)), "x-"); known {
	case "rtpmap", "sprtmap":
		value = eachPiece(value, "/", func(part string) string { return numberOrTerms(part, longestRate) })
	case "fmtp", "gpmd", "ptime", "maxptime", "mptime", "sqn", "cdsc", "cap", "pmft", "silencesupp", "ecan", "mid", "group":
		value = terms(value)
	case "rtcp":
		port, _, _ := strings.Cut(value, " ")
		value = numberOrTerms(port, longestPort) + r.connection(value[len(port):])
	case "cpar", "cparmin", "cparmax":
		if strings.Contains(strings.ToLower(value), "cpar") { // one level is all that RFC 3407 has
			return name + ":x"
		}
		value = trimmed(value, r.sdpLine)
	default:
		if !strings.HasPrefix(known, "t38") || !isTerm(name) {
			return knownWords(name) + ":x"
		}
		value = numberOrTerms(value, longestRate)
	}
	return name + ":" + value
}
