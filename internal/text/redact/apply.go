package redact

import (
	"encoding/json"
	"fmt"
	"net/netip"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/mgcpdump/mgcpdump/decode"
	"github.com/mgcpdump/mgcpdump/internal/text/explain"
)

// Value is a text to redact, with what some classes need beside it.
type Value struct {
	Text            string
	Command, Detail string // for a Step, the message that it tells of, and what it adds to that
	Input           int64  // for a FileName, the number of its input
}

// Apply redacts a value. In a sentence, a host without dots is masked unless its name has been met.
func (r *Redactor) Apply(class Class, v Value) string {
	switch class {
	case Harmless:
		return v.Text
	case Prose, Address:
		return r.Text(v.Text)
	case ProseInJSON:
		return jsonString.ReplaceAllStringFunc(v.Text, r.quoted)
	case FreeText:
		return r.freeText(v.Text)
	case GatewayName:
		return r.Host(Gateway, v.Text)
	case AgentName:
		return r.Host(Agent, v.Text)
	case SiteName:
		return r.Host(site, v.Text)
	case SitePrefix:
		prefix, _ := netip.ParsePrefix(v.Text) // what is none gets no stand-in
		return r.Site(prefix).String()
	case Endpoint:
		return r.endpoint(v.Text)
	case Entities:
		return r.entities(v.Text)
	case ID:
		return r.ids(v.Text)
	case Terms:
		return terms(v.Text)
	case Counters:
		return counters(v.Text)
	case LegCounters:
		local, list, _ := strings.Cut(v.Text, ": ")
		return r.local(local) + ": " + counters(list)
	case PhoneNumber:
		return Number(v.Text)
	case Signalling:
		return r.Message(v.Text)
	case Step:
		return r.step(v)
	case BackhaulBytes:
		return r.Backhaul(v.Text)
	case BackhaulHex:
		return r.storedBackhaul(v.Text)
	case BackhaulStep:
		return r.backhaulStep(v)
	case FileName:
		return r.told(inputFile, InputName(v.Input, v.Text), v.Text)
	}
	return ""
}

// step words a step again from its redacted command.
func (r *Redactor) step(v Value) string {
	if v.Command == "" || v.Text == "" {
		return r.Text(v.Text)
	}
	var m decode.Message
	m.Parse(r.Message(v.Command), false)
	return strings.TrimSuffix(string(explain.AppendStep(nil, &m))+": "+r.Text(v.Detail), ": ")
}

// jsonString includes the colon after a key.
var jsonString = regexp.MustCompile(`"(?:[^"\\]|\\.)*":?`)

func (r *Redactor) quoted(literal string) string {
	if strings.HasSuffix(literal, ":") {
		return literal
	}
	var text string
	_ = json.Unmarshal([]byte(literal), &text) // what cannot be read is withheld
	encoded, _ := json.Marshal(r.Text(text))
	return string(encoded)
}

// Notes returns a function that redacts a note, which may start with the path of one of these inputs.
func (r *Redactor) Notes(paths map[int64]string) func(string) string {
	numbers := map[string]int64{}
	for number, path := range paths {
		numbers[path] = max(number, numbers[path])
	}
	return func(note string) string {
		for at := range len(note) {
			if note[at] != ':' {
				continue
			}
			if number, known := numbers[note[:at]]; known {
				return InputName(number, note[:at]) + r.Text(note[at:])
			}
		}
		return r.Text(note)
	}
}

// InputName hides a file's name, which often holds a customer's or a host's.
func InputName(number int64, path string) string {
	extension := filepath.Ext(path)
	if !slices.Contains([]string{".pcap", ".pcapng", ".log", ".txt", ".gz"}, extension) {
		extension = ""
	}
	return fmt.Sprintf("input%d%s", number+1, extension)
}
