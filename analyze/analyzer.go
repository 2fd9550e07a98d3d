package analyze

import (
	"slices"
	"strings"
	"sync"
)

// analyzer defines one rule. Its name never changes.
type analyzer struct {
	name     string
	family   string
	severity Severity
	rfc      string

	title    string // a few words
	meaning  string
	innocent string // what looks like it, and what it stays silent on
	next     string // what to check

	// timed rules cannot judge input that has no clock.
	timed bool
	// explains lists the rules whose occurrences are part of this one's story when
	// they come on the same gateway at the same time; explainsInCall, when they
	// come in the same call.
	explains, explainsInCall []string
	// explainsCodes, if set, narrows explains to the occurrences with these codes.
	explainsCodes []int16
	// leavesDown, if set, says why an occurrence's first endpoint has no service until it ends.
	leavesDown string
	// recoversFrom names the fault that an incident takes its name from, if this rule tells of a recovery.
	recoversFrom string
	// aboutData marks a rule outside the fax family that finds fault with fax and modem calls.
	aboutData bool
	// many, if set, introduces the summary in a finding that has several occurrences.
	many func(occurrences, endpoints int) string
	// start subscribes to events. It is called again after each interruption of
	// the capture, so state kept in its closure is dropped then. A rule whose occurrences
	// last gets those of an earlier run by adopt or resumeUntil.
	start func(p *pass)
}

// The families, in the order that lists show them.
const (
	lockstepFamily     = "Lockstep"
	failoverFamily     = "Failover"
	faxFamily          = "Fax and voiceband data"
	transactionsFamily = "Transactions and the capture"
	mediaFamily        = "Media"
	isdnFamily         = "ISDN"
)

var families = []string{lockstepFamily, failoverFamily, faxFamily, transactionsFamily, mediaFamily, isdnFamily}

// analyzers is sorted by name, and fixed after start-up.
var analyzers []*analyzer

func register(a *analyzer) *analyzer {
	at, _ := slices.BinarySearchFunc(analyzers, a.name, func(have *analyzer, name string) int { return strings.Compare(have.name, name) })
	analyzers = slices.Insert(analyzers, at, a)
	return a
}

// analyzerNamed returns nil if there is none.
func analyzerNamed(name string) *analyzer {
	if at := slices.IndexFunc(analyzers, func(a *analyzer) bool { return a.name == name }); at >= 0 {
		return analyzers[at]
	}
	return nil
}

// Rule describes a rule to its users.
type Rule struct {
	Name, Family string
	Severity     Severity // the usual one
	RFC          string
	Title        string
	Meaning      string
	Innocent     string // what looks like it, and what the rule stays silent on
	Next         string // what to check
	NeedsClock   bool
	Absorbs      []string
}

// Rules lists all rules, by family and then by name.
func Rules() []Rule { return slices.Clone(describedRules()) }

var describedRules = sync.OnceValue(func() (rules []Rule) {
	for _, family := range families {
		for _, a := range analyzers {
			if a.family == family {
				rules = append(rules, Rule{
					a.name, a.family, a.severity, a.rfc, a.title, oneLine(a.meaning), oneLine(a.innocent), oneLine(a.next),
					a.timed, slices.Concat(a.explains, a.explainsInCall),
				})
			}
		}
	}
	return rules
})

// LookupRule finds a rule by its name.
func LookupRule(name string) (Rule, bool) {
	rules := describedRules()
	if at := slices.IndexFunc(rules, func(r Rule) bool { return r.Name == name }); at >= 0 {
		return rules[at], true
	}
	return Rule{}, false
}

func oneLine(text string) string { return strings.Join(strings.Fields(text), " ") }
