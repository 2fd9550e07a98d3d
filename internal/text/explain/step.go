package explain

import (
	"strings"

	"github.com/mgcpdump/mgcpdump/decode"
)

// AppendStep appends what a command does to its endpoint, in plain words.
func AppendStep(out []byte, m *decode.Message) []byte {
	w := words{out: out, start: len(out)}
	switch m.Verb {
	case decode.NTFY:
		w.notify(m)
	case decode.RQNT:
		w.request(m)
		if len(w.out) == w.start {
			w.add("new request, for no events")
		}
	case decode.CRCX:
		w.connection("connection made", m)
	case decode.MDCX:
		w.connection("connection changed", m)
	case decode.DLCX:
		w.deletion(m)
	case decode.RSIP:
		method := m.Value(decode.KeyRestartMethod)
		w.add("reports ", method)
		if words := restartWords[decode.ParseRestartMethod(method)]; words != "" {
			w.out = append(append(w.out, ": "...), words...)
		}
	case decode.AUEP, decode.AUCX:
		w.add("audited")
		if asked := m.Value(decode.KeyRequestedInfo) + m.Value(decode.KeyBulkInfo); asked != "" {
			w.out = append(append(w.out, " for "...), asked...)
		}
	case decode.EPCF:
		w.add("configured")
	default:
		w.add(m.FirstLine().Verb)
	}
	if m.Kind == decode.Command && !m.FromGateway() {
		w.settings(m)
	}
	return w.out[:min(len(w.out), w.start+400)]
}

// words builds a list of clauses.
type words struct {
	out   []byte
	start int
}

func (w *words) add(parts ...string) {
	if len(w.out) > w.start {
		w.out = append(w.out, "; "...)
	}
	for _, part := range parts {
		w.out = append(w.out, part...)
	}
}

func eventWord(event decode.Event) string {
	if word, known := eventWords[event.Name]; known {
		return word
	}
	return eventWords[strings.ToLower(event.Name)]
}

func (w *words) notify(m *decode.Message) {
	if m.IsKeepAlive() {
		w.add("keep-alive")
		return
	}
	dialling := false
	for event := range decode.Events(m.Value(decode.KeyObservedEvents)) {
		digits, step := event.Digits(), event.Transition()
		switch {
		case digits != "" && dialling:
			w.out = append(w.out, digits...)
		case digits != "":
			w.add("dialled ", digits)
		case event.Is("D", "T"):
			if !dialling {
				w.add("no more digits")
			}
		case step.Procedure != decode.NoProcedure:
			w.add(event.Name, " ", step.Phase.String(), " (", eventWord(event), ")")
			if reason, known := decode.LookupVBDReason(step.Reason); known {
				w.out = append(append(w.out, " on "...), reason.Meaning...)
			}
		case eventWord(event) != "":
			w.add(eventWord(event))
		default:
			w.add("reports ", event.Text)
		}
		dialling = digits != ""
	}
}

func (w *words) request(m *decode.Message) {
	for signal := range decode.Events(m.Value(decode.KeySignals)) {
		if word := eventWord(signal); word != "" {
			w.add("given ", word)
		} else {
			w.add("given the signal ", signal.Name)
		}
	}
	separator := ""
	for event := range decode.Events(m.Value(decode.KeyRequestedEvents)) {
		if separator == "" {
			w.add("asked to report ")
		}
		word := event.Name
		if strings.HasPrefix(word, "[") || event.Package == "D" {
			word = "digits"
		} else if len(word) == 2 && eventWord(event) != "" {
			word = eventWord(event)
		}
		w.out, separator = append(append(w.out, separator...), word...), ", "
	}
	if q, _ := decode.ParseQuarantine(m.Value(decode.KeyQuarantine)); q.Loop {
		w.out = append(w.out, " (loop mode)"...)
	}
}

func (w *words) connection(what string, m *decode.Message) {
	w.add(what)
	if mode := m.Value(decode.KeyMode); mode != "" {
		w.out = append(append(w.out, ", "...), mode...)
	}
	if codecs, _ := decode.OptionText(m.Value(decode.KeyLocalOptions), "a"); codecs != "" {
		w.out = append(append(w.out, ", "...), codecs...)
	}
	if strings.Contains(m.Body, "m=image") {
		w.out = append(w.out, ", far end on T.38"...)
	} else if m.Body != "" {
		w.out = append(w.out, ", far end described"...)
	}
	w.request(m)
}

func (w *words) deletion(m *decode.Message) {
	switch reason, _ := decode.ParseReason(m.Value(decode.KeyReason)); {
	case m.FromGateway() && reason.Code != 0:
		w.add("the gateway deleted the connection: ", decode.ReasonMeaning(reason.Code), " (", m.Value(decode.KeyReason), ")")
	case m.FromGateway():
		w.add("the gateway deleted the connection")
	case m.Has(decode.KeyCallID) || m.Has(decode.KeyConnectionID):
		w.add("connection deleted")
	default:
		w.add("all connections deleted")
	}
	w.request(m)
}

func (w *words) settings(m *decode.Message) {
	for _, setting := range [...]struct {
		key  decode.Key
		text string
	}{
		{decode.KeyNotifiedEntity, "agent set to "}, {decode.KeyRedirect, "redirected to "}, {decode.KeyRedirectList, "agent list set to "},
		{decode.KeyLockstepTime, "lockstep timer set to "}, {decode.KeyReset, "told to "},
	} {
		if m.Has(setting.key) {
			w.add(setting.text, m.Value(setting.key))
		}
	}
}
