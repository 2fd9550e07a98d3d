package explain

import (
	"slices"
	"strings"

	"github.com/mgcpdump/mgcpdump/decode"
)

// Fields is a message as "decode --format json" gives it.
type Fields struct {
	Transaction uint32      `json:"transaction"`
	Verb        string      `json:"verb,omitempty"`
	Endpoint    string      `json:"endpoint,omitempty"`
	Version     string      `json:"version,omitempty"`
	Code        *int        `json:"code,omitempty"`
	Package     string      `json:"package,omitempty"`
	Comment     string      `json:"comment,omitempty"`
	Meaning     string      `json:"meaning,omitempty"`
	Cut         bool        `json:"cut,omitempty"`
	Params      []param     `json:"params"`
	Selected    []string    `json:"selected,omitzero"`
	Audit       []audit     `json:"audit,omitempty"`
	Codecs      []codec     `json:"codecs,omitempty"`
	Events      []event     `json:"events,omitzero"`
	SDP         []described `json:"sdp"`
	Problems    []problem   `json:"problems"`
}

type param struct {
	Name    string `json:"name"`
	Value   string `json:"value"`
	Decoded value  `json:"decoded,omitzero"`
}

// value holds whichever form fits the parameter.
type value struct {
	Number   *int             `json:"number,omitempty"`
	Meaning  string           `json:"meaning,omitempty"`
	Items    []string         `json:"items,omitempty"`
	Events   []event          `json:"events,omitempty"`
	Options  []option         `json:"options,omitempty"`
	Counters map[string]int64 `json:"counters,omitempty"`
	Entities []entity         `json:"entities,omitempty"`
	Ranges   [][2]uint32      `json:"ranges,omitempty"`
}

type event struct {
	Package    string            `json:"package"`
	Name       string            `json:"name"`
	Connection string            `json:"connection,omitempty"`
	Args       []string          `json:"args"`
	Params     map[string]string `json:"params"`
	Actions    []action          `json:"actions,omitempty"`
}

type action struct {
	Name     string   `json:"name"`
	Events   []event  `json:"events,omitempty"`
	Signals  []event  `json:"signals,omitempty"`
	DigitMap []string `json:"digit_map,omitempty"`
}

type option struct {
	Name   string   `json:"name"`
	Values []string `json:"values"`
}

type entity struct {
	Local string `json:"local,omitempty"`
	Host  string `json:"host"`
	Port  uint16 `json:"port,omitempty"`
}

type audit struct {
	Endpoint    string   `json:"endpoint"`
	Connections *int     `json:"connections,omitempty"`
	Modes       []string `json:"modes,omitzero"`
	State       string   `json:"state,omitempty"`
}

type codec struct {
	Name string `json:"name"`
	VBD  bool   `json:"vbd"`
	Fmtp string `json:"fmtp,omitempty"`
}

type described struct {
	Media        []media  `json:"media"`
	Capabilities []string `json:"capabilities,omitempty"`
	Preferred    string   `json:"pmft,omitempty"`
}

type media struct {
	Type      string   `json:"type"`
	Address   string   `json:"address,omitempty"`
	Port      int      `json:"port"`
	Proto     string   `json:"proto"`
	Direction string   `json:"direction,omitempty"`
	Formats   []format `json:"formats"`
	T38       *t38     `json:"t38,omitempty"`
}

type format struct {
	PT    *int   `json:"pt,omitempty"`
	Codec string `json:"codec"`
	VBD   bool   `json:"vbd"`
	Fmtp  string `json:"fmtp,omitempty"`
}

type t38 struct {
	Version         int    `json:"version"`
	MaxBitRate      int    `json:"max_bit_rate,omitempty"`
	MaxBuffer       int    `json:"max_buffer,omitempty"`
	MaxDatagram     int    `json:"max_datagram,omitempty"`
	RateManagement  string `json:"rate_management,omitempty"`
	ErrorCorrection string `json:"error_correction,omitempty"`
	FillBitRemoval  bool   `json:"fill_bit_removal,omitempty"`
	TranscodingMMR  bool   `json:"transcoding_mmr,omitempty"`
	TranscodingJBIG bool   `json:"transcoding_jbig,omitempty"`
}

type problem struct {
	Code    string `json:"code"`
	Message string `json:"message"`
}

// FieldsOf decodes every value of a message.
func FieldsOf(m *decode.Message) Fields {
	words := m.FirstLine()
	f := Fields{
		Transaction: m.Transaction, Verb: strings.ToUpper(words.Verb), Endpoint: m.Endpoint.String(), Version: words.Version,
		Package: words.Package, Comment: words.Comment, Cut: m.Cut, Params: []param{}, SDP: []described{}, Problems: []problem{},
	}
	if m.Kind == decode.Response {
		f.Code = new(m.Code)
		f.Meaning, _ = decode.CodeMeaning(m.Code, words.Package)
	}
	for p := range m.Params() {
		f.Params = append(f.Params, param{p.Name, p.Value, valueOf(p)})
	}
	if selection, ok := m.Selection(); ok {
		f.Selected = append(append([]string{}, selection.Names...), selection.Patterns...)
	}
	entries, _ := m.BulkReport()
	for _, entry := range entries {
		f.Audit = append(f.Audit, auditOf(entry))
	}
	for _, c := range decode.ParseCodecs(m.Value(decode.KeyLocalOptions)) {
		f.Codecs = append(f.Codecs, codec{c.Name, c.VBD, c.Fmtp})
	}
	if m.Has(decode.KeyObservedEvents) {
		f.Events = eventsOf(slices.Collect(decode.Events(m.Value(decode.KeyObservedEvents))))
	}
	for _, text := range decode.SplitSDP(m.Body) {
		f.SDP = append(f.SDP, describedOf(text))
	}
	for _, p := range m.Check() {
		f.Problems = append(f.Problems, problem{p.Code.String(), p.String()})
	}
	return f
}

func valueOf(p decode.Param) (v value) {
	switch p.Key {
	case decode.KeyRequestedEvents, decode.KeyPersistentEvents:
		v.Events = requestedOf(decode.ParseRequestedEvents(p.Value))
	case decode.KeyObservedEvents, decode.KeySignals, decode.KeyDetectEvents, decode.KeyEventStates:
		v.Events = eventsOf(slices.Collect(decode.Events(p.Value)))
	case decode.KeyLocalOptions, decode.KeyCapabilities, decode.KeyBearer, decode.KeyPackageList:
		for _, o := range decode.ParseOptions(p.Value) {
			v.Options = append(v.Options, option{o.Name, append([]string{}, o.Values...)})
		}
	case decode.KeyCounters, decode.KeyLocalMetrics, decode.KeyRemoteMetrics:
		v.Counters = map[string]int64{}
		for _, metric := range decode.ParseMetrics(p.Value) {
			v.Counters[metric.Name] = metric.Value
		}
	case decode.KeyNotifiedEntity, decode.KeyRedirect, decode.KeyRedirectList:
		for _, e := range decode.ParseEntityList(p.Value) {
			v.Entities = append(v.Entities, entity{e.Local, e.Host, e.Port})
		}
	case decode.KeyResponseAck:
		ranges, _ := decode.AppendAcks(nil, p.Value)
		for _, r := range ranges {
			v.Ranges = append(v.Ranges, [2]uint32{r.First, r.Last})
		}
	case decode.KeyDigitMap:
		v.Items = decode.ParseDigitMap(p.Value)
	case decode.KeyRequestedInfo, decode.KeyBulkInfo, decode.KeyRedirectEndpoints,
		decode.KeyBulkEndpoints, decode.KeyBulkNames, decode.KeyBulkInstances, decode.KeyQuarantine:
		v.Items = decode.SplitList(p.Value)
	case decode.KeyRestartDelay, decode.KeyMaxDatagram, decode.KeyBulkMax, decode.KeyLockstepTime:
		if n, ok := p.Number(); ok {
			v.Number = &n
		}
	case decode.KeyReason:
		if reason, ok := decode.ParseReason(p.Value); ok {
			v.Number = &reason.Code
		}
	}
	v.Meaning = plainValue(p)
	return v
}

func eventOf(e decode.Event, params string) event {
	out := event{Package: e.Package, Name: e.Name, Connection: e.Connection, Args: []string{}, Params: map[string]string{}}
	for _, p := range decode.ParseEventParams(params) {
		if p.Name == "" {
			out.Args = append(out.Args, p.Value)
		} else {
			out.Params[strings.ToLower(p.Name)] = p.Value
		}
	}
	return out
}

func eventsOf(events []decode.Event) []event {
	list := []event{}
	for _, e := range events {
		list = append(list, eventOf(e, e.Args))
	}
	return list
}

func requestedOf(events []decode.RequestedEvent) (list []event) {
	for _, requested := range events {
		e := eventOf(requested.Event, requested.Extra)
		for _, a := range requested.Actions {
			out := action{Name: a.Name}
			if a.Embedded != nil {
				out.Events, out.Signals, out.DigitMap = requestedOf(a.Embedded.Events), eventsOf(a.Embedded.Signals), a.Embedded.DigitMap
			}
			e.Actions = append(e.Actions, out)
		}
		list = append(list, e)
	}
	return list
}

func auditOf(entry decode.AuditEntry) audit {
	out := audit{Endpoint: entry.Endpoint}
	if entry.Connections >= 0 {
		out.Connections = &entry.Connections
	}
	if entry.Modes != nil {
		out.Modes = []string{}
	}
	for _, mode := range entry.Modes {
		out.Modes = append(out.Modes, mode.String())
	}
	if entry.State != 0 {
		out.State = string(rune(entry.State))
	}
	return out
}

func describedOf(text string) described {
	var sdp decode.SDP
	sdp.Parse(text)
	d := described{Media: []media{}, Preferred: sdp.Preferred}
	for i := range sdp.Media {
		m := &sdp.Media[i]
		out := media{Type: m.Type, Address: m.Host, Port: m.Port, Proto: m.Proto, Direction: m.Direction.String(), Formats: []format{}}
		for _, f := range m.Formats {
			added := format{Codec: f.Codec, VBD: f.VBD, Fmtp: f.Fmtp}
			if f.PT >= 0 {
				added.PT = &f.PT
			}
			out.Formats = append(out.Formats, added)
		}
		if m.IsT38() {
			out.T38 = new(t38(m.T38))
		}
		d.Media = append(d.Media, out)
	}
	for _, c := range sdp.Capabilities {
		d.Capabilities = append(d.Capabilities, c.Type+" "+c.Proto+" "+c.Formats)
	}
	return d
}
