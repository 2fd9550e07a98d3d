package view

import (
	"bufio"
	"cmp"
	"fmt"
	"net/netip"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/decode"
	"github.com/mgcpdump/mgcpdump/internal/model"
	"github.com/mgcpdump/mgcpdump/internal/session"
	"github.com/mgcpdump/mgcpdump/internal/text/escape"
	"github.com/mgcpdump/mgcpdump/internal/text/explain"
)

// Printer prints messages for the decode command.
type Printer struct {
	style     Style
	verbose   bool
	raw       bool
	showInput bool
	out       *bufio.Writer
	csv       RowWriter
	line      []byte

	second     int64 // the stamp up to its second is kept, since formatting one is slow
	secondText []byte
}

var messageColumns = TextColumns("input", "frame", "time", "src", "dst", "transaction", "verb", "endpoint", "code", "text")

// NewPrinter returns a Printer. showInput names the file on each line.
func NewPrinter(out *bufio.Writer, style Style, verbose, showInput bool) *Printer {
	p := &Printer{style: style, verbose: verbose, showInput: showInput, out: out, second: -1}
	switch style.Format {
	case CSV:
		p.csv = NewRowWriter(out, style, AllColumns, messageColumns)
	case Table:
		SayRedacted(out, style)
	}
	return p
}

// Flush writes out what has been printed.
func (p *Printer) Flush() error {
	if p.csv != nil {
		return cmp.Or(p.csv.Close(), p.out.Flush())
	}
	return p.out.Flush()
}

// Print prints one message.
func (p *Printer) Print(at *session.Place, m *decode.Message) error {
	switch p.style.Format {
	case JSON:
		return p.printJSON(at, m)
	case CSV:
		return p.csv.Write(model.Row{Cells: append(placeCells(at), []model.Value{
			{Kind: model.Integer, Integer: int64(m.Transaction)}, {Text: m.FirstLine().Verb}, {Text: m.Endpoint.String()},
			{Kind: model.Integer, Integer: int64(m.Code), Null: m.Kind != decode.Response}, {Text: m.Raw},
		}...)})
	}
	if p.raw {
		return p.printRaw(at, m)
	}
	p.line = explain.AppendLine(p.appendPlace(p.line[:0], at), m)
	if m.Code >= 400 && p.style.Color {
		p.out.WriteString(p.style.paint(red, escape.Text(string(p.line))))
	} else {
		p.out.Write(escape.Bytes(p.line))
	}
	if p.verbose {
		for _, line := range Explained(m) {
			p.out.WriteString("\n    " + line)
		}
		p.out.WriteByte('\n')
	}
	return p.out.WriteByte('\n')
}

func (p *Printer) appendPlace(line []byte, at *session.Place) []byte {
	if p.showInput {
		line = append(append(line, at.Input...), ':')
	}
	line = p.appendTime(append(strconv.AppendInt(line, at.Frame, 10), ' '), at)
	return append(appendAddr(append(appendAddr(line, at.Src), " > "...), at.Dst), ": "...)
}

func placeCells(at *session.Place) []model.Value {
	return append(make([]model.Value, 0, len(messageColumns)), []model.Value{
		{Text: at.Input}, {Kind: model.Integer, Integer: at.Frame}, {Kind: model.Time, Integer: at.Time, Null: at.Timing == correlate.Untimed},
		{Text: model.AddrPortText(at.Src)}, {Text: model.AddrPortText(at.Dst)},
	}...)
}

// Heading says where and when a stored message was seen.
func Heading(o *model.Overview, style Style, m *model.Message) string {
	in := o.Inputs[m.Input]
	text := fmt.Sprint(citedAs(in), " ", m.Frame)
	if len(o.Inputs) > 1 {
		text = filepath.Base(in.Path) + " " + text
	}
	if m.Timing != correlate.Untimed {
		text += ", " + style.Clock(m.Time)
	}
	return escape.Text(text + ", " + cmp.Or(m.Src, "?") + " > " + cmp.Or(m.Dst, "?"))
}

// Explained returns the tree of a message's fields, indented and escaped.
func Explained(m *decode.Message) (lines []string) {
	for _, node := range explain.Tree(m) {
		lines = append(lines, strings.Repeat("  ", node.Depth)+escape.Text(node.Text))
	}
	return lines
}

func (p *Printer) appendTime(line []byte, at *session.Place) []byte {
	if at.Timing == correlate.Untimed {
		return line
	}
	if second := at.Time / 1e9; second != p.second {
		p.second, p.secondText = second, p.style.Local(at.Time).AppendFormat(p.secondText[:0], "15:04:05.")
	}
	line = append(line, p.secondText...)
	for unit := int64(1e8); unit >= 1e3; unit /= 10 {
		line = append(line, byte('0'+at.Time/unit%10))
	}
	return append(line, ' ')
}

func appendAddr(line []byte, addr netip.AddrPort) []byte {
	if addr.IsValid() && addr.Port() != 0 {
		return addr.AppendTo(line)
	}
	return append(line, cmp.Or(model.AddrPortText(addr), "?")...)
}

// placeFields start each line of JSON.
type placeFields struct {
	Input string  `json:"input"`
	Frame int64   `json:"frame"`
	Time  *string `json:"time"`
	Src   *string `json:"src"`
	Dst   *string `json:"dst"`
}

func fieldsOf(at *session.Place) placeFields {
	fields := placeFields{at.Input, at.Frame, nil, textOrNull(model.AddrPortText(at.Src)), textOrNull(model.AddrPortText(at.Dst))}
	if at.Timing != correlate.Untimed {
		fields.Time = new(Stamp(at.Time))
	}
	return fields
}

func (p *Printer) printJSON(at *session.Place, m *decode.Message) error {
	return writeJSONLine(p.out, struct {
		placeFields
		explain.Fields
		Text     string `json:"text,omitempty"`
		Redacted bool   `json:"redacted,omitempty"`
	}{fieldsOf(at), explain.FieldsOf(m), p.ifRaw(m.Raw), p.style.Redacted})
}

func writeJSONLine[T any](out *bufio.Writer, record T) error {
	line, err := escape.JSON(record, "")
	if err == nil {
		_, err = out.Write(line)
	}
	return err
}
