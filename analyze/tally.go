package analyze

import (
	"net/netip"
	"slices"
	"time"

	"github.com/mgcpdump/mgcpdump/correlate"
)

// tally counts the commands between a gateway and one agent that have some
// fault, and judges them once a window has passed or the input ends. A share
// judged any sooner would swing with the first few commands.
type tally struct {
	*pass
	enough numberLimit
	judge  func(w *tallyWindow, commands int)
	total  func(path *correlate.Path) int64
	open   map[tallyKey]*tallyWindow
	order  []*tallyWindow
	judged *recent[*correlate.Path, int64] // the totals when the last window closed
}

type tallyKey struct {
	gateway *correlate.Gateway
	agent   netip.Addr
}

// tallyWindow is the faulty commands of one direction, or of both.
type tallyWindow struct {
	tallyKey
	faults      int
	fromGateway int
	examples    []*correlate.Transaction
	last        *correlate.Transaction
	delays      []time.Duration
}

func newTally(p *pass, enough numberLimit, total func(*correlate.Path) int64, judge func(*tallyWindow, int)) *tally {
	y := &tally{pass: p, enough: enough, judge: judge, total: total}
	y.open, y.judged = map[tallyKey]*tallyWindow{}, newRecent[*correlate.Path, int64](p, longMemory)
	p.on(correlate.InputEnded, func(*correlate.Event) {
		for _, w := range y.order {
			y.close(w)
		}
	})
	return y
}

func (y *tally) add(t *correlate.Transaction) *tallyWindow {
	const mostExamples, closedAllowed = 10, 64
	key := tallyKey{t.Gateway, t.Served().Path.Agent()}
	t.Keep()
	w := y.open[key]
	if w == nil {
		w = &tallyWindow{tallyKey: key}
		if len(y.order) > 2*len(y.open)+closedAllowed {
			y.order = slices.DeleteFunc(y.order, func(w *tallyWindow) bool { return y.open[w.tallyKey] != w })
		}
		y.open[key], y.order = w, append(y.order, w)
		// A little less than the merge window, so that a lasting fault stays one finding.
		y.After(y.duration(mergeWindow)*9/10, func() { y.close(w) })
	}
	w.faults, w.last = w.faults+1, t
	if t.FromGateway {
		w.fromGateway++
	}
	if len(w.examples) < mostExamples {
		w.examples = append(w.examples, t)
	}
	return w
}

func (y *tally) close(w *tallyWindow) {
	if y.open[w.tallyKey] != w {
		return
	}
	delete(y.open, w.tallyKey)
	var toAgent, toGateway int
	for _, path := range w.gateway.Paths {
		if path.Agent() != w.agent {
			continue
		}
		if count := int(y.total(path) - y.judged.get(path)); path.FromGateway {
			toAgent += count
		} else {
			toGateway += count
		}
		y.judged.put(path, y.total(path))
	}
	// A fault of one direction is judged on that direction, if it has enough commands.
	commands, enough := toAgent+toGateway, y.count(y.enough)
	if w.fromGateway == w.faults && toAgent >= enough {
		commands = toAgent
	} else if w.fromGateway == 0 && toGateway >= enough {
		commands = toGateway
	}
	if commands >= enough {
		y.judge(w, commands)
	}
}

func (w *tallyWindow) occurrence(p *pass, note string) *occurrence {
	oc := p.occurrence(w.gateway)
	for _, t := range append(w.examples, w.last) {
		oc.on(t.Target()).cite(t, t.Verb.String()+", "+note)
	}
	return oc
}

// hasAnswers tells a path that loses packets from one on which nothing is ever answered.
func (w *tallyWindow) hasAnswers() bool {
	return slices.ContainsFunc(w.gateway.Paths, func(path *correlate.Path) bool { return path.Agent() == w.agent && path.Answers > 0 })
}
