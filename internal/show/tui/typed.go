package tui

import (
	"context"
	"strings"

	"github.com/mgcpdump/mgcpdump/internal/filter"
	"github.com/mgcpdump/mgcpdump/internal/store"
)

// This file applies the filters that are typed after /. They take the names on the screen, which in a redacted view are stand-ins.

// typedFilter is those filters, ready to be asked off the goroutine that answers keys.
type typedFilter struct{ filter.Question }

func (a *app) typedFilter(terms filter.Terms, l *store.List) *typedFilter {
	if l == nil { // computed rows come from transactions
		l = store.Transactions
	}
	return &typedFilter{filter.Question{Terms: terms, List: l, Reader: a.Reader, Overview: a.overview, Style: a.style}}
}

// narrow returns nil and what is wrong, for a filter that cannot be used. That is no failure: it may be half typed.
func (f *typedFilter) narrow(ctx context.Context, s *store.Selection) (_ *store.Selection, mistake string) {
	if len(f.Terms) == 0 {
		return s, ""
	}
	typed, err := f.Select(ctx)
	if err != nil {
		return nil, err.Error()
	}
	return s.And(typed), ""
}

// whyEmpty says nothing if the filters pass some rows, and so something else has hidden those.
func (f *typedFilter) whyEmpty(ctx context.Context) (string, error) {
	if len(f.Terms) == 0 {
		return "", nil
	}
	if some, err := f.Passes(ctx); err != nil || some {
		return "", err
	}
	lines, err := f.WhyEmpty(ctx)
	return "Nothing matches the filter: " + strings.Join(lines, "; ") + ".", err
}
