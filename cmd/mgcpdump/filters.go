package main

import (
	"errors"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/mgcpdump/mgcpdump/internal/filter"
	"github.com/mgcpdump/mgcpdump/internal/model"
	"github.com/mgcpdump/mgcpdump/internal/session"
	"github.com/mgcpdump/mgcpdump/internal/store"
)

// termFlag adds what it is given to the terms.
type termFlag struct {
	kind  *filter.Kind
	terms *filter.Terms
}

func (termFlag) String() string { return "" }

func (f termFlag) Type() string {
	if f.kind == filter.Open {
		return "bool"
	}
	return "stringArray" // so that a shell offers the flag again
}

func (f termFlag) Set(value string) error {
	*f.terms = append(*f.terms, filter.Term{Kind: f.kind, Value: value})
	return nil
}

func (o *options) addFilterFlags(cmd *cobra.Command) {
	for _, kind := range filter.Kinds {
		filterFlags.add(cmd, func(flags *pflag.FlagSet) { flags.Var(termFlag{kind, &o.terms}, kind.Name, kind.Usage) })
		complete(cmd, kind.Name, kind.Choices...)
	}
	cmd.Flags().Lookup(filter.Open.Name).NoOptDefVal = "true"
}

func (o *options) resolveFilter() (err error) {
	o.filter, err = o.terms.Read()
	return errors.Join(err, o.terms.CheckPeriod(o.style.Zone))
}

func (o *options) filtered() bool {
	f, err := o.terms.Read()
	return err != nil || !f.IsEmpty() || o.terms.HasPeriod()
}

// period gives the filter its times, which may be relative to the input.
func (a *app) period(input *model.Overview) (since, until int64, err error) {
	period, err := a.terms.Period(input, a.style.Zone)
	for _, note := range period.Notes {
		a.note(note)
	}
	return period.Since, period.Until, err
}

// tellWhyEmpty says which filter lets no row of a list pass.
func (a *app) tellWhyEmpty(s *session.Analysis, l *store.List) error {
	question := filter.Question{Terms: a.terms, List: l, Reader: s.Original, Overview: s.Overview, Style: a.style}
	lines, err := question.WhyEmpty(a.reading)
	for _, line := range lines {
		a.note(line)
	}
	return err
}
