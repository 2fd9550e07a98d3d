package view

import (
	"cmp"
	"context"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/mgcpdump/mgcpdump/analyze"
	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/decode"
	"github.com/mgcpdump/mgcpdump/internal/model"
	"github.com/mgcpdump/mgcpdump/internal/store"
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
}

// Host is a column of a ladder.
type Host struct {
	Addr string
	Name string // the gateway's, or "agent"
}

// Rung is a command with its answer, or a message or media step on its own.
type Rung struct {
	From, To int // in Hosts
	Message  model.Message
	Label    string
	Answer   *model.Message
	Reply    string // the answer's label, with its latency
	Failed   bool   // refused, or repeated and never answered
	Copies   int    // of the command on this rung
	Folded   int    // further keep-alives that this rung stands for
	Marks    []Mark
}

// Mark says that a finding rests on a rung.
type Mark struct {
	Finding *analyze.Finding
	Note    string
}

// Text words a mark.
func (m Mark) Text() string {
	return escape.Text(fmt.Sprintf("#%d %s: %s", m.Finding.ID, m.Finding.Rule, m.Note))
}

type frameKey struct {
	input      int
	frame, txn int64
}

// Ladders builds ladders from one database.
type Ladders struct {
	reader *store.Reader
	names  map[string]string
	marks  map[frameKey][]Mark
}

// NewLadders prepares to draw ladders with these findings marked on them.
func NewLadders(ctx context.Context, reader *store.Reader, findings []analyze.Finding) (*Ladders, error) {
	names, err := reader.HostNames(ctx)
	l := &Ladders{reader, names, map[frameKey][]Mark{}}
	for i := range findings {
		for _, e := range findings[i].Evidence {
			key := frameKey{e.Input, e.Frame, e.Transaction}
			l.marks[key] = append(l.marks[key], Mark{&findings[i], e.Note})
		}
	}
	return l, err
}

// Build lays out up to limit transactions of a selection.
func (l *Ladders) Build(ctx context.Context, s *store.Selection, limit int) (*Ladder, error) {
	flow, more, err := l.reader.Flow(ctx, s, limit)
	b := builder{Ladders: l, ladder: &Ladder{More: more}, byTxn: map[int64][]*Rung{}, columns: map[string]int{}}
	for i := range flow {
		b.add(&flow[i])
	}
	b.foldKeepAlives()
	b.arrange()
	return b.ladder, err
}

type builder struct {
	*Ladders
	ladder  *Ladder
	byTxn   map[int64][]*Rung
	columns map[string]int
	agents  []int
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
		b.ladder.Hosts = append(b.ladder.Hosts, Host{escape.Text(host), escape.Text(name)})
		if role == "agent" {
			b.agents = append(b.agents, at)
		}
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
	var rung *Rung
	switch {
	case m.Media:
		rung = b.start(m, m.Text, "media", "media")
	case m.Role == correlate.Repeat && on(m.Dst) != nil:
		rung = on(m.Dst)
		rung.Copies++
		rung.Failed = rung.Failed || rung.Answer == nil
	case m.Role == correlate.FirstCopy || m.Role == correlate.Repeat:
		from, to := "agent", "gateway"
		repeatsGateways := len(rungs) > 0 && rungs[0].Message.FromGateway
		if m.FromGateway || repeatsGateways {
			from, to, m.FromGateway = to, from, true
		}
		rung = b.start(m, explain.Label(&parsed), from, to)
		b.byTxn[m.Transaction] = append(rungs, rung)
	case len(rungs) == 0 && m.Role != correlate.Duplicate:
		rung = b.start(m, explain.Label(&parsed)+" (its command is not here)", "host", "peer")
	case len(rungs) == 0:
		return
	default:
		rung = cmp.Or(on(m.Src), rungs[len(rungs)-1])
		isFinal := m.Role == correlate.Final || m.Role == correlate.FinalAgain
		if rung.Answer == nil && isFinal {
			rung.answer(m, &parsed)
		} else if m.Role == correlate.FinalAgain && m.Text != rung.Answer.Text { // the command was executed twice
			rung = &Rung{From: rung.To, To: rung.From, Message: *m, Label: asLabel(explain.Label(&parsed)) + " (another answer)", Copies: 1}
			b.ladder.Rungs = append(b.ladder.Rungs, rung)
		}
	}
	for _, mark := range b.marks[frameKey{m.Input, m.Frame, m.Transaction}] {
		// The command's note says enough, unless the answer has one of its own.
		at := slices.IndexFunc(rung.Marks, func(have Mark) bool { return have.Finding == mark.Finding })
		if at < 0 {
			rung.Marks = append(rung.Marks, mark)
		} else if rung.Marks[at].Note == rung.Message.Text[:min(4, len(rung.Message.Text))] || strings.Contains(mark.Note, ";") {
			rung.Marks[at] = mark
		}
	}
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
	switch {
	case r.Folded > 0:
		return fmt.Sprintf("%dx %s", r.Folded+1, r.Label)
	case r.Copies > 1:
		return fmt.Sprintf("%dx %s", r.Copies, r.Label)
	}
	return r.Label
}

// Outcome is the answer's label, or says that there is none.
func (r *Rung) Outcome() string {
	if r.Answer == nil && r.Message.Role <= correlate.Repeat {
		return "no answer"
	}
	return r.Reply
}

// foldKeepAlives keeps the first of each gateway's run of answered keep-alives.
func (b *builder) foldKeepAlives() {
	runs := map[[2]int]*Rung{}
	b.ladder.Rungs = slices.DeleteFunc(b.ladder.Rungs, func(r *Rung) bool {
		if !r.Message.KeepAlive || r.Answer == nil || r.Failed || r.Copies > 1 || len(r.Marks) > 0 {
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
	var gateways []int
	for i := range hosts {
		if !slices.Contains(b.agents, i) {
			gateways = append(gateways, i)
		}
	}
	order := slices.Concat(gateways[:min(len(gateways), 1)], b.agents, gateways[min(len(gateways), 1):])
	if len(gateways) == 1 && len(b.agents) > 1 {
		order = slices.Concat(b.agents[:1], gateways, b.agents[1:])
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
