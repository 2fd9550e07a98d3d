// Package nametree finds, among many local names of endpoints, those that a wildcard may cover,
// so that a wildcard for one span costs as much as that span, and not as the gateway.
//
// It may offer too many, since [decode.Scope] decides, but never too few. A Tree is for one goroutine.
package nametree

import (
	"slices"
	"strings"
	"unicode"

	"github.com/mgcpdump/mgcpdump/decode"
)

// deepest bounds the nodes that one name makes. Its further terms are not told apart.
const deepest = 8

// Tree has names by their terms. Each is known by its place in the order of adding, from 0. The zero Tree is empty.
type Tree struct {
	root node
	size int
}

type node struct {
	places   []int // of the names that end here
	children map[string]*node
}

// key leaves out the zeros, because the range [1-9] also covers 07.
func key(term string) string {
	return strings.Map(func(r rune) rune {
		if r == '0' {
			return -1
		}
		return unicode.ToLower(r)
	}, term)
}

// Len returns how many names were added.
func (t *Tree) Len() int { return t.size }

// Add takes the next name.
func (t *Tree) Add(local string) {
	at, depth := &t.root, 0
	for term := range strings.SplitSeq(local, "/") {
		if depth++; depth > deepest {
			break
		}
		at = at.child(key(term))
	}
	at.places = append(at.places, t.size)
	t.size++
}

func (n *node) child(key string) *node {
	if n.children == nil {
		n.children = map[string]*node{}
	}
	if n.children[key] == nil {
		n.children[key] = new(node)
	}
	return n.children[key]
}

// Candidates returns, in order, the places of the names that any of some patterns may cover.
func (t *Tree) Candidates(patterns []string) (places []int) {
	for _, pattern := range patterns {
		if places = t.root.collect(places, pattern, deepest); len(places) > 2*t.size { // the patterns overlap
			places = inOrder(places)
		}
	}
	return inOrder(places)
}

func inOrder(places []int) []int {
	slices.Sort(places)
	return slices.Compact(places)
}

func (n *node) collect(places []int, pattern string, levels int) []int {
	if levels == 0 || pattern == "*" || pattern == "$" {
		return n.collectAll(places)
	}
	term, rest, goesOn := strings.Cut(pattern, "/")
	enter := func(child *node) {
		if goesOn {
			places = child.collect(places, rest, levels-1)
		} else {
			places = append(places, child.places...)
		}
	}
	keys, isNarrow := keysOf(term, len(n.children))
	if !isNarrow {
		for _, child := range n.children {
			enter(child)
		}
	}
	for _, key := range keys {
		if child := n.children[key]; child != nil {
			enter(child)
		}
	}
	return places
}

func (n *node) collectAll(places []int) []int {
	places = append(places, n.places...)
	for _, child := range n.children {
		places = child.collectAll(places)
	}
	return places
}

// keysOf returns the keys that a term of a pattern stands for, unless they are more than most.
func keysOf(term string, most int) (keys []string, isNarrow bool) {
	count, fits := decode.CountLocal(term)
	if term == "*" || term == "$" || !fits || count > most {
		return nil, false
	}
	keys, _ = decode.ExpandLocal(nil, term) // it fits
	keys = append(keys, term)               // a name that is a range itself is covered by the same range
	for i := range keys {
		keys[i] = key(keys[i])
	}
	slices.Sort(keys)
	return slices.Compact(keys), true
}
