package analyze

import (
	"slices"
	"strings"
	"time"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/decode"
	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

var _ = register(&analyzer{
	name: "t38-rejected", family: faxFamily, severity: Error, rfc: "RFC 5347 §2.1, §2.1.4",
	title:   "a gateway refuses T.38",
	meaning: `A switch to T.38, or a fax option, was refused. It is a warning if the agent then fell back with success.`,
	innocent: `Errors that have nothing to do with the fax, such as an unknown connection, are left to command-failed.
		So is a refusal of another option or package: off is always usable, and PL: may show which package is missing.`,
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
					how := "The agent fell back to audio"
					if correlate.AsksForT38(t.Command()) {
						how = "A second try succeeded"
					}
					open.take(t.Endpoint).rate(Warning).finishf(t, "%s after %s.", how, words.Span(p.Now().Sub(oc.start)))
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
	case codeUnknownPackage:
		return hasFaxOption(t.Command()) && lacksFaxPackage(t)
	case codeUnsatisfiableOptions, codeUnknownOption, codeUnsupportedValue, codeInvalidOptions:
		if mayRefuseFaxOption(t) {
			return true
		}
	}
	return correlate.AsksForT38(t.Command())
}

func hasFaxOption(m *decode.Message) bool {
	_, has := decode.OptionText(m.Value(decode.KeyLocalOptions), "fxr/fx")
	return has || correlate.AsksForT38(m)
}

// lacksFaxPackage reads a 518, which should list the packages that the endpoint has (RFC 3435 §2.4).
func lacksFaxPackage(t *correlate.Transaction) bool {
	var answer decode.Message
	answer.Parse(t.AnswerText, false)
	if !answer.Has(decode.KeyPackageList) {
		return !usesVBDPackages(t.Command())
	}
	isFax := func(o decode.Option) bool { return strings.EqualFold(o.Name, "fxr") }
	return !slices.ContainsFunc(decode.ParseOptions(answer.Value(decode.KeyPackageList)), isFax)
}

// usesVBDPackages reports whether a command also needs VBD or GPMD, which more gateways lack than FXR.
func usesVBDPackages(m *decode.Message) bool {
	for event := range decode.Events(m.Value(decode.KeyRequestedEvents)) {
		if event.Procedure().IsVBD() {
			return true
		}
	}
	_, has := decode.OptionText(m.Value(decode.KeyLocalOptions), "gpmd/gpmd")
	return has
}

// mayRefuseFaxOption reports whether an error about the options can be due to fxr/fx (RFC 5347 §2.1.4).
func mayRefuseFaxOption(t *correlate.Transaction) bool {
	list, has := decode.OptionText(t.Command().Value(decode.KeyLocalOptions), "fxr/fx")
	aboutValues := t.Code == codeUnsupportedValue || t.Code == codeUnsatisfiableOptions
	alwaysUsable := func(o decode.FaxOption) bool {
		return o.Method == decode.FaxOff || aboutValues && o.Method == decode.FaxGateway && len(o.Types) == 0
	}
	otherExtension := !aboutValues && usesVBDPackages(t.Command())
	return has && !otherExtension && !slices.ContainsFunc(decode.ParseFaxOptions(list), alwaysUsable)
}

// isFallback reports whether a command asks for other media.
func isFallback(t *correlate.Transaction) bool {
	if t.Verb == decode.MDCX {
		return t.Command().Has(decode.KeyLocalOptions) || t.Command().Body != ""
	}
	return t.Verb == decode.CRCX
}
