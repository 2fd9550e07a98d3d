package analyze

import (
	"fmt"
	"slices"

	"github.com/mgcpdump/mgcpdump/decode"
	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

var refusedCalls = number("gateway-refusing.calls", 3, "connections in a row that a gateway must refuse")

var _ = registerCause(&cause{
	name: "gateway-refusing", rank: gatewayRefusingRank, signs: signsOf[refusing],
	title: "a gateway refuses new connections", culprit: "its name",
	sign: `It refuses the connections that it used to make, on more than one endpoint and with none working in between.`,
	told: `It answers promptly. The incident ends when a connection succeeds there. One endpoint that fails alone is left to command-failed.`,
	next: `Look at the gateway's DSPs, licences and memory, and for connections that were never deleted.
		"mgcpdump explain" gives the code's meaning.`,
	find: func(d *diagnosis, c *cause) {
		for _, t := range d.left(refusing, func(t *trouble) bool { return t.count >= d.count(refusedCalls) && t.manyHit }) {
			// Where the capture starts too late to show a connection being made, the code must say that it is the gateway's fault.
			outOfResources := slices.Contains(lackOfResources, t.code)
			if outOfResources || t.lastSign.IsSet() && t.code != codeUnknownEndpoint {
				d.raise(c, t.gateway.culprit(), []*trouble{t}, false)
			}
		}
	},
	tell: func(d *diagnosis, dr *draft) account {
		runs := filter(dr.troubles, func(t *trouble) bool { return t.kind == refusing })
		first, name := runs[0], dr.culprit.name
		meaning, _ := decode.CodeMeaning(int(first.code), "")
		a := account{title: name + d.tense(dr, " refuses", " refused") + " new connections", confidence: Proved}
		a.story = fmt.Sprintf("%s began to refuse every new connection%s, with %d (%s): %s in total.%s",
			name, atTime(first.first), first.code, meaning, words.Plural(badCommands(runs), "refusal"), d.endedAt(dr, "It made a connection again"))
		a.reasoning = "The gateway answers, and refuses the connections itself. More than one endpoint is affected, and none worked in between."
		a.cite(first.lastSign, "the last connection that it made")
		a.citeTrouble(first, "the first CRCX that it refused")
		a.cite(lastOf(runs), "the last CRCX that it refused")
		a.cite(mostSpared(runs).other, "not affected: another gateway of the same agent")
		a.citeEnds(dr)
		return a
	},
})

// lackOfResources has the codes for an overload, and for no resources, bandwidth or endpoint (RFC 3435 §2.4).
var lackOfResources = []int16{403, 404, 409, 410, 502, 526}
