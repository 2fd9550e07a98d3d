package analyze

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"
)

// threshold is a number that users may set. Its name starts with its rule's, if
// it belongs to one.
type threshold struct {
	name, doc  string
	usual      float64
	isDuration bool
}

type (
	durationLimit struct{ *threshold }
	numberLimit   struct{ *threshold }
)

var thresholds []*threshold

func addThreshold(t *threshold) *threshold {
	at, _ := slices.BinarySearchFunc(thresholds, t.name, func(have *threshold, name string) int { return strings.Compare(have.name, name) })
	thresholds = slices.Insert(thresholds, at, t)
	return t
}

func duration(name string, usual time.Duration, doc string) durationLimit {
	return durationLimit{addThreshold(&threshold{name, doc, float64(usual), true})}
}

func number(name string, usual float64, doc string) numberLimit {
	return numberLimit{addThreshold(&threshold{name, doc, usual, false})}
}

// The timers of RFC 3435 §4.3, and what several rules share.
var (
	max1        = number("max1", 5, "retransmissions to one address before a gateway tries the next")
	max2        = number("max2", 7, "retransmissions to the last address before a gateway gives up")
	tMax        = duration("t-max", 20*time.Second, "how long after its first copy a command may be repeated")
	tHist       = duration("t-hist", 30*time.Second, "how long a receiver remembers a transaction")
	mergeWindow = duration("merge-window", 5*time.Minute, "how soon the same rule on the same gateway extends a finding")
	switchTime  = duration("switch-time", 5*time.Second, "how long a switch to T.38 or VBD may take")
)

// Config holds thresholds, and the rules that are switched off. The zero Config
// has the defaults.
type Config struct {
	values   map[*threshold]float64
	disabled []string
	sites    []Site
}

const longestThreshold, largestThreshold = 365 * 24 * time.Hour, 1e9

// Set changes a threshold. A duration is written as "45s" or "2m"; a bare
// number is seconds.
func (c *Config) Set(name, value string) error {
	at := slices.IndexFunc(thresholds, func(t *threshold) bool { return strings.EqualFold(t.name, name) })
	if at < 0 {
		return fmt.Errorf("there is no threshold %q", name)
	}
	t := thresholds[at]
	n, err := strconv.ParseFloat(strings.TrimSuffix(value, "%"), 64)
	if t.isDuration {
		n *= float64(time.Second)
		if d, errDuration := time.ParseDuration(value); errDuration == nil {
			n, err = float64(d), nil
		}
		if inRange := n > 0 && n <= float64(longestThreshold); err != nil || !inRange {
			return fmt.Errorf("%s: %q is not a duration; write it as in 45s or 2m", name, value)
		}
	} else if inRange := n >= 0 && n <= largestThreshold; err != nil || !inRange {
		return fmt.Errorf("%s: %q is not a number of 0 or more", name, value)
	}
	if c.values == nil {
		c.values = map[*threshold]float64{}
	}
	c.values[t] = n
	return nil
}

// Disable switches a rule off, or a cause: its findings then make incidents under their rules' names.
func (c *Config) Disable(rule string) error {
	_, isRule := LookupRule(rule)
	if _, isCause := LookupCause(rule); !isRule && !isCause {
		return fmt.Errorf("there is no rule %q", rule)
	}
	c.disabled = append(c.disabled, rule)
	return nil
}

// Disabled lists the rules that are switched off.
func (c *Config) Disabled() []string { return slices.Clone(c.disabled) }

// THist returns the setting that package correlate needs too.
func (c *Config) THist() time.Duration { return time.Duration(c.value(tHist.threshold)) }

func (c *Config) value(t *threshold) float64 {
	if n, set := c.values[t]; set {
		return n
	}
	return t.usual
}

// Threshold describes one setting.
type Threshold struct {
	Name, Value, Default, Doc string
}

// Thresholds lists all settings by name, with the values in force.
func (c *Config) Thresholds() []Threshold {
	list := make([]Threshold, len(thresholds))
	for i, t := range thresholds {
		list[i] = Threshold{t.name, t.format(c.value(t)), t.format(t.usual), t.doc}
	}
	return list
}

func (t *threshold) format(n float64) string {
	if !t.isDuration {
		return strconv.FormatFloat(n, 'f', -1, 64)
	}
	return strings.Replace(time.Duration(n).String(), "m0s", "m", 1)
}
