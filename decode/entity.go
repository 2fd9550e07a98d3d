package decode

import (
	"net/netip"
	"strings"
)

// Entity is a notified entity: the name of a call agent (RFC 3435 §3.2.1.3).
type Entity struct {
	Local string
	Host  string     // a domain name, or an address without its brackets
	Port  uint16     // 0 if none was given
	Addr  netip.Addr // valid if Host is an address
}

// ParseEntity reads [local@]host[:port], where host may be an address with or
// without brackets.
func ParseEntity(text string) Entity {
	var e Entity
	host := trim(text)
	if local, rest, ok := strings.Cut(host, "@"); ok {
		e.Local, host = local, rest
	}
	port := ""
	if inner, rest, ok := strings.Cut(host, "]"); ok && strings.HasPrefix(inner, "[") {
		host, port = inner[1:], strings.TrimPrefix(rest, ":")
	} else if strings.Count(host, ":") == 1 {
		host, port, _ = strings.Cut(host, ":")
	}
	if n, ok := number(port); ok && n <= 65535 {
		e.Port = uint16(n)
	}
	e.Host, e.Addr = host, parseAddr(host)
	return e
}

// ParseEntityList reads the value of RED/NL.
func ParseEntityList(value string) []Entity {
	var list []Entity
	for _, item := range SplitList(value) {
		list = append(list, ParseEntity(item))
	}
	return list
}

// parseAddr returns the zero address for a name, without the cost of an error.
func parseAddr(host string) netip.Addr {
	if host == "" || !isDigit(host[len(host)-1]) && strings.IndexByte(host, ':') < 0 {
		return netip.Addr{}
	}
	addr, _ := netip.ParseAddr(host)
	return addr.Unmap().WithZone("")
}
