package record

import (
	"cmp"
	"slices"
	"strings"

	"github.com/mgcpdump/mgcpdump/analyze"
	"github.com/mgcpdump/mgcpdump/decode"
	"github.com/mgcpdump/mgcpdump/internal/nametree"
	"github.com/mgcpdump/mgcpdump/internal/store"
)

// What is remembered of a gateway between writes. Past these, the timeline view may lack an
// old wildcard command for a new endpoint, or a new one for an endpoint that has long been silent.
const (
	mostSelections = 4096
	mostNames      = 2 * decode.MaxExpansion
)

// coverage works out which of a gateway's endpoints its wildcard commands select, for the
// timeline view, whose SQL cannot. Each endpoint gets an ordinal, and each distinct selection
// is stored once, as runs of those. An endpoint that turns up later extends them.
type coverage struct {
	names    []string         // local ones, in the order of their ordinals
	ordinals map[string]int64 // 0 for a name that waits for write
	numbered int              // how many names have theirs
	last     int64            // the highest ordinal

	// tree has the names from treeFrom on, while selections are extended.
	tree     *nametree.Tree
	treeFrom int

	selections []*selection
	byID       map[int64]*selection
}

type selection struct {
	id      int64
	command string // one of those that have it
	spans   []store.Span
	checked int64 // the last ordinal that spans accounts for
	used    int64
	renewed int64 // when all its spans were last written
}

func (c *coverage) meet(local string) {
	if _, known := c.ordinals[local]; !known {
		if c.ordinals == nil {
			c.ordinals = map[string]int64{}
		}
		c.ordinals[local], c.names = 0, append(c.names, local)
	}
}

// resume takes an endpoint that an earlier run has numbered. They come in order, and before all others.
func (c *coverage) resume(local string, ordinal int64) {
	c.meet(local)
	c.ordinals[local], c.numbered, c.last = ordinal, len(c.names), ordinal
}

func (c *coverage) use(id int64, command string, now int64) {
	s := c.byID[id]
	if s == nil {
		if c.byID == nil {
			c.byID = map[int64]*selection{}
		}
		s = &selection{id: id, command: strings.Clone(command), renewed: now}
		c.byID[id], c.selections = s, append(c.selections, s)
	}
	s.used = now
}

func (c *coverage) write(batch *store.Batch) {
	if len(c.selections) > 0 { // in this order, a range is one run
		slices.SortFunc(c.names[c.numbered:], analyze.CompareNames)
	}
	for ; c.numbered < len(c.names); c.numbered++ {
		c.last++
		c.ordinals[c.names[c.numbered]] = c.last
	}
	for _, s := range c.selections {
		writtenUpTo := s.checked
		c.extend(s)
		if store.Outlived(s.renewed, s.used) {
			writtenUpTo, s.renewed = 0, s.used
		}
		for i := len(s.spans) - 1; i >= 0 && s.spans[i].Last > writtenUpTo; i-- {
			batch.AddCover(s.id, s.spans[i])
		}
	}
	c.tree = nil
}

// extend asks a selection about the names that it has not seen.
func (c *coverage) extend(s *selection) {
	if s.checked == c.last {
		return
	}
	unseen, _ := slices.BinarySearchFunc(c.names, s.checked+1, func(name string, ordinal int64) int {
		return cmp.Compare(c.ordinals[name], ordinal)
	})
	var m decode.Message
	m.Parse(s.command, false)
	scope := m.Scope()
	for _, at := range c.candidates(&scope, unseen) {
		ordinal, last := c.ordinals[c.names[at]], len(s.spans)-1
		previous := s.checked
		if at > unseen {
			previous = c.ordinals[c.names[at-1]]
		}
		switch {
		case !scope.Covers(c.names[at]):
		case last >= 0 && s.spans[last].Last == previous:
			s.spans[last].Last = ordinal
		default:
			s.spans = append(s.spans, store.Span{First: ordinal, Last: ordinal})
		}
	}
	s.checked = c.last
}

// candidates returns the places in names, from one on and in order, of those that a scope may cover.
func (c *coverage) candidates(scope *decode.Scope, from int) (places []int) {
	if c.tree == nil || from < c.treeFrom {
		c.tree, c.treeFrom = new(nametree.Tree), from
		for _, local := range c.names[from:] {
			c.tree.Add(local)
		}
	}
	for _, place := range c.tree.Candidates(slices.Concat(scope.Patterns, scope.Names)) {
		if at := c.treeFrom + place; at >= from {
			places = append(places, at)
		}
	}
	return places
}

// trim keeps a run of months within bounds, by forgetting the older half. It follows write.
func (c *coverage) trim() {
	if len(c.selections) > mostSelections {
		slices.SortStableFunc(c.selections, func(a, b *selection) int { return cmp.Compare(a.used, b.used) })
		old := len(c.selections) - mostSelections/2
		for _, s := range c.selections[:old] {
			delete(c.byID, s.id)
		}
		c.selections = slices.Delete(c.selections, 0, old)
	}
	if len(c.names) > mostNames {
		old := len(c.names) - mostNames/2
		for _, name := range c.names[:old] {
			delete(c.ordinals, name)
		}
		c.names, c.numbered = slices.Delete(c.names, 0, old), c.numbered-old
	}
}
