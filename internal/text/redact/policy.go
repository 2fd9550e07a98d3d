package redact

import (
	"encoding/json"
	"fmt"
	"net/netip"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
)

// Class is what a column or field may give away, and so how it is redacted.
type Class uint8

// The classes.
const (
	// Unclassed is whatever the policy lacks. Its text is withheld.
	Unclassed Class = iota
	Harmless        // numbers, times, our own words and the protocol's
	Withheld
	Prose // may mention hosts and addresses
	Address
	GatewayName
	AgentName
	PhoneNumber
	Signalling // an MGCP message
	Step       // a command in words
	FileName
	SiteName
	SitePrefix
	ProseInJSON // in its strings; its keys and numbers stay
)

// policy classes every column of the database's tables, every column of the lists
// that are shipped, and every field of a datagram. Tests fail on one that it lacks.
var policy = map[string]map[Class]string{
	// The tables.
	"run": {
		Harmless: `id first last clock frames messages duplicates transactions retransmissions unanswered calls endpoints gateways
			cut unmatched untimed coarse evicted dropped streams unread_lines partial_inputs waiting media_skipped`,
	},
	"input": {Harmless: "id format size sha256 frames first last is_log", FileName: "path", Withheld: "full_path"},
	"note":  {Harmless: "id time", Prose: "text"},
	"way":   {Harmless: "id time", Address: "src dst src_host dst_host"},
	"state": {Harmless: "id text service hook notification carrying connections doing known"},
	"gateway": {
		Harmless:    "id first_seen last_seen transactions errors retransmissions unanswered",
		GatewayName: "name", Address: "addresses agents address",
	},
	"endpoint": {Harmless: "id local gateway named state request_mode last_seen ordinal", Prose: "name entity entity_list"},
	"cover":    {Harmless: "selection first last time"},
	"txn": {
		Harmless: `id seq time input frame way flags gateway endpoint connection verb number state method selection
			code answer_seq answer_time answer_input answer_frame answer_way`,
		Prose: "scope", Step: "event", Signalling: "text answer_text",
	},
	"message": {Harmless: "seq txn time input frame way flags role number", Signalling: "text"},
	"step":    {Harmless: "id endpoint txn connection seq time input frame way flags state kind", Step: "event", Prose: "detail"},
	"connection": {
		Harmless: "id call endpoint start end flags mode cause cause_code media_sent media_received media_lost media_jitter",
		Prose:    "name call_name codec counters metrics", Address: "local remote ports",
	},
	"call": {
		Harmless:    "id start answered end flags outcome outcome_code clearer fax_reached fax_method fax_result fax_speed fax_pages merged",
		PhoneNumber: "digits caller", Prose: "cleared_by",
	},
	"finding": {
		Harmless: "id rule severity state state_code gateway_id start end blame inferred occurrences connections incident",
		Prose:    "gateway summary advice cause culprit", ProseInJSON: "endpoints evidence", Address: "gateway_address",
	},
	"incident": {
		Harmless: "id cause culprit_kind confidence severity state_code start end merged calls_failed calls_dropped findings",
		Prose:    "culprit title summary reasoning advice", ProseInJSON: "evidence gateways broken victims",
	},
	"harm":    {Harmless: "call incident outcome_code"},
	"failure": {Harmless: "call kind verb code cause_code dialled gateway txn input frame", Address: "agent", Prose: "reason"},
	"site":    {Harmless: "run", SiteName: "name", SitePrefix: "prefix"},
	"change":  {Harmless: "id time kind row"},

	// The lists.
	"transactions": {
		Harmless:    "id time verb code latency_ms retransmissions call_id transaction_id frame answer_frame",
		GatewayName: "gateway", Prose: "endpoint", Address: "agent src dst gateway_address", Withheld: "input", Step: "event",
	},
	"calls": {
		Harmless:    "id start end outcome setup_s duration_s codecs fax_method fax_result fax_speed fax_pages incident_id failure_frame",
		PhoneNumber: "digits caller", Prose: "legs cleared_by counters metrics call_names reason", Withheld: "failure_input",
	},
	"findings": {
		Harmless:    "id rule severity start end advice state inferred occurrences incident_id",
		GatewayName: "gateway", Prose: "summary cause endpoints", Address: "gateway_address",
	},
	"incidents": {
		Harmless: "id cause confidence severity start end findings calls_failed calls_dropped state merged_into",
		Prose:    "culprit title summary reasoning advice gateways still_broken",
	},

	// What a live run rewrites before anything else sees it. Head is the start of a
	// packet of media, which is followed and never stored or shown.
	"datagram":   {Harmless: datagramFacts, Address: "Src Dst", Prose: "Note", Signalling: "Payload"},
	"dns answer": {Harmless: datagramFacts, Address: "Src Dst", Prose: "Note", AgentName: "Payload"},
}

const datagramFacts = "Time Clock Frame Head Input IPID HasIPID Cut Logged Resent OwnLog Abridged Refusal Kind Timing Point"

type field struct{ record, name string }

var classes = func() map[field]Class {
	byField := map[field]Class{}
	for record, byClass := range policy {
		for class, names := range byClass {
			for name := range strings.FieldsSeq(names) {
				byField[field{record, name}] = class
			}
		}
	}
	return byField
}()

// ClassOf returns the class of a column of a table or list, or of a datagram's field.
func ClassOf(record, name string) Class { return classes[field{record, name}] }

// Value is a text to redact, with what some classes need beside it.
type Value struct {
	Text    string
	Command string // for a Step, the message that it tells of
	Input   int64  // for a FileName, the number of its input
}

// Apply redacts a value whose host names have been met, in messages or as names.
func (r *Redactor) Apply(class Class, v Value) string {
	switch class {
	case Harmless:
		return v.Text
	case Prose:
		for _, domain := range namedDomain.FindAllString(v.Text, -1) { // a log's error may name one that no message does
			r.learn("gw", domain[1:])
		}
		return r.Text(v.Text)
	case Address:
		return r.Text(v.Text)
	case GatewayName:
		return r.Host("gw", v.Text)
	case AgentName:
		return r.Host("ca", v.Text)
	case SiteName:
		return r.Host("site", v.Text)
	case SitePrefix:
		prefix, _ := netip.ParsePrefix(v.Text) // what is none gets no stand-in
		return r.Site(prefix).String()
	case ProseInJSON:
		return jsonString.ReplaceAllStringFunc(v.Text, r.quoted)
	case PhoneNumber:
		return Number(v.Text)
	case Signalling:
		return r.Message(v.Text)
	case Step:
		return r.Text(withoutDigits(v))
	case FileName:
		return standInPath(v.Input, v.Text)
	}
	return ""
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

var namedDomain = regexp.MustCompile(`@[\w.-]+`)

var likelyHost = regexp.MustCompile(`@[\w.-]+|\b[\w-]+(?:\.[\w-]+)*\.[A-Za-z]{2,}\b`)

// Alone is Apply for a value that comes without the messages to learn names from.
// It takes whatever looks like a host for one.
func (r *Redactor) Alone(class Class, v Value) string {
	if class == Prose || class == Step {
		for _, host := range likelyHost.FindAllString(v.Text, -1) {
			r.learn("ca", strings.TrimPrefix(host, "@"))
		}
	}
	return r.Apply(class, v)
}

// standInPath hides a file's name, which often holds a customer's or a host's.
func standInPath(number int64, path string) string {
	extension := filepath.Ext(path)
	if !slices.Contains([]string{".pcap", ".pcapng", ".log", ".txt", ".gz"}, extension) {
		extension = ""
	}
	return fmt.Sprintf("input%d%s", number+1, extension)
}
