package analyze

import (
	"cmp"
	"slices"
	"time"
)

var wellTime = duration("well-time", 15*time.Minute, "how long a host or site must work normally before its next fault is a new incident")

// cause defines one cause of incidents. Its name never changes.
type cause struct {
	name string
	// rank orders the causes: one explains only the troubles that those before it have left.
	rank int

	title   string // a few words
	culprit string // what its culprit is
	sign    string
	told    string // how it is told from its neighbours
	next    string // what to do first

	// signs lists the rules that report it directly. With the first of them
	// disabled, it is named only where another has a finding.
	signs []string
	// dead says that it is at least a warning, and that it hides attempts from the capture.
	dead bool

	// find opens a draft for each set of troubles that the cause explains.
	find func(d *diagnosis, c *cause)
	// tell words a draft, once all its facts are in.
	tell func(d *diagnosis, dr *draft) account
}

// The ranks. An agent's silence comes first, since it needs no other fact to be sure. Loss
// comes before the other faults of a path, which it mimics for seconds at a time.
const (
	agentDownRank = iota
	agentOverloadedRank
	pathLossyRank
	pathOneWayRank
	siteDownRank
	gatewayDownRank
	trunkDownRank
	gatewayRefusingRank
	agentStallingRank
	faxBrokenRank
)

// causes is sorted by rank, and fixed after start-up.
var causes []*cause

func registerCause(c *cause) *cause { //nolint:unparam // a result lets a file register its cause in a declaration
	causes = append(causes, c)
	slices.SortFunc(causes, func(a, b *cause) int { return cmp.Compare(a.rank, b.rank) })
	return c
}

// Cause describes a cause of incidents to its users.
type Cause struct {
	Name, Title string
	Culprit     string // what its culprit is
	Sign        string
	ToldBy      string // how it is told from its neighbours
	Next        string // what to do first
	Rules       []string
}

func (c *cause) described() Cause {
	return Cause{c.name, c.title, c.culprit, oneLine(c.sign), oneLine(c.told), oneLine(c.next), slices.Clone(c.signs)}
}

// Causes lists the causes that an incident can have, beside the names of rules, in order of name.
func Causes() []Cause {
	var list []Cause
	for _, c := range causes {
		list = append(list, c.described())
	}
	slices.SortFunc(list, func(a, b Cause) int { return cmp.Compare(a.Name, b.Name) })
	return list
}

// LookupCause finds a cause by its name.
func LookupCause(name string) (Cause, bool) {
	for _, c := range causes {
		if c.name == name {
			return c.described(), true
		}
	}
	return Cause{}, false
}
