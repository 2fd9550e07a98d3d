package view

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/decode"
	"github.com/mgcpdump/mgcpdump/internal/model"
	"github.com/mgcpdump/mgcpdump/internal/session"
	"github.com/mgcpdump/mgcpdump/internal/text/escape"
	"github.com/mgcpdump/mgcpdump/internal/text/explain"
)

// This file prints messages as they were sent, for a reader who does not have the capture.

// AsSent sets whether the printer gives each message's own text.
func (p *Printer) AsSent(raw bool) *Printer {
	p.raw = raw
	return p
}

func (p *Printer) ifRaw(text string) string {
	if !p.raw {
		return ""
	}
	return text
}

// printRawHeading has the date and the zone, since a vendor will look for the message in a log.
func (p *Printer) printRawHeading(at *session.Place, remark string) {
	heading := fmt.Sprint(frameOrLine(at.InLog), " ", at.Frame)
	if p.showInput {
		heading = at.Input + " " + heading
	}
	if at.Timing != correlate.Untimed {
		heading += ", " + p.style.Local(at.Time).Format("2006-01-02 15:04:05.000000 MST")
	}
	heading += ", " + cmp.Or(model.AddrPortText(at.Src), "?") + " > " + cmp.Or(model.AddrPortText(at.Dst), "?")
	p.out.WriteString(p.style.paint(faint, "# "+escape.Text(heading+remark)) + "\n")
}

func (p *Printer) printRaw(at *session.Place, m *decode.Message) error {
	remark := ""
	if m.Cut {
		remark = ", cut short by the capture"
	}
	p.printRawHeading(at, remark)
	p.out.WriteString(escape.Message(m.Raw))
	if p.verbose {
		p.out.WriteString("#   " + strings.Join(Explained(m), "\n#   ") + "\n")
	}
	return p.out.WriteByte('\n')
}

func (p *Printer) printRawBackhaul(at *session.Place, m *explain.Backhaul, raw string) error {
	p.printRawHeading(at, ", "+m.Line())
	fmt.Fprintf(p.out, "% x\n", raw)
	if p.verbose {
		for _, node := range m.Tree() {
			p.out.WriteString("#   " + escape.Text(node.Text) + "\n")
		}
	}
	return p.out.WriteByte('\n')
}
