package analyze

import (
	"maps"
	"slices"
	"time"

	"github.com/mgcpdump/mgcpdump/correlate"
)

// recent is a map that forgets: a value stays for at least its lifetime, and at
// most twice that, so that a rule's memory is bounded without timers of its own.
type recent[K comparable, V any] struct {
	pass       *pass
	lifetime   time.Duration
	young, old map[K]V
	turned     correlate.Time
}

func newRecent[K comparable, V any](p *pass, lifetime time.Duration) *recent[K, V] {
	return &recent[K, V]{pass: p, lifetime: lifetime}
}

// turn ages the map when a rule uses it: the young values become old, and the old are dropped.
func (r *recent[K, V]) turn() {
	const mostEntries = 200_000
	age := r.pass.Now().Sub(r.turned)
	if age >= r.lifetime || len(r.young) >= mostEntries {
		r.old, r.young, r.turned = r.young, nil, r.pass.Now()
		if age/2 >= r.lifetime {
			r.old = nil
		}
	}
}

func (r *recent[K, V]) empty() bool { return len(r.young)+len(r.old) == 0 }

func (r *recent[K, V]) get(key K) (value V) {
	if r.empty() {
		return value
	}
	r.turn()
	if value, ok := r.young[key]; ok {
		return value
	}
	return r.old[key]
}

func (r *recent[K, V]) put(key K, value V) {
	r.pass.keep()
	r.store(key, value)
}

// store is put, for a value that holds no transaction.
func (r *recent[K, V]) store(key K, value V) {
	r.turn()
	if r.young == nil {
		r.young, r.turned = map[K]V{}, r.pass.Now()
	}
	r.young[key] = value
}

func (r *recent[K, V]) take(key K) V {
	value := r.get(key)
	delete(r.young, key)
	delete(r.old, key)
	return value
}

// takeAll empties the map, and returns its values in no order.
func (r *recent[K, V]) takeAll() []V {
	values := slices.AppendSeq(slices.Collect(maps.Values(r.young)), maps.Values(r.old))
	r.young, r.old = nil, nil
	return values
}

// dropOlder removes the commands that were first sent more than a window before now.
func dropOlder(list []*correlate.Transaction, now correlate.Time, window time.Duration) []*correlate.Transaction {
	return slices.DeleteFunc(list, func(t *correlate.Transaction) bool { return now.Sub(t.First.Time) > window })
}

// longMemory is the lifetime for what is awaited with no deadline of its own.
const longMemory = 24 * time.Hour

// target is an endpoint, or a wildcard, as a key.
type target struct {
	gateway *correlate.Gateway
	name    string
}

func targetOf(t *correlate.Transaction) target { return target{t.Gateway, t.Target()} }
