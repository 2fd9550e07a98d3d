package redact

import (
	"regexp"
	"strings"

	"github.com/mgcpdump/mgcpdump/decode"
)

const secretAttributes = `crypto|key-mgmt|pc-secret|X-pc-secret|pc-csuites-\w+|ice-pwd|pc-nrekey`

var (
	anyLine    = regexp.MustCompile(`[^\r\n]+`)
	domainPart = regexp.MustCompile(`@[^\s,]+`)
	urlHost    = regexp.MustCompile(`://[^/\s;,)"]+`)
	callerID   = regexp.MustCompile(`(?i)\b(ci|adsi|ni|cid)\s*\((?:"[^"]*"?|[^")])*`)
	nasNumber  = regexp.MustCompile(`(?i)nas/c[dg]n\s*:[^,]*`)
	// Keys, and PacketCable's fields for security and lawful intercept.
	secretOption = regexp.MustCompile(`(?i)((?:^|,)\s*(?:k|es-\w+|sc-(?:st|rtp|rtcp)|srtp/\w+|x-pc-secret)\s*:)(?:"[^"]*"?|[^",])*`)
	secretSDP    = regexp.MustCompile(`(?i)^(k=|a=(?:X-)?(?:cpar: ?a=)?(?:` + secretAttributes + `):|[siuep]=).*`)
)

// Message redacts a datagram, or any part of one, and keeps its line ends.
func (r *Redactor) Message(text string) string {
	return anyLine.ReplaceAllStringFunc(text, func(line string) string {
		name, value, isParam := strings.Cut(line, ":")
		name = strings.TrimSpace(name)
		switch {
		case len(line) > 1 && line[1] == '=':
			return r.sdpLine(line)
		case isParam && !strings.ContainsAny(name, " \t"):
			return line[:len(line)-len(value)] + r.param(name, value)
		}
		return r.withDomains("gw", line)
	})
}

// withDomains is Text, but takes whatever follows an @ for a host.
func (r *Redactor) withDomains(kind, text string) string {
	for _, domain := range domainPart.FindAllString(text, -1) {
		r.learn(kind, domain[1:])
	}
	return r.Text(text)
}

// learn gives a name its stand-in, for Text to use. Addresses need no learning.
func (r *Redactor) learn(kind, host string) { r.Host(kind, strings.TrimSpace(host)) }

func (r *Redactor) param(name, value string) string {
	switch decode.ParseKey(name) {
	case decode.KeyNotifiedEntity, decode.KeyRedirect, decode.KeyRedirectList:
		for _, entity := range decode.ParseEntityList(value) {
			r.learn("ca", entity.Host)
		}
		return r.Text(value)
	case decode.KeySpecificEndpoint, decode.KeySecondEndpoint:
		return r.withDomains("gw", value)
	case decode.KeyObservedEvents, decode.KeySignals, decode.KeyEventStates:
		return maskEvents(value, r.withURLs)
	case decode.KeyRequestedEvents:
		return r.withURLs(maskCallers(value))
	case decode.KeyLocalOptions, decode.KeyCapabilities:
		value = secretOption.ReplaceAllString(value, "${1}x")
		return nasNumber.ReplaceAllStringFunc(value, func(option string) string { return mask(option, digits) })
	case decode.KeyReason:
		return r.Text(value)
	case decode.KeyOther:
		if strings.HasPrefix(strings.ToUpper(name), "ES-") {
			return " x"
		}
		return r.withURLs(value)
	}
	return value
}

func maskCallers(text string) string {
	return callerID.ReplaceAllStringFunc(text, func(signal string) string {
		name, args, _ := strings.Cut(signal, "(")
		return name + "(" + strings.Map(func(c rune) rune {
			if strings.ContainsRune(`,/ "`, c) {
				return c
			}
			return 'x'
		}, args)
	})
}

func (r *Redactor) withURLs(text string) string {
	for _, host := range urlHost.FindAllString(text, -1) {
		r.learn("host", host[len("://"):])
	}
	return r.Text(text)
}

// maskEvents masks keys and arguments. withHosts sees the arguments before their digits go.
func maskEvents(list string, withHosts func(string) string) string {
	var out strings.Builder
	for event := range decode.Events(list) {
		before, after, _ := strings.Cut(list, event.Text)
		text := event.Text
		name, args, hasArgs := strings.Cut(text, "(")
		switch {
		case event.Digits() != "":
			at := strings.IndexByte(text, '/') + 1
			text = text[:at] + mask(text[at:], keys)
		case hasArgs && event.Procedure() == decode.NoProcedure: // collected digits, addresses and caller ids
			text = maskCallers(name + "(" + mask(withHosts(args), digits))
		}
		out.WriteString(before + text)
		list = after
	}
	return out.String() + list
}

func (r *Redactor) sdpLine(line string) string {
	if line != "s=-" && line != "s=" && secretSDP.MatchString(line) {
		return secretSDP.ReplaceAllString(line, "${1}x")
	}
	if words := strings.Fields(line); line[0] == 'o' || line[0] == 'c' {
		if last := len(words) - 1; last >= 2 && strings.HasPrefix(words[last-1], "IP") {
			r.learn("host", strings.Split(words[last], "/")[0])
		}
		if line[0] == 'o' {
			line = "o=-" + line[len(words[0]):]
		}
	}
	return r.withDomains("gw", line)
}
