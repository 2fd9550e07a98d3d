// Package filter reads filters as people type them, in flags or in the interactive
// view, and says why they let nothing pass. What each means for a list is in package store.
package filter

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/mgcpdump/mgcpdump/internal/model"
)

// Kind is one kind of filter.
type Kind struct {
	Name  string
	Usage string // the value's name is in back quotes
	// Choices are some values, for a shell to complete.
	Choices []string

	// whole says that a comma is part of a value, and not between two.
	whole bool
	// add is nil for the kinds that make the period.
	add func(to *model.Filter, value string) error
}

// The kinds that are read together, or otherwise stand out.
var (
	// Open takes no value in a flag.
	Open = &Kind{Name: "open", Usage: "only incidents and findings that are not over, and what belongs to them", add: addOpen}

	outcome = &Kind{
		Name: "outcome", Usage: "only calls with this `OUTCOME`, such as failed, dropped, unanswered or completed",
		Choices: outcomeNames(), add: addOutcome,
	}
	number = &Kind{Name: "number", Usage: "only calls from or to this `NUMBER`, or part of one; prefixes may differ", add: addNumber}
	code   = &Kind{
		Name: "code", Usage: "only commands that were answered with this `CODE`: 403, 5xx, or none",
		Choices: []string{"2xx", "4xx", "5xx", "none"}, add: addCode,
	}
	frame = &Kind{Name: "frame", Usage: "only the message in this `FRAME`, or line of a log: 41, 40-50 or core.pcap:41", add: addFrames}
	grep  = &Kind{Name: "grep", Usage: "only messages that contain this plain `TEXT`, in upper or lower case", whole: true, add: addText}

	since = &Kind{
		Name: "since", whole: true,
		Usage: "only from this `TIME` on: 14:20, 2:20pm, 2025-03-14 14:20Z, +30s after the start, or 5m before the end",
	}
	until  = &Kind{Name: "until", Usage: "only up to this `TIME`", whole: true}
	around = &Kind{Name: "around", Usage: "only near this `TIME`: 2 minutes before and after, or 30 seconds if you give seconds", whole: true}
	within = &Kind{Name: "within", Usage: "look this `PERIOD` before and after the time of --around, such as 10m", whole: true}
)

// Kinds has them all, in the order of the help.
var Kinds = []*Kind{
	{Name: "endpoint", Usage: "only this endpoint; the `NAME` may contain * and [1-4], and needs no domain", whole: true, add: addEndpoint},
	{Name: "gateway", Usage: "only the gateway of this `NAME`; gw7 matches gw7.example.net", add: addGateway},
	{Name: "host", Usage: "only what went to or from this `ADDRESS`, or a prefix such as 192.0.2.0/24", add: addHost},
	number,
	{Name: "call", Usage: "only this call, by its `ID` in the list of calls, or by the C: of a leg", add: addCall},
	outcome,
	code,
	{Name: "verb", Usage: "only commands with this `VERB`, such as CRCX, and their answers", Choices: verbNames(), add: addVerb},
	frame,
	grep,
	{Name: "incident", Usage: "only the incident with this `ID`, and what belongs to it", add: addIncident},
	Open,
	{Name: "finding", Usage: "only the finding with this `ID`", add: addFinding},
	{Name: "rule", Usage: "only findings of this `RULE`", Choices: RuleNames(), add: addRule},
	since, until, around, within,
}

// Term is a filter as it was typed.
type Term struct {
	*Kind
	Value string
}

// Terms is all the filters of one question.
type Terms []Term

// Read checks the terms, and returns their filter without its period.
func (terms Terms) Read() (model.Filter, error) {
	var f model.Filter
	var errs []error
	for _, term := range terms {
		for _, value := range term.values() {
			if err := term.add(&f, value); err != nil {
				errs = append(errs, fmt.Errorf("--%s: %w", term.Name, err))
			}
		}
	}
	return f, errors.Join(errs...)
}

// values leaves out the empty ones, so that a script may pass a variable that is not set.
func (term Term) values() (values []string) {
	switch {
	case term.add == nil || term.Value == "":
		return nil
	case term.Kind == grep: // its blanks count
		return []string{term.Value}
	case term.whole:
		return []string{strings.TrimSpace(term.Value)}
	}
	for value := range strings.SplitSeq(term.Value, ",") {
		if value = strings.TrimSpace(value); value != "" {
			values = append(values, value)
		}
	}
	return values
}

// OnFaxes returns the terms for a list of faxes, whose outcome is the fax's and not the call's.
func (terms Terms) OnFaxes() Terms {
	terms = slices.Clone(terms)
	for i, term := range terms {
		if term.Kind != outcome {
			continue
		}
		values := term.values()
		for at, value := range values {
			if _, ok := faxOutcomeNamed(faxPrefix + value); ok {
				values[at] = faxPrefix + value
			}
		}
		terms[i].Value = strings.Join(values, ",")
	}
	return terms
}
