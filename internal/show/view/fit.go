package view

import (
	"slices"

	"github.com/mgcpdump/mgcpdump/internal/model"
)

const (
	columnGap = 2
	// The widths of a column of text, and of a column of names, below which others are left out first.
	comfortable, longestWhole = 32, 48
)

// Fitted is the columns of a list that a width has room for.
type Fitted struct {
	Fields []Field
	Sizes  []int

	empty, noRoom []Field // those that were left out, and why
	domain        domain  // that was taken from the names
}

// Short returns a line of a cell as its column shows it.
func (f *Fitted) Short(field Field, text string) string {
	if field.hasNames {
		return f.domain.trim(text)
	}
	return text
}

// Fit makes the fields fit into a width, given the lines of each one's cells. It gives up as little as it can, in this
// order: empty columns, the domain that all names share, the columns that can be spared, and the width of the widest.
func Fit(fields []Field, room int, lines func(Field) []string) Fitted {
	f := measured(fields, lines, nil)
	f.leaveOutEmpty(room)
	f.shortenNames(room)
	return f.fitted(room)
}

// fitting is the columns that are still in a table.
type fitting struct {
	Fitted
	lines  func(Field) []string
	margin func(Field) int // the room that a column keeps for rows that are yet to come; may be nil
}

func measured(fields []Field, lines func(Field) []string, margin func(Field) int) *fitting {
	f := &fitting{Fitted: Fitted{Fields: slices.Clone(fields)}, lines: lines, margin: margin}
	f.measure()
	return f
}

func (f *fitting) measure() {
	f.Sizes = f.Sizes[:0]
	for _, field := range f.Fields {
		size := 0
		for _, line := range f.lines(field) {
			size = max(size, Width(f.Short(field, line)))
		}
		if f.margin != nil {
			size += f.margin(field)
		}
		f.Sizes = append(f.Sizes, max(size, Width(field.Title)))
	}
}

func (f *fitting) fitsWhole(room int) bool {
	total := -columnGap
	for _, size := range f.Sizes {
		total += size + columnGap
	}
	return room == 0 || total <= room
}

// take removes the fields that pass a test, and returns them.
func (f *fitting) take(passes func(field Field, size int) bool) (taken []Field) {
	kept := 0
	for i, field := range f.Fields {
		if passes(field, f.Sizes[i]) {
			taken = append(taken, field)
		} else {
			f.Fields[kept], f.Sizes[kept] = field, f.Sizes[i]
			kept++
		}
	}
	f.Fields, f.Sizes = f.Fields[:kept], f.Sizes[:kept]
	return taken
}

// leaveOutEmpty keeps the empty columns that a reader looks for, while there is room for all.
func (f *fitting) leaveOutEmpty(room int) {
	isEmpty := func(field Field) bool {
		return !slices.ContainsFunc(f.lines(field), func(line string) bool { return line != "" })
	}
	if !slices.ContainsFunc(f.Fields, func(field Field) bool { return !isEmpty(field) }) {
		return
	}
	f.empty = f.take(func(field Field, _ int) bool { return field.Spare > 0 && !field.asked && isEmpty(field) })
	if !f.fitsWhole(room) {
		f.empty = append(f.empty, f.take(func(field Field, _ int) bool { return !field.asked && isEmpty(field) })...)
	}
}

func (f *fitting) shortenNames(room int) {
	if f.fitsWhole(room) {
		return
	}
	var names []string
	for _, field := range f.Fields {
		if field.hasNames {
			names = append(names, f.lines(field)...)
		}
	}
	f.domain = commonDomain(names)
	f.measure()
}

// sizeAt is the width of a column when none may be wider than most. A name stays in one piece while others can still give way.
func (f *fitting) sizeAt(i, most int) int {
	switch field := f.Fields[i]; {
	case field.Kind == model.Time:
		return f.Sizes[i]
	case field.hasNames && most >= comfortable:
		most = max(most, longestWhole)
	}
	return min(f.Sizes[i], most)
}

// leaveOutSpare keeps the most wanted columns, and then any that still have room.
func (f *fitting) leaveOutSpare(room int) {
	order := make([]int, len(f.Fields))
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(a, b int) int { return f.Fields[a].Spare - f.Fields[b].Spare })
	lacksRoom, left := map[int]bool{}, room+columnGap
	for _, i := range order {
		if needed := f.sizeAt(i, comfortable) + columnGap; needed <= left || f.Fields[i].Spare == 0 {
			left -= needed
		} else {
			lacksRoom[f.Fields[i].Index] = true
		}
	}
	f.noRoom = append(f.noRoom, f.take(func(field Field, _ int) bool { return lacksRoom[field.Index] })...)
}

func (f *fitting) fitted(room int) Fitted {
	const narrowest = 8
	if f.fitsWhole(room) {
		return f.Fitted
	}
	f.leaveOutSpare(room)
	total := func(most int) (sum int) {
		for i := range f.Sizes {
			sum += f.sizeAt(i, most) + columnGap
		}
		return sum - columnGap
	}
	most := room
	for most > narrowest && total(most) > room {
		most--
	}
	for i := range f.Sizes {
		f.Sizes[i] = f.sizeAt(i, most)
	}
	return f.Fitted
}
