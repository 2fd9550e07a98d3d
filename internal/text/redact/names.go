package redact

import (
	"fmt"
	"net/netip"
	"regexp"
	"strconv"
	"strings"

	"github.com/mgcpdump/mgcpdump/decode"
)

// Host returns the stand-in for an address, or else for a name however it is spelt. It keeps brackets and a port.
func (r *Redactor) Host(kind Kind, host string) string {
	name, port := cutPort(host)
	if addr, ok := parseAddr(name); ok && strings.HasPrefix(name, "[") {
		return "[" + r.Addr(addr).String() + "]" + port
	} else if ok {
		return r.Addr(addr).String() + port
	}
	if strings.Trim(name, "*$ \t") == "" {
		return name + port
	}
	name = hostKey(name)
	standIn, known := r.hosts[name]
	if r.hasKey() || !known {
		standIn = r.standInName(kind, name)
	}
	// A sentence names a gateway far more often than an agent of the same name.
	if known && kind == Gateway {
		r.hosts[name] = standIn
	} else if !known && (!r.hasKey() || len(r.hosts) < mostRemembered) {
		r.hosts[strings.Clone(name)] = standIn
	}
	return r.told(kind, standIn, name) + port
}

var keyedName = regexp.MustCompile(`^(?:gw|ca|host|site)\d{1,9}\.invalid$`)

func (r *Redactor) standInName(kind Kind, name string) string {
	const bits = 28                                // to change it would change the names that a key has given
	if r.hasKey() && keyedName.MatchString(name) { // as in a database that the first release redacted
		return name
	}
	return fmt.Sprintf("%s%d.invalid", kind, r.number(kind, name, bits))
}

// Answer returns the stand-ins for a DNS answer. A span port sees everybody's, so with a key
// nothing is remembered or told of a name that MGCP has not used.
func (r *Redactor) Answer(name string, addr netip.Addr) (string, netip.Addr) {
	if _, used := r.hosts[hostKey(name)]; r.hasKey() && !used {
		return r.standInName(Agent, hostKey(name)), r.keyedAddr(addr)
	}
	return r.Host(Agent, name), r.Addr(addr)
}

func hostKey(name string) string { return strings.ToLower(strings.TrimSuffix(name, ".")) }

// cutPort returns the port with its colon.
func cutPort(host string) (name, port string) {
	colon := strings.LastIndexByte(host, ':')
	if colon < 0 || strings.Count(host, ":") > 1 && host[max(colon-1, 0)] != ']' {
		return host, ""
	}
	if _, err := strconv.ParseUint(host[colon+1:], 10, 16); err != nil {
		return host, ""
	}
	return host[:colon], host[colon:]
}

func parseAddr(text string) (netip.Addr, bool) {
	if inner, bracketed := strings.CutPrefix(text, "["); bracketed {
		text = strings.TrimSuffix(inner, "]")
	}
	if !strings.ContainsAny(text, ".:") {
		return netip.Addr{}, false
	}
	addr, err := netip.ParseAddr(text)
	return addr.Unmap().WithZone(""), err == nil
}

func (r *Redactor) endpoint(name string) string {
	if local, domain, named := strings.Cut(name, "@"); named {
		return r.local(local) + "@" + r.Host(Gateway, domain)
	}
	return r.local(name)
}

func (r *Redactor) endpoints(list string) string { return eachItem(list, r.endpoint) }

func (r *Redactor) entity(name string) string {
	if local, host, named := strings.Cut(name, "@"); named {
		return r.local(local) + "@" + r.Host(Agent, host)
	}
	return r.Host(Agent, name)
}

func (r *Redactor) entities(list string) string { return eachItem(list, r.entity) }

var ranges = regexp.MustCompile(`\[[\d,\- ]*\]`)

// local keeps the known words and short numbers of an endpoint's or agent's local name, with its wildcards and ranges.
func (r *Redactor) local(name string) string {
	const mostDigits, mostNumbers = 6, 3 // more would hold a phone number or an address
	return eachPiece(name, "/", func(term string) string {
		single := term
		if strings.Contains(term, "[") {
			single = ranges.ReplaceAllString(term, "")
		}
		if n := countNumbers(single); n.digits > mostDigits || n.runs > mostNumbers || strings.ContainsAny(single, ".:") {
			return r.standInWord(term)
		}
		return eachWord(term, r.localWord)
	})
}

func (r *Redactor) localWord(word string) string {
	const longestNumber = 4
	stem := strings.TrimRight(word, digits)
	switch number := word[len(stem):]; {
	case len(number) > longestNumber:
		return r.standInWord(word)
	case stem == "", isSafeWord(stem), len(word) <= longestNumber && isHex(word):
		return word
	default:
		return r.standInWord(stem) + number // a range may stand for the number
	}
}

// standInWord is all letters, so that it does not run into a number behind it.
func (r *Redactor) standInWord(word string) string {
	const bits, letters = 42, 26
	word = strings.ToLower(word)
	standIn := []byte("name")
	for n := r.number(localName, word, bits); n > 0; n = (n - 1) / letters {
		standIn = append(standIn, 'a'+byte((n-1)%letters))
	}
	return r.told(localName, string(standIn), word)
}

// id keeps a call, connection or request id that is hexadecimal, as the protocol has it, and too mixed or short to be a phone number.
func (r *Redactor) id(id string) string {
	const longest, longestNumber, bits = 32, 4, 48
	if id == "" || id == "$" || isHex(id) && len(id) <= longest && countNumbers(id).longest <= longestNumber {
		return id
	}
	standIn := fmt.Sprintf("AAAA%X", r.number(opaqueID, strings.ToLower(id), bits))
	if _, from, ok := decode.CallReferenceIn(id); ok { // it joins the call to its Q.931
		standIn += id[from:]
	}
	return standIn
}

func (r *Redactor) ids(list string) string { return eachItem(list, r.id) }

// eachItem rewrites the items of a list, and keeps the commas and blanks between them.
func eachItem(list string, rewrite func(string) string) string {
	var out strings.Builder
	for _, item := range decode.SplitList(list) {
		before, after, _ := strings.Cut(list, item)
		out.WriteString(before)
		out.WriteString(rewrite(item))
		list = after
	}
	return out.String() + list
}
