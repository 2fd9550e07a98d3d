package correlate

import (
	"github.com/mgcpdump/mgcpdump/decode"
	"github.com/mgcpdump/mgcpdump/internal/reuse"
)

// pool keeps released records to be filled again. docs/performance.md tells what each of a Correlator's pools saves.
type pool[T any] struct {
	free   []*T
	mode   reuse.Mode
	poison T
}

// get returns a record as it was put, or a blank one.
func (p *pool[T]) get() *T {
	last := len(p.free) - 1
	if last < 0 {
		return new(T)
	}
	record := p.free[last]
	p.free[last], p.free = nil, p.free[:last]
	return record
}

func (p *pool[T]) put(record *T) {
	const mostFree = 1 << 12
	switch {
	case p.mode == reuse.Poison:
		*record = p.poison
	case p.mode == reuse.Recycle && len(p.free) < mostFree:
		p.free = append(p.free, record)
	}
}

type pools struct {
	transactions pool[Transaction]
	commands     pool[Message]
	events       pool[Event]
}

func newPools() pools {
	const text = "used after its release"
	mode := reuse.Current()
	return pools{
		transactions: pool[Transaction]{mode: mode, poison: Transaction{ID: -1, Verb: decode.OtherVerb, Code: -1, Text: text, AnswerText: text}},
		commands:     pool[Message]{mode: mode, poison: Message{Message: decode.Message{Raw: text, Verb: decode.OtherVerb, Code: -1}}},
		events:       pool[Event]{mode: mode, poison: Event{Kind: Kinds, Role: Unreadable, Count: -1, Text: text}},
	}
}
