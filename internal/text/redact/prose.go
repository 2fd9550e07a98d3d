package redact

import (
	"net/netip"
	"regexp"
	"slices"
	"strings"

	"github.com/mgcpdump/mgcpdump/decode"
)

// A sentence of ours may quote what was captured, and a database has only the sentence. So here too only
// the known is kept: the words that mgcpdump writes, the protocol's, and numbers that are short or in our own places.

var (
	quotation = regexp.MustCompile(`"(?:[^"\\]|\\.)*"`)
	chunks    = regexp.MustCompile(`(?:\[[\d,-]*\]|[^\s,;()"'=|<>\x00])+`)
	domain    = regexp.MustCompile(`[^.]\.[A-Za-z]{2,}\.?(:\d+)?$`)
	quantity  = regexp.MustCompile(`^(?:§[\d.]{1,12}|0x[\da-f]{1,4}|[-+#]?(?:\d{1,4}(?:\.\d{1,3}){0,2}(?:%|[a-zµ]{1,2})?|\d{1,3}[-/]\d{1,3}|` +
		`(?:\d{1,2}[hms]){2,3}|\d\d:\d\d(?::\d\d(?:\.\d+)?)?Z?|\d{4}-\d\d-\d\d))$`)
)

// place is the chunks around one.
type place struct{ before, after string }

// eachChunk rewrites the words, names and numbers of a text, without the punctuation of the sentence around them.
func eachChunk(text string, rewrite func(chunk string, at place) string) string {
	var out strings.Builder
	var at place
	spans, done := chunks.FindAllStringIndex(text, -1), 0
	for i, span := range spans {
		chunk := withoutStop(text[span[0]:span[1]])
		if at.after = ""; i+1 < len(spans) {
			at.after = withoutStop(text[spans[i+1][0]:spans[i+1][1]])
		}
		out.WriteString(text[done:span[0]])
		if chunk != "" {
			out.WriteString(rewrite(chunk, at))
		}
		at.before, done = chunk, span[0]+len(chunk)
	}
	return out.String() + text[done:]
}

func withoutStop(chunk string) string {
	if chunk = strings.TrimRight(chunk, ".?!"); strings.HasSuffix(chunk, "::") {
		return chunk
	}
	return strings.TrimSuffix(chunk, ":")
}

func looksLikeDomain(chunk string) bool {
	return strings.Contains(chunk, ".") && domain.MatchString(chunk)
}

// Text redacts a sentence of mgcpdump's.
func (r *Redactor) Text(text string) string {
	var out strings.Builder
	done := 0
	for _, span := range quotation.FindAllStringIndex(text, -1) {
		out.WriteString(eachChunk(text[done:span[0]], r.ownChunk))
		quoted := text[span[0]+1 : span[1]-1]
		switch {
		case isOwnWord(text[span[0]:span[1]]):
		case strings.HasPrefix(quoted, "mgcpdump "), strings.HasPrefix(quoted, "tcpdump -s 0 -w mgcp.pcap "):
			quoted = eachChunk(quoted, r.ownChunk)
		default:
			quoted = r.quotedText(quoted)
		}
		out.WriteString(`"` + quoted + `"`)
		done = span[1]
	}
	return out.String() + eachChunk(text[done:], r.ownChunk)
}

// quotedText redacts a sender's own words, or the first line of its answer.
func (r *Redactor) quotedText(text string) string {
	if decode.Sniff([]byte(text), false) {
		return r.oneMessage(text)
	}
	return r.coded(text)
}

// named returns the stand-in for an address, a prefix, or a name with an @.
func (r *Redactor) named(chunk string) (standIn string, ok bool) {
	if local, host, named := strings.Cut(chunk, "@"); named {
		isEndpoint := local == "" || strings.ContainsAny(local, "/*$") || strings.EqualFold(local, "mg")
		if isEndpoint || strings.HasPrefix(r.hosts[hostKey(host)], string(Gateway)) {
			return r.endpoint(chunk), true
		}
		return r.entity(chunk), true
	}
	name, _ := cutPort(chunk)
	if _, isAddress := parseAddr(name); isAddress {
		return r.Host(otherHost, chunk), true
	}
	if !strings.Contains(chunk, "/") {
		return "", false
	}
	prefix, err := netip.ParsePrefix(chunk)
	if err != nil {
		return "", false
	}
	return r.prefix(prefix).String(), true
}

func (r *Redactor) ownChunk(chunk string, at place) string {
	if standIn, ok := r.named(chunk); ok {
		return standIn
	}
	name, port := cutPort(chunk)
	isOurs := isOwnWord(chunk) || quantity.MatchString(chunk)
	if standIn, known := r.hosts[hostKey(name)]; known && (!isOurs || readsAsName(chunk, standIn, at)) {
		return standIn + port
	}
	switch {
	case isOurs:
		return chunk
	case oneOf(at.before, "connection", "call", "I", "C"):
		return r.id(chunk)
	case isOwnNumber(chunk, at):
		return chunk
	case looksLikeDomain(chunk) && !strings.Contains(chunk, "/"):
		return r.Host(Agent, chunk)
	case isTerm(chunk) && !looksLikeDomain(chunk), isCompound(chunk), isStateList(chunk):
		return chunk
	case strings.ContainsAny(chunk, "/*["):
		return r.local(chunk)
	case isHex(chunk):
		return r.id(chunk)
	}
	return masked(chunk)
}

// readsAsName is for a host whose name is also a word of ours, as "router" is, or a number.
func readsAsName(chunk, standIn string, at place) bool {
	const longestCount, possessive = 2, "s"
	switch {
	case at == place{}: // it is all of a cell, such as an incident's culprit
		return true
	case isDigit(chunk[0]): // a gateway may bear its branch's number; a cut address leaves other kinds of host
		return strings.HasPrefix(standIn, string(Gateway)) && len(chunk) > longestCount && !isOwnNumber(chunk, at)
	}
	isNoun := oneOf(at.before,
		"a", "an", "the", "this", "that", "each", "every", "its", "one", "no", "any", "other", "another", "same", "whole", "call", possessive)
	return chunk == strings.ToLower(chunk) && !isNoun
}

// isOwnNumber recognises the long numbers that we write: transaction ids, frames, ports and amounts.
func isOwnNumber(chunk string, at place) bool {
	const longest = 12
	isAmount := oneOf(at.after, "of", "bit/s", "ms", "s", "bytes", "packets", "records", "frames", "messages", "rows")
	isLabel := oneOf(at.before, "EPCF", "CRCX", "MDCX", "DLCX", "RQNT", "NTFY", "AUEP", "AUCX", "RSIP", "MESG",
		"transaction", "id", "frame", "line", "lines", "byte", "port", "ports")
	return isNumber(chunk, longest) && (isAmount || isLabel)
}

// isCompound recognises a value that a sentence has joined to a word of its own, as in fxr/fx:t38 or 30-second.
func isCompound(chunk string) bool {
	at := strings.IndexAny(chunk, ":-")
	if at <= 0 || looksLikeDomain(chunk) {
		return false
	}
	first, second := chunk[:at], chunk[at+1:]
	return isOwnWord(first) && (isTerm(second) || isOwnWord(second)) || isTerm(first) && isOwnWord(second)
}

func oneOf(word string, words ...string) bool {
	return slices.ContainsFunc(words, func(one string) bool { return strings.EqualFold(word, one) })
}

// isStateList recognises the letters of a bulk audit's states or of an endpoint map, such as HN and TTF.
func isStateList(chunk string) bool {
	return strings.Trim(chunk, "TFO") == "" || len(chunk) <= 2 && strings.Trim(chunk, "IDNLSH") == ""
}
