package scenario

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
)

type command struct{ id, text string }

// signal sends a message, and the answer that follows "=>".
func (c *compiler) signal(w way, line string) error {
	line, answer, answered := strings.Cut(line, " => ")
	text, err := c.spell(w, line)
	if err != nil {
		return err
	}
	backOff := 200 * time.Millisecond // doubled up to 4 s, as in RFC 3435 §3.5.3
	for copied := range w.copies {
		if copied > 0 {
			c.now, backOff = c.now+backOff, min(2*backOff, 4*time.Second)
		}
		c.add(Packet{Time: c.now, Src: w.src, Dst: w.dst, Payload: []byte(text), Snap: w.snap, IsMGCP: true})
	}
	if !answered {
		return nil
	}
	if answer, err = c.wait(answer); err != nil {
		return err
	}
	return c.signal(way{from: w.to, to: w.from, src: w.dst, dst: w.src, copies: 1}, answer)
}

func isNumber(word string) bool { return word != "" && strings.Trim(word, "0123456789") == "" }

// spell fills in what a line leaves out: the id, the domain and the version.
func (c *compiler) spell(w way, line string) (string, error) {
	if line == "again" {
		return c.commands[w.from].text, nil
	}
	rest := ""
	if at := strings.Index(line, " |"); at >= 0 {
		line, rest = line[:at], line[at:]
	}
	words := strings.Fields(line)
	loneVerb := len(words) == 1 && !isNumber(words[0])
	if len(words) == 0 || loneVerb {
		return "", errors.New("expected a verb and an endpoint, or a code")
	}
	isAnswer := isNumber(words[0])
	if len(words) == 1 && words[0][0] == '2' {
		words = append(words, "OK")
	}
	switch {
	case len(words) > 1 && isNumber(words[1]):
	case isAnswer:
		words = slices.Insert(words, 1, c.commands[w.to].id)
	default:
		c.lastID++
		words = slices.Insert(words, 1, strconv.Itoa(c.lastID))
	}
	if !isAnswer && len(words) == 3 {
		words = append(words, "MGCP 1.0")
		if !strings.Contains(words[2], "@") {
			words[2] += "@" + gatewayOf(w) + ".example.net"
		}
	}
	rest, err := c.expandSDP(rest)
	text := strings.Join(words, " ") + strings.NewReplacer(" || ", "\r\n\r\n", " | ", "\r\n").Replace(rest) + "\r\n"
	text = strings.ReplaceAll(text, `\e`, "\x1b")
	if !isAnswer {
		c.commands[w.from] = command{words[1], text}
	}
	return text, err
}

func gatewayOf(w way) string {
	name := w.to
	if strings.HasPrefix(w.from, "gw") {
		name = w.from
	}
	name, _, _ = strings.Cut(name, ":")
	if name == "gw" {
		return "gw1"
	}
	return name
}

var (
	sdpMacro = regexp.MustCompile(`sdp\([^)]*\)`)
	// formats has, for each word of sdp(...), its payload type and its attributes.
	formats = map[string]struct{ pt, lines string }{
		"PCMU": {"0", ""}, "PCMA": {"8", ""}, "G729": {"18", ""},
		"PCMU+vbd": {"97", " | a=rtpmap:97 PCMU/8000 | a=gpmd:97 vbd=yes"},
		"PCMA+vbd": {"98", " | a=rtpmap:98 PCMA/8000 | a=gpmd:98 vbd=yes"},
		"RED":      {"96", " | a=rtpmap:96 RED/8000 | a=fmtp:96 97/97"},
		"NSE":      {"100", " | a=rtpmap:100 X-NSE/8000 | a=fmtp:100 192-194,200-202"},
		"FEC":      {"99", " | a=rtpmap:99 parityfec/8000"},
		"events":   {"101", " | a=rtpmap:101 telephone-event/8000 | a=fmtp:101 0-15,32-36"},
		"+t38":     {"", " | a=sqn: 0 | a=cdsc: 1 audio RTP/AVP 0 18 | a=cdsc: 3 image udptl t38"},
	}
)

// expandSDP writes out each sdp(host:port FORMAT...), or sdp(host:port t38).
func (c *compiler) expandSDP(text string) (_ string, err error) {
	return sdpMacro.ReplaceAllStringFunc(text, func(macro string) string {
		host, rest := cutWord(macro[len("sdp(") : len(macro)-1])
		addr, errAddr := c.address(host)
		err = cmp.Or(err, errAddr)
		family := "IP4"
		if addr.Addr().Is6() {
			family = "IP6"
		}
		session := fmt.Sprintf("v=0 | o=- %d 1 IN %s %s | s=- | c=IN %[2]s %[3]s | t=0 0 | ", addr.Port(), family, addr.Addr())
		if rest == "t38" {
			const attributes = "a=T38FaxVersion:0 | a=T38MaxBitRate:14400 | a=T38FaxUdpEC:t38UDPRedundancy"
			return session + fmt.Sprintf("m=image %d udptl t38 | %s", addr.Port(), attributes)
		}
		media, attributes := fmt.Sprintf("m=audio %d RTP/AVP", addr.Port()), ""
		for word := range strings.FieldsSeq(rest) {
			format, known := formats[word]
			if !known {
				err = fmt.Errorf("%q is no format", word)
			}
			media = strings.TrimSpace(media + " " + format.pt)
			attributes += format.lines
		}
		return session + media + attributes
	}), err
}
