package view

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/mgcpdump/mgcpdump/analyze"
	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/decode"
	"github.com/mgcpdump/mgcpdump/internal/model"
	"github.com/mgcpdump/mgcpdump/internal/text/escape"
	"github.com/mgcpdump/mgcpdump/internal/text/explain"
	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

// Ladder is a flow of messages, ready to be drawn as text or as a picture. All
// its text is escaped for a terminal.
type Ladder struct {
	Hosts []Host
	Rungs []*Rung
	More  bool // the selection goes on beyond it
	// CitedIn is "frame", or for logs "line".
	CitedIn string

	overview *model.Overview // only with several aligned capture points
}

// Host is a column of a ladder.
type Host struct {
	Addr    string
	Name    string // the gateway's, or "agent"
	IsAgent bool
}

// Rung is a command with its answer, or a message or media step on its own.
type Rung struct {
	From, To int // in Hosts
	Message  model.Message
	Label    string
	Gateway  string // which one it is, if the gateways share a column
	Answer   *model.Message
	Reply    string // the answer's label, with its latency
	Failed   bool   // refused, or repeated and never answered
	Copies   int    // of the command on this rung
	Folded   int    // further keep-alives that this rung stands for
	Marks    []Mark
	// Sent and Answered are empty with one capture point.
	Sent, Answered Trace
	// Aside says that it is a cited copy, or a further answer, of a transaction that has its own rung.
	Aside bool
	// Bare says that it is a cited frame which the database does not hold, such as an ICMP error. It has no hosts and no text.
	Bare bool
}

// LadderPart is a run of rungs that are drawn under one header.
type LadderPart struct {
	Columns []int // in Hosts, in order
	Rungs   []*Rung
}

// Parts divides a ladder so that no part has more than so many hosts, which must be two or more.
func (l *Ladder) Parts(mostHosts int) (parts []LadderPart) {
	for _, r := range l.Rungs {
		if len(parts) == 0 || len(parts[len(parts)-1].columnsWith(r)) > mostHosts {
			parts = append(parts, LadderPart{})
		}
		last := &parts[len(parts)-1]
		last.Columns, last.Rungs = last.columnsWith(r), append(last.Rungs, r)
	}
	return parts
}

func (p *LadderPart) columnsWith(r *Rung) []int {
	if r.Bare {
		return p.Columns
	}
	columns := append(slices.Clone(p.Columns), r.From, r.To)
	slices.Sort(columns)
	return slices.Compact(columns)
}

type builder struct {
	names    map[string]string
	marks    map[frameKey][]Mark
	undrawn  map[frameKey]analyze.Evidence // the cited frames that have no line yet
	ladder   *Ladder
	byTxn    map[int64][]*Rung
	columns  map[string]int
	vanished map[frameKey]model.Vanished
}

func hostOf(addr string) string {
	if parsed, err := netip.ParseAddrPort(addr); err == nil {
		return parsed.Addr().String()
	}
	return addr
}

// column finds a host's column. role names one whose address a log lacks.
func (b *builder) column(addr, other, role string) int {
	host := hostOf(addr)
	name := cmp.Or(b.names[host], role)
	if host == hostOf(other) { // on loopback only the ports tell them apart
		host = addr
		if role == "agent" {
			name = role
		}
	}
	key := cmp.Or(host, role)
	at, known := b.columns[key]
	if !known {
		at, b.columns[key] = len(b.ladder.Hosts), len(b.ladder.Hosts)
		b.ladder.Hosts = append(b.ladder.Hosts, Host{escape.Text(host), escape.Text(name), role == "agent"})
	}
	return at
}

func (b *builder) add(m *model.Message) {
	var parsed decode.Message
	parsed.Parse(m.Text, m.Cut)
	rungs := b.byTxn[m.Transaction]
	on := func(dst string) *Rung {
		if at := slices.IndexFunc(rungs, func(r *Rung) bool { return hostOf(r.Message.Dst) == hostOf(dst) }); at >= 0 {
			return rungs[at]
		}
		return nil
	}
	key := frameKey{m.Input, m.Frame, m.Transaction}
	_, isCited := b.undrawn[key]
	delete(b.undrawn, key)
	var rung *Rung
	switch {
	case m.Step == model.Backhauled:
		rung = b.addBackhaul(m)
	case m.Media:
		rung = b.start(m, m.Text, "media", "media")
	case m.Role == correlate.TurnedAway && len(rungs) > 0:
		refused := cmp.Or(on(m.Dst), rungs[len(rungs)-1])
		refused.Failed = true
		rung = b.aside(m, refused.To, refused.From, asLabel(refusalLabel(m)))
		rung.Failed = true
	case m.Role == correlate.TurnedAway:
		return
	case m.Role == correlate.Repeat && on(m.Dst) != nil:
		rung = on(m.Dst)
		rung.Copies++
		rung.Failed = rung.Failed || rung.Answer == nil
		if isCited {
			rung = b.aside(m, rung.From, rung.To, fmt.Sprintf("copy %d of %s", rung.Copies, rung.Label))
		}
	case m.Role == correlate.FirstCopy || m.Role == correlate.Repeat:
		from, to := "agent", "gateway"
		repeatsGateways := len(rungs) > 0 && rungs[0].Message.FromGateway
		if m.FromGateway || repeatsGateways {
			from, to, m.FromGateway = to, from, true
		}
		rung = b.start(m, explain.Label(&parsed), from, to)
		b.byTxn[m.Transaction] = append(rungs, rung)
	case len(rungs) == 0 && (m.Role != correlate.Duplicate || isCited):
		rung = b.start(m, explain.Label(&parsed)+" (its command is not here)", "host", "peer")
	case len(rungs) == 0:
		return
	default:
		rung = cmp.Or(on(m.Src), rungs[len(rungs)-1])
		isFinal := m.Role == correlate.Final || m.Role == correlate.FinalAgain
		from, to := rung.To, rung.From
		if m.Src == rung.Message.Src && m.Dst == rung.Message.Dst {
			from, to = to, from
		}
		switch {
		case rung.Answer == nil && isFinal:
			rung.answer(m, &parsed)
		case m.Role == correlate.FinalAgain && m.Text != rung.Answer.Text: // the command was executed twice
			rung = b.aside(m, from, to, asLabel(explain.Label(&parsed))+" (another answer)")
		case isCited && isFinal:
			rung = b.aside(m, from, to, asLabel(explain.Label(&parsed))+" (again)")
		case isCited:
			rung = b.aside(m, from, to, asLabel(explain.Label(&parsed)))
		}
	}
	b.trace(m, &parsed, rung)
	rung.addMarks(b.marks[key])
}

// refusalLabel words a row that is no message, but says that a command was not taken.
func refusalLabel(m *model.Message) string {
	if m.OwnLog {
		return "log: " + m.Text
	}
	return "ICMP " + m.Text
}

func (b *builder) aside(m *model.Message, from, to int, label string) *Rung {
	rung := &Rung{From: from, To: to, Message: *m, Label: label, Copies: 1, Aside: true}
	b.ladder.Rungs = append(b.ladder.Rungs, rung)
	return rung
}

func asLabel(text string) string {
	const longestLabel = 200
	return Shorten(escape.Text(text), longestLabel)
}

func (b *builder) start(m *model.Message, label, from, to string) *Rung {
	rung := &Rung{From: b.column(m.Src, m.Dst, from), To: b.column(m.Dst, m.Src, to), Message: *m, Label: asLabel(label), Copies: 1}
	b.ladder.Rungs = append(b.ladder.Rungs, rung)
	return rung
}

func (r *Rung) answer(m *model.Message, parsed *decode.Message) {
	r.Answer, r.Reply, r.Failed = m, asLabel(explain.Label(parsed)), parsed.Code >= 400
	if m.Timing == correlate.Exact && r.Message.Timing == correlate.Exact {
		r.Reply += " (" + words.Duration(time.Duration(max(m.Time-r.Message.Time, 0))) + ")"
	}
}

// Caption is a rung's label, with what has been folded into it.
func (r *Rung) Caption() string {
	text := r.Label
	switch {
	case r.Folded > 0:
		text = fmt.Sprintf("%dx %s", r.Folded+1, text)
	case r.Copies > 1:
		text = fmt.Sprintf("%dx %s", r.Copies, text)
	}
	if r.Gateway != "" {
		return r.Gateway + ": " + text
	}
	return text
}

// Outcome is the answer's label, or says that there is none.
func (r *Rung) Outcome() string {
	if r.Answer == nil && r.Message.Role <= correlate.Repeat && !r.Aside && !r.Bare {
		return "no answer"
	}
	return r.Reply
}

// foldKeepAlives keeps the first of each gateway's run of answered keep-alives.
func (b *builder) foldKeepAlives() {
	runs := map[[2]int]*Rung{}
	b.ladder.Rungs = slices.DeleteFunc(b.ladder.Rungs, func(r *Rung) bool {
		if !r.Message.KeepAlive || r.Answer == nil || r.Failed || r.Copies > 1 || len(r.Marks) > 0 || r.Answered.Lost > 0 {
			delete(runs, [2]int{r.From, r.To})
			delete(runs, [2]int{r.To, r.From})
			return false
		}
		first := runs[[2]int{r.From, r.To}]
		if first == nil {
			runs[[2]int{r.From, r.To}] = r
			return false
		}
		first.Folded++
		return true
	})
}

// arrange puts a lone agent between its first gateway and the others, or a lone
// gateway between its agents, so that most arrows join neighbours.
func (b *builder) arrange() {
	hosts := b.ladder.Hosts
	var agents, gateways []int
	for i, host := range hosts {
		if host.IsAgent {
			agents = append(agents, i)
		} else {
			gateways = append(gateways, i)
		}
	}
	order := slices.Concat(gateways[:min(len(gateways), 1)], agents, gateways[min(len(gateways), 1):])
	if len(gateways) == 1 && len(agents) > 1 {
		order = slices.Concat(agents[:1], gateways, agents[1:])
	}
	position, arranged := make([]int, len(hosts)), make([]Host, len(hosts))
	for to, from := range order {
		position[from], arranged[to] = to, hosts[from]
	}
	b.ladder.Hosts = arranged
	for _, r := range b.ladder.Rungs {
		r.From, r.To = position[r.From], position[r.To]
	}
}
