package analyze

import (
	"time"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/decode"
	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

var _ = register(&analyzer{
	name: "t38-rejected", family: faxFamily, severity: Error, rfc: "RFC 5347 §2.1, §2.1.4",
	title:    "a gateway refuses T.38",
	meaning:  `A switch to T.38, or a fax option, was refused. It is a warning if the agent then fell back with success.`,
	innocent: `Errors that have nothing to do with the fax, such as an unknown connection, are left to command-failed.`,
	next: `Check that T.38 is enabled on this gateway. For 532 with fxr/fx:t38, the remote description lacked T.38:
		t38-loose does not need it.`,
	explainsInCall: []string{"fax-failure", "t38-one-sided", "t38-no-switch", "media-not-switched", "media-one-way", "fax-incomplete"},
	start: func(p *pass) {
		const fallbackTime = 15 * time.Second
		open := newRecent[*correlate.Endpoint, *occurrence](p, fallbackTime)
		p.on(correlate.CommandAnswered, func(ev *correlate.Event) {
			t := ev.Transaction
			if t.Succeeded() {
				if oc := open.get(t.Endpoint); oc != nil && isFallback(t) {
					open.take(t.Endpoint).rate(Warning).finishf(t, "The agent fell back with success after %s.", words.Span(p.Now().Sub(oc.start)))
				}
				return
			}
			if !isRefusedFax(t) {
				return
			}
			options, _ := decode.OptionText(t.Command().Value(decode.KeyLocalOptions), "fxr/fx")
			oc := p.about(t, "")
			what := "the fax option fxr/fx:" + quoted(options)
			legs := ""
			if correlate.AsksForT38(t.Command()) {
				what = "the switch to T.38"
			}
			if conn := t.Connection; conn != nil {
				oc.leg(conn)
				if t.Verb == decode.MDCX {
					legs = " " + offers(conn)
				}
			}
			if t.Endpoint != nil {
				open.get(t.Endpoint).withdraw() // one fax, however many tries
				open.put(t.Endpoint, oc)
			}
			oc.reportf("%s refused %s with %s.%s", t.Target(), what, refusal(t), legs)
		}, decode.CRCX, decode.MDCX)
	},
})

// isRefusedFax reports whether an error is about T.38 or a fax option.
func isRefusedFax(t *correlate.Transaction) bool {
	if t.Verb != decode.CRCX && t.Verb != decode.MDCX {
		return false
	}
	switch t.Code {
	case codeAlreadyOffHook, codeAlreadyOnHook, codeRestartingBriefly, codeRestarting, codeAborted,
		codeUnknownEndpoint, codeEndpointNotReady, codeUnknownConnection, codeUnknownCall:
		return false
	case codeUnsatisfiableOptions, codeUnknownPackage, codeUnknownOption, codeUnsupportedValue, codeInvalidOptions:
		if _, hasOption := decode.OptionText(t.Command().Value(decode.KeyLocalOptions), "fxr/fx"); hasOption {
			return true
		}
	}
	return correlate.AsksForT38(t.Command())
}

// isFallback reports whether a command asks for other media.
func isFallback(t *correlate.Transaction) bool {
	if t.Verb == decode.MDCX {
		return t.Command().Has(decode.KeyLocalOptions) || t.Command().Body != ""
	}
	return t.Verb == decode.CRCX
}
