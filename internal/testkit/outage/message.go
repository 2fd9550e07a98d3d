package outage

import (
	"fmt"
	"strconv"
	"strings"
)

// The response codes in use (RFC 3435 §2.4).
const (
	codeOK                = 200
	codeDeleted           = 250
	codeNoResources       = 403
	codeUnknownEndpoint   = 500
	codeNotReady          = 501
	codeUnknownConnection = 515
	codeNoCommonCodec     = 534
)

var complaints = map[int]string{
	codeNoResources:       "Out of resources",
	codeUnknownEndpoint:   "No such endpoint",
	codeNotReady:          "Endpoint not ready",
	codeUnknownConnection: "No such connection",
	codeNoCommonCodec:     "No codec in common",
}

type param struct{ name, value string }

type command struct {
	verb, endpoint string
	params         []param
	sdp            string
}

// response has the code 0 if none came.
type response struct {
	code   int
	params []param
	sdp    string
}

func (r response) ok() bool { return r.code == codeOK || r.code == codeDeleted }

// dialect is one host's way to spell the same messages.
type dialect struct {
	version, colon, newline, success string
	capitals                         bool
}

func (d dice) newDialect() dialect {
	return dialect{
		version:  oneOf(d, "MGCP 1.0", "MGCP 0.1", "MGCP 1.0 NCS 1.0"),
		colon:    oneOf(d, ": ", ":", ":  "),
		newline:  oneOf(d, "\r\n", "\n"),
		success:  oneOf(d, " OK", " ", ""),
		capitals: d.chance(0.3),
	}
}

func (d dialect) command(id int, c command) []byte {
	return d.message(c.verb+" "+strconv.Itoa(id)+" "+d.spell(c.endpoint)+" "+d.version, c.params, c.sdp)
}

func (d dialect) response(id int, r response) []byte {
	comment := d.success
	if !r.ok() {
		comment = " " + complaints[r.code]
	}
	return d.message(strconv.Itoa(r.code)+" "+strconv.Itoa(id)+comment, r.params, r.sdp)
}

func (d dialect) message(firstLine string, params []param, sdp string) []byte {
	const usualParam = 24
	text := make([]byte, 0, len(firstLine)+usualParam*(len(params)+1)+len(sdp))
	text = append(append(text, firstLine...), d.newline...)
	for _, p := range params {
		switch p.name {
		case "O", "R", "Q", "RM":
			p.value = d.spell(p.value)
		}
		text = append(append(text, p.name...), d.colon...)
		text = append(append(text, p.value...), d.newline...)
	}
	if sdp != "" {
		text = append(append(text, d.newline...), strings.ReplaceAll(sdp, "\n", d.newline)...)
	}
	return text
}

func (d dialect) spell(name string) string {
	if d.capitals {
		return strings.ToUpper(name)
	}
	return name
}

// medium is what a call carries, and how its connections are asked for and described.
type medium struct {
	options string // L:
	event   string // that the agent asks for once the call is up
	formats string // the rest of the m= line, and its attributes
}

var (
	voice = &medium{options: "p:20, a:PCMU", formats: "RTP/AVP 0\na=ptime:20\n"}
	fax   = &medium{
		options: "a:G729, fxr/fx:t38", event: "fxr/t38",
		formats: "RTP/AVP 18\na=sqn: 0\na=cdsc: 1 audio RTP/AVP 18\na=cdsc: 2 image udptl t38\n",
	}
	modem = &medium{
		options: `a:G729;RED;PCMU, gpmd/gpmd:"PCMU vbd=yes", fmtp:"RED PCMU/PCMU"`, event: "vbd/gwvbd",
		formats: "RTP/AVP 18 100 101\na=rtpmap:100 RED/8000\na=fmtp:100 101/101\na=rtpmap:101 PCMU/8000\na=gpmd:101 vbd=yes\n",
	}
)

const t38Formats = "udptl t38\na=T38FaxVersion:0\na=T38FaxRateManagement:transferredTCF\n"

// describe returns the next version of a connection's session description.
func describe(g *gateway, c *connection, kind, formats string) string {
	family := "IP4"
	if g.addr.Addr().Is6() {
		family = "IP6"
	}
	addr := "IN " + family + " " + g.addr.Addr().String()
	c.version++
	return fmt.Sprintf("v=0\no=- %d %d %s\ns=-\nc=%s\nt=0 0\nm=%s %d %s", c.port, c.version, addr, addr, kind, c.port, formats)
}
