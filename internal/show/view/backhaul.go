package view

import (
	"encoding/hex"
	"slices"
	"strings"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/internal/model"
	"github.com/mgcpdump/mgcpdump/internal/session"
	"github.com/mgcpdump/mgcpdump/internal/text/escape"
	"github.com/mgcpdump/mgcpdump/internal/text/explain"
)

// How a PRI's backhaul is shown: on a ladder, and by decode.

// addBackhaul gives a message its explanation as its text, since its bytes are none.
func (b *builder) addBackhaul(m *model.Message) *Rung {
	label := "TCP: " + m.TCPStep.String()
	if m.Text = label; m.TCPStep == correlate.TCPCarried {
		decoded := explain.BackhaulOf(m.Raw)
		var lines []string
		for _, node := range decoded.Tree() {
			lines = append(lines, node.Text)
		}
		label, m.Text = decoded.Label(), strings.Join(lines, "\n")
	}
	from, to := "agent", "gateway"
	if m.FromGateway {
		from, to = to, from
	}
	rung := b.start(m, label, from, to)
	rung.Failed = slices.Contains([]correlate.TCPStep{correlate.TCPRefused, correlate.TCPReset, correlate.TCPSentAgain}, m.TCPStep)
	return rung
}

// borrowAddresses puts Q.931 between the hosts of the MGCP around it, where those would seem others: a log gives
// it no addresses, and on loopback only the ports tell hosts apart.
func borrowAddresses(flow []model.Message) {
	at := slices.IndexFunc(flow, func(m model.Message) bool { return m.Role == correlate.FirstCopy })
	for i := 0; at >= 0 && i < len(flow); i++ {
		m := &flow[i]
		if m.Role == correlate.FirstCopy {
			at = i
		} else if near := &flow[at]; m.Step == model.Backhauled && (m.Src == "" || m.Dst == "" || hostOf(m.Src) == hostOf(m.Dst)) {
			if m.Src, m.Dst = near.Src, near.Dst; near.FromGateway != m.FromGateway {
				m.Src, m.Dst = m.Dst, m.Src
			}
		}
	}
}

// PrintBackhaul prints one message of a backhaul.
func (p *Printer) PrintBackhaul(at *session.Place, raw string) error {
	m := explain.BackhaulOf(raw)
	switch p.style.Format {
	case JSON:
		return writeJSONLine(p.out, struct {
			placeFields
			*explain.Backhaul
			Hex      string `json:"hex,omitempty"`
			Redacted bool   `json:"redacted,omitempty"`
		}{fieldsOf(at), m, hex.EncodeToString([]byte(p.ifRaw(raw))), p.style.Redacted})
	case CSV:
		none := model.Value{Null: true}
		return p.csv.Write(model.Row{Cells: append(placeCells(at), none, model.Value{Text: m.Message}, none, none, model.Value{Text: m.Line()})})
	}
	if p.raw {
		return p.printRawBackhaul(at, m, raw)
	}
	p.line = append(p.appendPlace(p.line[:0], at), m.Line()...)
	p.out.Write(escape.Bytes(p.line))
	if p.verbose {
		for _, node := range m.Tree() {
			p.out.WriteString("\n    " + escape.Text(node.Text))
		}
		p.out.WriteByte('\n')
	}
	return p.out.WriteByte('\n')
}
