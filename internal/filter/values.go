package filter

import (
	"cmp"
	"fmt"
	"net/netip"
	"regexp"
	"strconv"
	"strings"

	"github.com/mgcpdump/mgcpdump/analyze"
	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/decode"
	"github.com/mgcpdump/mgcpdump/internal/model"
	"github.com/mgcpdump/mgcpdump/internal/store"
)

// This file reads one value of each kind.

func addEndpoint(f *model.Filter, name string) error {
	f.Endpoints = append(f.Endpoints, name)
	return nil
}

func addGateway(f *model.Filter, name string) error {
	f.Gateways = append(f.Gateways, name)
	return nil
}

func addCall(f *model.Filter, id string) error {
	f.Calls = append(f.Calls, id)
	return nil
}

func addText(f *model.Filter, text string) error {
	f.Texts = append(f.Texts, text)
	return nil
}

func addOpen(f *model.Filter, value string) (err error) {
	if f.Open, err = strconv.ParseBool(value); err != nil {
		return fmt.Errorf("%q is neither true nor false", value)
	}
	return nil
}

func addIncident(f *model.Filter, id string) error { return addID(&f.Incidents, id, "incidents") }

func addFinding(f *model.Filter, id string) error { return addID(&f.Findings, id, "findings") }

func addID(ids *[]int64, text, list string) error {
	id, err := strconv.ParseInt(strings.TrimPrefix(text, "#"), 10, 64)
	if err != nil { // the first release took 0x1 too
		id, err = strconv.ParseInt(text, 0, 64)
	}
	if err != nil {
		return fmt.Errorf(`%q is not an id; "mgcpdump %s" lists them`, text, list)
	}
	*ids = append(*ids, id)
	return nil
}

// RuleNames lists the values of --rule.
func RuleNames() (names []string) {
	for _, rule := range analyze.Rules() {
		names = append(names, rule.Name)
	}
	return names
}

func addRule(f *model.Filter, rule string) error {
	if _, isCause := analyze.LookupCause(rule); isCause {
		return fmt.Errorf(`%s is a cause of incidents; find its id with "mgcpdump incidents", and use --incident`, rule)
	}
	if _, ok := analyze.LookupRule(rule); !ok {
		return fmt.Errorf("there is no rule %q; the most similar are %s", rule, strings.Join(store.Nearest(rule, RuleNames()), ", "))
	}
	f.Rules = append(f.Rules, rule)
	return nil
}

// firstOctets is an IPv4 prefix as people write it: 192.0.2, 192.0.2. or 192.0.2.*.
var firstOctets = regexp.MustCompile(`^(\d+(?:\.\d+){0,2})(?:\.[*x]?)*$`)

func addHost(f *model.Filter, text string) error {
	// An address that is copied from a ladder or a message comes with its port, or in brackets.
	if addr := cmp.Or(model.ParseAddr(text).Addr(), model.ParseAddr(strings.Trim(text, "[]")).Addr()); addr.IsValid() {
		f.Hosts = append(f.Hosts, addr.Unmap())
		return nil
	}
	prefix := text
	if parts := firstOctets.FindStringSubmatch(text); parts != nil {
		octets := strings.Count(parts[1], ".") + 1
		prefix = fmt.Sprint(parts[1], strings.Repeat(".0", 4-octets), "/", 8*octets)
	}
	network, err := netip.ParsePrefix(prefix)
	if err != nil {
		return fmt.Errorf("%q is not an IP address or a prefix such as 192.0.2.0/24; for a name, use --gateway", text)
	}
	f.Networks = append(f.Networks, network.Masked())
	return nil
}

// typography is what a mail or a web page puts into a number.
var typography = strings.NewReplacer("\u00a0", " ", "\u2010", "-", "\u2011", "-", "\u2013", "-", "\u202a", "", "\u202c", "", "\u202d", "",
	"tel:", "")

// addNumber refuses no text: a caller id may be a word, and scripts pass on what a user has typed.
func addNumber(f *model.Filter, text string) error {
	f.Numbers = append(f.Numbers, typography.Replace(text))
	return nil
}

const faxPrefix = "fax-"

// asOneWord lets "In progress" be typed without quotes.
func asOneWord(text string) string {
	return strings.NewReplacer(" ", "-", "_", "-").Replace(strings.ToLower(text))
}

func outcomeNames() (names []string) {
	for o := correlate.InProgress; o <= correlate.Unknown; o++ {
		names = append(names, asOneWord(o.String()))
	}
	for o := correlate.FaxUnknown; o <= correlate.FaxFailed; o++ {
		names = append(names, faxPrefix+o.String())
	}
	return names
}

func faxOutcomeNamed(name string) (correlate.FaxOutcome, bool) {
	for o := correlate.FaxUnknown; o <= correlate.FaxFailed; o++ {
		if asOneWord(name) == faxPrefix+o.String() {
			return o, true
		}
	}
	return correlate.NotAFax, false
}

func addOutcome(f *model.Filter, name string) error {
	if o, ok := faxOutcomeNamed(name); ok {
		f.FaxOutcomes = append(f.FaxOutcomes, o)
		return nil
	}
	for o := correlate.InProgress; o <= correlate.Unknown; o++ {
		if asOneWord(name) == asOneWord(o.String()) {
			f.Outcomes = append(f.Outcomes, o)
			return nil
		}
	}
	return fmt.Errorf("%q is not an outcome; use one of %s", name, strings.Join(outcomeNames(), ", "))
}

var codeForm = regexp.MustCompile(`^\d(?:\d\d|\dx|xx)$`)

func addCode(f *model.Filter, text string) error {
	switch code := strings.ToLower(text); {
	case code == "none":
		f.Codes = append(f.Codes, model.Range{First: model.NoAnswer, Last: model.NoAnswer})
	case codeForm.MatchString(code):
		codes, _ := rangeOf(strings.ReplaceAll(code, "x", "0"), strings.ReplaceAll(code, "x", "9"))
		f.Codes = append(f.Codes, codes)
	default:
		return fmt.Errorf("%q is not an MGCP return code; write three digits such as 403, a class such as 5xx, or none for no answer", text)
	}
	return nil
}

func rangeOf(first, last string) (r model.Range, ok bool) {
	var errFirst, errLast error
	r.First, errFirst = strconv.ParseInt(first, 10, 64)
	r.Last, errLast = strconv.ParseInt(last, 10, 64)
	return r, errFirst == nil && errLast == nil && r.First <= r.Last
}

func verbNames() (names []string) {
	for verb := decode.EPCF; verb < decode.OtherVerb; verb++ {
		names = append(names, verb.String())
	}
	return names
}

// experimentalVerb starts with an X (RFC 3435 §3.2.1.1).
var experimentalVerb = regexp.MustCompile(`^X[A-Z0-9]{3}$`)

func addVerb(f *model.Filter, text string) error {
	for verb := decode.EPCF; verb < decode.OtherVerb; verb++ {
		if strings.EqualFold(text, verb.String()) || strings.EqualFold(text, verb.Name()) {
			f.Verbs = append(f.Verbs, verb.String())
			return nil
		}
	}
	if !experimentalVerb.MatchString(strings.ToUpper(text)) {
		return fmt.Errorf("%q is not a verb; use one of %s, and for any other word, --grep", text, strings.Join(verbNames(), ", "))
	}
	f.Verbs = append(f.Verbs, strings.ToUpper(text))
	return nil
}

var framesForm = regexp.MustCompile(`^(?:(.+):)?#?(\d+)(?: ?(?:-|\.\.) ?(\d+))?$`)

func addFrames(f *model.Filter, text string) error {
	if parts := framesForm.FindStringSubmatch(text); parts != nil {
		if frames, ok := rangeOf(parts[2], cmp.Or(parts[3], parts[2])); ok && frames.Last > 0 {
			f.Frames = append(f.Frames, model.Frames{Input: parts[1], Range: frames})
			return nil
		}
	}
	return fmt.Errorf("%q is not a frame or line number; write a number from 1, a range such as 40-50, "+
		"or an input with one, as in core.pcap:41", text)
}
