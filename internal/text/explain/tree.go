package explain

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/mgcpdump/mgcpdump/decode"
)

// Node is one line of a message's explanation, Depth levels in.
type Node struct {
	Depth int
	Text  string
}

type tree struct{ nodes []Node }

func (t *tree) addf(depth int, format string, args ...any) {
	t.nodes = append(t.nodes, Node{depth, fmt.Sprintf(format, args...)})
}

// gloss adds an item, and its meaning if that is known.
func (t *tree) gloss(depth int, item, meaning string) {
	if meaning != "" {
		item += ": " + meaning
	}
	t.nodes = append(t.nodes, Node{depth, item})
}

// Tree explains every field of a message.
func Tree(m *decode.Message) []Node {
	t, words := &tree{}, m.FirstLine()
	switch m.Kind {
	case decode.Command:
		t.gloss(0, words.Verb+" ("+m.Verb.Name()+")", verbWords[m.Verb])
		t.addf(0, "Transaction: %s", words.Transaction)
		t.addf(0, "Endpoint: %s%s", m.Endpoint, describeName(m))
		t.addf(0, "Version: %s", cmp.Or(words.Version, "none"))
	case decode.Response:
		meaning, _ := decode.CodeMeaning(m.Code, words.Package)
		t.addf(0, "Response %03d: %s", m.Code, meaning)
		t.addf(0, "Transaction: %s", words.Transaction)
	}
	for p := range m.Params() {
		if known, ok := parameters[p.Key]; ok {
			t.addf(0, "%s (%s): %s", p.Name, known.Name, cmp.Or(p.Value, "empty"))
		} else {
			t.addf(0, "%s (an extension): %s", p.Name, p.Value)
		}
		before := len(t.nodes)
		t.value(p)
		if len(t.nodes) == before && p.Key != decode.KeyOther {
			t.addf(1, "%s", parameters[p.Key].Meaning)
		}
	}
	t.spreadOut(m)
	for _, text := range decode.SplitSDP(m.Body) {
		t.description(text)
	}
	for _, problem := range m.Check() {
		t.addf(0, "Problem (%s): %s", problem.Code, problem)
	}
	return t.nodes
}

func describeName(m *decode.Message) string {
	switch local := m.Endpoint.Local; {
	case m.IsKeepAlive():
		return " (a keep-alive)"
	case m.Endpoint.IsGateway():
		return " (the gateway itself)"
	case strings.Contains(local, "$"), m.Verb == decode.CRCX && m.Endpoint.IsWildcard():
		return " (any one that is free)"
	case m.Endpoint.IsWildcard():
		return " (all that match)"
	}
	return ""
}

func (t *tree) value(p decode.Param) {
	switch p.Key {
	case decode.KeyRequestedEvents, decode.KeyPersistentEvents:
		t.requested(1, decode.ParseRequestedEvents(p.Value))
	case decode.KeyObservedEvents, decode.KeySignals, decode.KeyDetectEvents, decode.KeyEventStates:
		t.events(1, slices.Collect(decode.Events(p.Value)))
	case decode.KeyLocalOptions, decode.KeyCapabilities:
		t.options(p.Value)
	case decode.KeyDigitMap:
		for _, pattern := range decode.ParseDigitMap(p.Value) {
			t.addf(1, "pattern %s", pattern)
		}
	case decode.KeyCounters, decode.KeyLocalMetrics, decode.KeyRemoteMetrics:
		for _, metric := range decode.ParseMetrics(p.Value) {
			t.addf(1, "%s: %d", cmp.Or(counterWords[strings.ToUpper(metric.Name)], metric.Name), metric.Value)
		}
	case decode.KeyRequestedInfo, decode.KeyBulkInfo:
		for item := range decode.Events(p.Value) {
			name, _, _ := strings.Cut(item.Text, "(")
			t.gloss(1, item.Text, cmp.Or(parameters[decode.ParseKey(name)].Name, descriptionCodes[strings.ToUpper(name)]))
		}
	case decode.KeyNotifiedEntity, decode.KeyRedirect, decode.KeyRedirectList:
		for _, entity := range decode.ParseEntityList(p.Value) {
			t.addf(1, "the agent at %s, port %d", entity.Host, cmp.Or(entity.Port, 2727))
		}
	default:
		if meaning := plainValue(p); meaning != "" {
			t.addf(1, "%s", meaning)
		}
	}
}

func plainValue(p decode.Param) string {
	switch p.Key {
	case decode.KeyMode:
		return modeWords[decode.ParseMode(p.Value)]
	case decode.KeyRestartMethod:
		return restartWords[decode.ParseRestartMethod(p.Value)]
	case decode.KeyReason:
		reason, _ := decode.ParseReason(p.Value)
		return decode.ReasonMeaning(reason.Code)
	case decode.KeyLockstepTime:
		if seconds, ok := p.LockstepTime(); ok && seconds > 0 {
			return fmt.Sprintf("report lockstep after %d s", seconds)
		}
	case decode.KeyQuarantine:
		q, _ := decode.ParseQuarantine(p.Value)
		mode := "step: one Notify, then wait for a new request"
		held := "processed"
		if q.Loop {
			mode = "loop: any number of Notifies"
		}
		if q.Discard {
			held = "discarded"
		}
		return mode + "; events held back are " + held
	}
	return ""
}

func (t *tree) requested(depth int, events []decode.RequestedEvent) {
	for _, event := range events {
		meaning := eventWord(event.Event)
		if strings.HasPrefix(event.Name, "[") {
			meaning = "any of these keys"
		}
		t.gloss(depth, fullName(event.Event), meaning)
		for _, action := range event.Actions {
			t.gloss(depth+1, "action "+action.Name, actionWords[strings.ToUpper(action.Name)])
			if embedded := action.Embedded; embedded != nil {
				t.requested(depth+2, embedded.Events)
				t.events(depth+2, embedded.Signals)
				if len(embedded.DigitMap) > 0 {
					t.addf(depth+2, "digit map %s", strings.Join(embedded.DigitMap, " | "))
				}
			}
		}
		if event.Extra != "" {
			t.addf(depth+1, "with %s", event.Extra)
		}
	}
}

func fullName(event decode.Event) string {
	name, _, _ := strings.Cut(event.Text, "(")
	return name
}

func (t *tree) events(depth int, events []decode.Event) {
	for _, event := range events {
		meaning := eventWord(event)
		if digits := event.Digits(); digits != "" {
			meaning = "dialled " + digits
		} else if event.Is("D", "T") {
			meaning = "the digit timer ran out"
		}
		t.gloss(depth, fullName(event), meaning)
		for _, param := range decode.ParseEventParams(event.Args) {
			text, meaning := strings.TrimPrefix(param.Name+"="+param.Value, "="), ""
			if event.Procedure() != decode.NoProcedure {
				reason, _ := decode.LookupVBDReason(param.Value)
				meaning = map[string]string{
					"rc": reason.Meaning, "codec": "the codec now in use", "coord": "how the two ends switch", "dir": "where the signal came from",
				}[strings.ToLower(param.Name)]
			}
			t.gloss(depth+1, text, meaning)
		}
	}
}

var faxMethodWords = [...]string{
	decode.OtherFaxMethod: "a vendor's method", decode.FaxT38: "the agent switches to T.38, if the far end offers it",
	decode.FaxT38Loose: "the agent switches to T.38, offered or not", decode.FaxGateway: "the gateway decides",
	decode.FaxOff: "no special handling",
}

func (t *tree) options(value string) {
	for _, option := range decode.ParseOptions(value) {
		name := strings.ToLower(option.Name)
		t.addf(1, "%s: %s", cmp.Or(optionWords[name], option.Name), option.Text)
		switch name {
		case "a":
			for _, codec := range decode.ParseCodecs(value) {
				if codec.VBD || codec.Fmtp != "" {
					t.addf(2, "%s%s", codec.Name, formatNotes(codec.VBD, codec.Fmtp))
				}
			}
		case "fxr/fx":
			for _, method := range decode.ParseFaxOptions(option.Text) {
				t.gloss(2, method.Text, faxMethodWords[method.Method])
			}
		}
	}
}

func formatNotes(vbd bool, fmtp string) (notes string) {
	if vbd {
		notes = ", for voiceband data"
	}
	if fmtp != "" {
		notes += ", format " + fmtp
	}
	return notes
}

// spreadOut shows what lists and maps say of each endpoint.
func (t *tree) spreadOut(m *decode.Message) {
	if selection, ok := m.Selection(); ok {
		t.addf(0, "Selected endpoints: %s", cmp.Or(strings.Join(slices.Concat(selection.Names, selection.Patterns), ", "), "none"))
	}
	entries, _ := m.BulkReport()
	if len(entries) > 0 {
		t.addf(0, "Audited endpoints: %d", len(entries))
	}
	for _, entry := range entries {
		var parts []string
		if entry.Connections >= 0 {
			parts = append(parts, fmt.Sprintf("connections %d", entry.Connections))
		}
		for _, mode := range entry.Modes {
			parts = append(parts, mode.String())
		}
		if entry.State != 0 {
			parts = append(parts, "state "+string(rune(entry.State)))
		}
		t.gloss(1, entry.Endpoint, strings.Join(parts, ", "))
	}
}

func (t *tree) description(text string) {
	var sdp decode.SDP
	sdp.Parse(text)
	t.addf(0, "Session description")
	for i := range sdp.Media {
		media := &sdp.Media[i]
		t.addf(1, "%s at %s port %d, over %s %s", media.Type, cmp.Or(media.Host, "no address"), media.Port, media.Proto, media.Direction)
		for _, format := range media.Formats {
			if format.PT >= 0 {
				t.addf(2, "payload type %d: %s%s", format.PT, cmp.Or(format.Codec, "not named"), formatNotes(format.VBD, format.Fmtp))
			}
		}
		if o := media.T38; media.IsT38() {
			t.addf(2, "T.38 version %d, up to %d bit/s, %s, error correction %s",
				o.Version, o.MaxBitRate, cmp.Or(o.RateManagement, "rate management not given"), cmp.Or(o.ErrorCorrection, "not given"))
		}
	}
	for _, c := range sdp.Capabilities {
		t.addf(1, "capable of, but not using: %s %s %s", c.Type, c.Proto, c.Formats)
		for _, param := range c.Params {
			t.addf(2, "%s", param)
		}
	}
	if sdp.Preferred != "" {
		t.addf(1, "prefers %s to voiceband data", sdp.Preferred)
	}
}

// descriptionCodes are what F: may ask for beside parameters.
var descriptionCodes = map[string]string{"LC": "the local description", "RC": "the remote description"}
