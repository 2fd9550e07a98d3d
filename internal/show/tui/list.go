package tui

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/mgcpdump/mgcpdump/analyze"
	"github.com/mgcpdump/mgcpdump/internal/filter"
	"github.com/mgcpdump/mgcpdump/internal/model"
	"github.com/mgcpdump/mgcpdump/internal/show/view"
	"github.com/mgcpdump/mgcpdump/internal/store"
)

// list is a table. The rows of a stored list are fetched a screen at a time;
// statistics and timelines are computed, and held.
type list struct {
	*app
	search
	cursor
	title      string
	columns    []model.Column
	fields     []view.Field
	stored     *store.List
	growsAtEnd bool // new rows come last, as time goes on
	// standsAlone says that the filters of the command line do not apply.
	standsAlone bool
	compute     func(context.Context, *store.Selection) ([]model.Row, error)
	// targetOf says what a row stands for.
	targetOf func(cells) target

	ids            []int64
	rows           map[int64]model.Row
	chosen         map[int64]target
	shown          view.Fitted // those that the screen had room for
	startAt        int64       // the ID of the row to open at
	sortBy         string
	why            string // the typed filters leave no row
	descending     bool
	loaded, placed bool
	asking         job

	kind   scope          // beside inList
	timeBy store.Grouping // how the page over time opens from here
	pane   callPane
}

// cells lets a row be read by the names of its columns.
type cells struct {
	model.Row
	columns []model.Column
}

func (c cells) get(name string) model.Value {
	return c.Cells[slices.IndexFunc(c.columns, func(column model.Column) bool { return column.Name == name })]
}

func (a *app) newList(title string, layout view.Layout, columns []model.Column, targetOf func(cells) target) *list {
	l := &list{app: a, title: title, columns: columns, fields: layout.Fields(columns), targetOf: targetOf, chosen: map[int64]target{}}
	l.changed = l.reorder
	return l
}

func (l *list) scope() scope { return inList | l.kind }

// reorder loads the rows in another order, or by another filter, and starts at the top.
func (l *list) reorder() {
	l.placed = false
	l.load()
}

func (l *list) load() {
	text, terms := filter.Line(l.text)
	if l.stored == store.Calls {
		text, terms = filter.LineOnCalls(l.text)
	}
	order := store.Order{Search: text, Column: l.sortBy, Descending: l.descending}
	for _, f := range l.fields {
		isText := f.Kind == model.Text || f.Kind == model.TextList
		mayHoldDigits := f.Kind == model.Integer && strings.Trim(text, "0123456789") == ""
		if isText || mayHoldDigits {
			order.SearchIn = append(order.SearchIn, f.Name)
		}
	}
	reader, given, typed := l.Reader, l.selection, l.typedFilter(terms, l.stored)
	if l.standsAlone {
		given = new(store.Selection)
	}
	l.start(&l.asking, func(ctx context.Context) (_ func(), err error) {
		var ids []int64
		rows := map[int64]model.Row{}
		selection, why := typed.narrow(ctx, given)
		if selection == nil {
			return func() { l.replace(nil, rows); l.why = why }, nil
		}
		if l.stored != nil {
			ids, err = reader.IDs(ctx, l.stored, selection, order)
		} else if all, errCompute := l.compute(ctx, selection); errCompute != nil {
			err = errCompute
		} else {
			ids = arrange(all, l.columns, order, rows)
		}
		if err == nil && len(ids) == 0 {
			why, err = typed.whyEmpty(ctx)
		}
		return func() { l.replace(ids, rows); l.why = why }, err
	})
}

// arrange does for computed rows what the database does for stored ones.
func arrange(all []model.Row, columns []model.Column, order store.Order, rows map[int64]model.Row) (ids []int64) {
	wanted := search{text: order.Search}
	for i, row := range all {
		if slices.ContainsFunc(order.SearchIn, func(name string) bool {
			return wanted.matches(view.Style{}.Lines(cells{row, columns}.get(name), false)[0])
		}) {
			ids, rows[int64(i)] = append(ids, int64(i)), row
		}
	}
	if order.Column != "" {
		slices.SortStableFunc(ids, func(a, b int64) int {
			x := cells{all[a], columns}.get(order.Column)
			y := cells{all[b], columns}.get(order.Column)
			return cmp.Or(cmp.Compare(x.Integer, y.Integer), cmp.Compare(x.Decimal, y.Decimal), analyze.CompareNames(x.Text, y.Text))
		})
	}
	if order.Descending {
		slices.Reverse(ids)
	}
	return ids
}

// replace keeps the cursor on its row, or at the end of a list that grows there.
func (l *list) replace(ids []int64, rows map[int64]model.Row) {
	grows := l.live && l.sortBy == "" && !l.descending && l.growsAtEnd
	switch {
	case !l.loaded && l.startAt != 0:
		l.at = slices.IndexFunc(ids, func(id int64) bool { return rows[id].ID == l.startAt })
	case grows && (!l.placed || l.at >= len(l.ids)-1):
		l.at = len(ids) - 1
	case !l.placed:
		l.at = 0
	case l.at > 0 && l.at < len(l.ids):
		if at := slices.Index(ids, l.ids[l.at]); at >= 0 {
			l.at = at
		}
	}
	l.ids = ids
	l.rows = rows
	l.loaded = true
	l.placed = true
	l.move(nothing, len(ids))
	l.tellCurrent(true)
}

// fetch makes sure of the rows in a range. One that has been pruned stays missing.
func (l *list) fetch(from, to int) {
	const mostHeld = 2000
	if l.stored != nil && len(l.rows) > mostHeld {
		clear(l.rows)
	}
	missing := slices.DeleteFunc(slices.Clone(l.ids[from:to]), func(id int64) bool { return l.rows[id].Cells != nil })
	if len(missing) == 0 {
		return
	}
	page, err := l.Reader.Page(l.ctx, l.stored, missing)
	if err != nil {
		l.message = err.Error()
	}
	for _, row := range page {
		l.rows[row.ID] = row
	}
}

func (l *list) current() (row cells, ok bool) {
	if l.at >= len(l.ids) {
		return cells{}, false
	}
	l.fetch(l.at, l.at+1)
	row = cells{l.rows[l.ids[l.at]], l.columns}
	return row, row.Cells != nil
}

func (l *list) act(what action) {
	switch what {
	case find:
		l.typing = &l.search
	case sortNext, sortPrevious:
		names := []string{""}
		for _, f := range l.shown.Fields {
			names = append(names, f.Name)
		}
		step := map[action]int{sortNext: 1, sortPrevious: len(names) - 1}[what]
		l.sortBy = names[(max(slices.Index(names, l.sortBy), 0)+step)%len(names)]
		l.reorder()
	case sortReverse:
		l.descending = !l.descending
		l.reorder()
	case showOverTime:
		l.openOverTime()
	default:
		defer l.tellCurrent(false)
		l.move(what, len(l.ids))
		if row, ok := l.current(); ok {
			l.actOn(what, l.targetOf(row))
		}
	}
}

func (l *list) actOn(what action, t target) {
	id := l.ids[l.at]
	if what == showStory {
		l.open(newCallPage(l.app, id))
	}
	if _, isChosen := l.chosen[id]; what == mark && isChosen {
		delete(l.chosen, id)
	} else if what == mark && t.canJoin {
		l.chosen[id] = t
	}
	if what == mark {
		l.move(down, len(l.ids))
	} else if len(l.chosen) > 0 && what != showGrid {
		t = joined(l.chosen)
	}
	l.follow(what, t)
}
