package redact

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

const command = "RQNT 1 aaln/1@gw1.invalid MGCP 1.0\r\n"

// harmless has each parameter and attribute that we decode, with nothing private in it.
var harmless = []string{
	"RQNT 1 aaln/[1-2,4]@gw1.invalid MGCP 1.0 NCS 1.0|X: 1A|Q: process,loop|T: G/ft|D: (0T|[2-9]xxxxxx|011x.T|911)|K: 1-2|" +
		"R: L/hd(A,E(S(L/dl),R(D/[0-9#*T](D)),D((1x|2)))), L/hf(C(M(sendrecv))), fxr/t38@$|S: L/rg(to=30000), L/vmwi(+)",
	"NTFY 2 S0/SU1/DS1-0/23@gw1.invalid MGCP 0.1|X: 0|N: ca@ca1.invalid:2727|" +
		"O: L/hd,D/T,vbd/gwvbd(start, rc=/ANSam, codec=audio/G726-32),fxr/t38@A1(stop),AU/oc(rc=100),L/oc(L/dl)",
	`CRCX 3 rtpbridge/1f@gw1.invalid MGCP 1.0|C: A1|M: recvonly|B: e:mu|L: p:10-20, a:RED;G.729ab;image/t38, b:64, e:on, t:b8, ` +
		`gpmd/gpmd:"PCMU:2 vbd=yes", fmtp:"RED PCMU/PCMU", fxr/fx:t38-loose;gw[audio/PCMU]|X-Osmo-IGN: C||` +
		"v=0|o=- 1 2 IN IP4 host1.invalid|s=-|c=IN IP4 host1.invalid|b=AS:64|t=0 0|m=audio 16384 RTP/AVP 0 100|a=rtpmap:100 X-NSE/8000|" +
		"a=fmtp:100 192-194,200-202|a=gpmd:0 vbd=yes|a=ptime:20|a=sendonly|a=X-sqn:0|a=X-cap: 2 image udptl t38|" +
		"a=X-cpar: a=rtpmap:100 X-NSE/8000|m=image 4000 udptl t38|a=T38MaxBitRate:14400|a=T38FaxUdpEC:t38UDPRedundancy",
	"EPCF 4 mg@gw1.invalid MGCP 1.0|RED/EL: ds/e1-3/[1-4]|RED/MP: TFTF|RED/R: reset|RED/NL: ca@ca1.invalid, ca2.invalid|LCK/LST: 30",
	"RSIP 5 *@gw1.invalid MGCP 1.0|RM: LCK/lockstep|RD: 300|E: 903 QoS resource reservation was lost",
	"AUEP 6 *@gw1.invalid MGCP 1.0|F: A,ES,B/NS|BA/F: BA/S(L,H),BA/C|BA/SE: aaln/1|BA/NU: 20",
	"200 6 OK|BA/EL: cnf/[1-3]|BA/C: 021|BA/M: 02BRC|BA/S: OTF|BA/NE: cnf/4|PL: L:1,FXR:0|Z: aaln/2@gw1.invalid|I: 1, 2|MD: 4000",
	"250 7 Connection deleted|P: PS=1245, OS=62345, PL=-1, PC/RPS=7|XRM/LVM: NLR=2, MLQ=41|.|801 8 /BA Endpoint not ready",
}

// wire takes "|" for the end of a line, unless it is in a digit map.
func wire(text string) string {
	depth := 0
	return strings.ReplaceAll(strings.Map(func(c rune) rune {
		switch {
		case c == '(':
			depth++
		case c == ')':
			depth--
		case c == '|' && depth == 0:
			return '\n'
		}
		return c
	}, text)+"\n", "\n", "\r\n")
}

func TestWhatIsSafeIsKept(t *testing.T) {
	for _, text := range harmless {
		if got := New("").Message(wire(text)); got != wire(text) {
			t.Errorf("got\n%s\nwant\n%s", got, wire(text))
		}
	}
}

func TestWhatIsNotKnownIsMasked(t *testing.T) {
	for line, want := range map[string]string{
		"O: D/5,d/#,D/A,55T,D/55T": "O: D/x,d/x,D/x,xxT,D/xxT",
		"O: D/5 D/6":               "O: D/x D/x",
		"O: D/5,\r\n D/6":          "O: D/x,\r\n D/x",
		"O D/5":                    "O D/x",
		"O: AU/oc(rc=100 dc=4711)": "O: AU/oc(rc=100 dc=xxxx)",
		"R: L/hd(E(S(D/5,ms/sup(addr(k0,4,7,s0)))))": "R: L/hd(E(S(D/x,ms/sup(addr(k0,x,x,s0)))))",
		"R: D/[55501](D)":                             "R: D/[xxxxx](D)",
		"S: L/ci(10/14, 4711, Will (on) Call)":        "S: L/ci(xx/xx, xxxx, xxxx (xx) xxxx)",
		`S: L/ci(1,"47)11","Al"`:                      `S: L/ci(x,"xx)xx","xx"`,
		"S: A/ann(sip:4711@media.test)":               "S: A/ann(xxx:xxxx@xxxxx.xxxx)",
		"D: (5550100|9[2-9]xx)":                       "D: (xxxxxxx|9[2-9]xx)",
		"D: ([4][7][1][1]|[9]xxx)":                    "D: ([x][x][x][x]|[9]xxx)",
		"O: D/[4],D/[7]":                              "O: D/[x],D/[x]",
		"C: 5550100":                                  "C: AAAA1",
		"I: 1F, desk":                                 "I: 1F, AAAA1",
		"N: 5550100@agent.test:2727":                  "N: namea@ca1.invalid:2727",
		"RED/EL: lobby[1-2]@other.test, Lobby1":       "RED/EL: namea[1-2]@gw2.invalid, namea1",
		"Z: 555-0100/1@#168361223":                    "Z: namea/1@gw2.invalid",
		"L: k:base64:a+b/c=, nas/cdn:4711, x-a:1.2.3": "L: k:x, nas/cdn:xxxx, x-a:x",
		"XRM/LVM: NLR=1, IPAS=10.9.1.9, SSRC=7":       "XRM/LVM: NLR=1, xxxx=xx.x.x.x, xxxx=x",
		"X-Owner: on call":                            "X-xxxxx: xx xxxx",
		"E: 900 route.to.host lost 4711 at 192.0.2.1": "E: 900 xxxxx.xx.xxxx lost xxxx at 240.0.0.1",
		"\r\no=bob 5550100 2 IN IP6 ::1":              "\r\no=- 0 2 IN IP6 3fff::1",
		"\r\na=ssrc:1 cname:bob\r\ni=call\r\nk=on":    "\r\na=xxxx:x\r\ni=x\r\nk=x",
		"\r\na=cpar: c=IN IP4 media.test":             "\r\na=cpar: c=IN IP4 host1.invalid",
	} {
		if got := New("").Message(command + line); got != command+want {
			t.Errorf("%q gives %q, want %q", line, strings.TrimPrefix(got, command), want)
		}
	}
}

func TestASecretSurvivesNowhere(t *testing.T) {
	secrets := []struct{ planted, telltale string }{
		{"Zebediah", "ebediah"}, {"pbx.zanzibar.test", "zanzibar"}, {"bob@zanzibar", "zanzibar"}, {"Żółć", "ół"},
		{"10.77.88.99", "77.88"}, {"2001:db8::7788:99", ":7788"}, {"+4477009001234567", "77009"}, {"077-0090-0123", "0090-0123"},
	}
	around := []string{"", "", " ", ",", ";", ":", "=", "/", "@", "(", ")", `"`, "[", "\r\n", "\r\n ", "\x00"}
	random := rand.New(rand.NewPCG(1, 2))
	pick := func(from []string) string { return from[random.IntN(len(from))] }
	for _, text := range harmless {
		text = wire(text)
		for at := range len(text) {
			for _, secret := range secrets {
				planted := text[:at] + pick(around) + secret.planted + pick(around) + text[at:]
				if random.IntN(4) == 0 {
					planted = planted[:at+random.IntN(len(planted)-at)] // as a short capture cuts it
				}
				if got := New(pick([]string{"", "key"})).Message(planted); strings.Contains(got, secret.telltale) {
					t.Fatalf("%q is still in %q", secret.planted, got)
				}
			}
		}
	}
}

func TestNoDialledKeySurvivesInAListOfEvents(t *testing.T) {
	for _, line := range []string{
		"O: L/hd, AU/oc(rc=100),ms/inf(k0)", "R: L/hd(A,E(S(L/dl),R(L/hu(N)(x)))), G/ft", "S: L/rg, ms/sup(addr(k0,s0))",
	} {
		for at := range len(line) + 1 {
			for _, keys := range []string{",D/7,D/7,", " D/7 7 ", "\r\n 7,7 ", " 7777T,", "(7)"} {
				if got := New("").Message(command + line[:at] + keys + line[at:]); strings.Contains(got, "7") {
					t.Errorf("a key is still in %q", strings.TrimPrefix(got, command))
				}
			}
		}
	}
}

func TestAPieceOfAnAddressHidesNothingElse(t *testing.T) {
	r := New("")
	r.Message("200 19 OK\r\n\r\nv=0\r\nc=IN IP4 19")
	r.Message("AUEP 1 aaln/1@1 MGCP 1.0\r\n")
	const sentence = "AUEP 19 for aaln/1@1 was sent 1 time, 19 s later."
	if got, want := r.Text(sentence), "AUEP 19 for aaln/1@gw1.invalid was sent 1 time, 19 s later."; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestSentencesKeepOnlyOurOwnWords(t *testing.T) {
	r := New("")
	r.Host(Gateway, "router")
	r.Host(Agent, "Fallback7")
	r.Host(Gateway, "1042")
	r.Host(Gateway, "12")
	r.Message("200 1 OK\r\n\r\nv=0\r\nc=IN IP4 200")
	const ours = `41325 of 41675 packets (99.2%) at 14400 bit/s; see "ip domain name".`
	for _, c := range [][2]string{
		{ours, ours},
		{"1042 answered 200 to 12 commands in 1042 ms.", "gw2.invalid answered 200 to 12 commands in 1042 ms."},
		{"12", "gw3.invalid"},
		{"The site's router knows no gateway @lobby.", "The site's router knows no gateway @gw4.invalid."},
		{"convert it with: editcap -F pcapng FILE out.pcapng", "convert it with: editcap -F pcapng FILE out.pcapng"},
		{`router refused CRCX 123456789 with 510.`, `gw1.invalid refused CRCX 123456789 with 510.`},
		{`It says "no route to Bob, 4711".`, `It says "no route to xxx, xxxx".`},
		{"A router, or the router of fallback7, at 192.0.2.0/24.", "A router, or the router of ca1.invalid, at 240.0.0.0/24."},
		{"It reports rc=5550100 on connection 7654321 of lobby/1.", "It reports rc=AAAA1 on connection AAAA2 of namea/1."},
	} {
		if got := r.Text(c[0]); got != c[1] {
			t.Errorf("got  %s\nwant %s", got, c[1])
		}
	}
}

func FuzzMessage(f *testing.F) {
	for _, text := range harmless {
		f.Add(wire(text))
	}
	lineEnds := func(text string) []string {
		return strings.FieldsFunc(text, func(c rune) bool { return c != '\r' && c != '\n' })
	}
	f.Fuzz(func(t *testing.T, text string) {
		r := New("")
		got := r.Message(text)
		r.Text(text)
		if !slices.Equal(lineEnds(got), lineEnds(text)) {
			t.Errorf("the lines of %q are not those of %q", got, text)
		}
	})
}
