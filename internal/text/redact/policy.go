package redact

import "strings"

// Class is what a column or field may give away, and so how it is redacted.
type Class uint8

// The classes.
const (
	// Unclassed is whatever the policy lacks. Its text is withheld.
	Unclassed Class = iota
	Harmless        // numbers, times, our own words and the protocol's
	Withheld
	Mark     // says that its record is redacted
	Prose    // a sentence of ours, which may mention and quote what was captured
	Address  // or several
	Endpoint // its name, whole or local
	Entities // the names of agents, as RED/NL has them
	ID       // of a call or a connection, as its sender gave it
	Terms    // codecs, and the like
	Counters
	LegCounters // after a local name and a colon
	FreeText    // what a log or a router says
	GatewayName
	AgentName
	PhoneNumber
	Signalling // an MGCP message
	Step       // a command in words
	FileName
	SiteName
	SitePrefix
	ProseInJSON   // in its strings; its keys and numbers stay
	BackhaulBytes // a message of a PRI's backhaul
	BackhaulHex   // the same in hexadecimal
	BackhaulStep  // the same in words
)

// policy classes every column of the database's tables, every column of the lists
// that are shipped, and every field of a datagram. Tests fail on one that it lacks.
var policy = map[string]map[Class]string{
	// The tables.
	"run": {
		Harmless: `id first last clock frames messages duplicates transactions retransmissions unanswered calls endpoints gateways
			cut unmatched untimed coarse evicted dropped streams unread_lines partial_inputs waiting media_skipped
			backhaul q931 without_q931 lines`,
		Mark:     "redacted",
		Withheld: "stand_ins",
	},
	"input": {Harmless: "id format size sha256 frames first last is_log", FileName: "path", Withheld: "full_path"},
	"point": {
		Harmless: "id position input interface clock_offset ahead since drift basis against samples margin misfits", Withheld: "interface_name",
	},
	"loss": {
		Harmless: "from_point to_point commands commands_lost answers answers_lost missed delay_least delay_median delay_p95 delay_most",
	},
	"vanished": {Harmless: "input frame txn from_point to_point"},
	"note":     {Harmless: "id time", Prose: "text"},
	"way":      {Harmless: "id time", Address: "src dst src_host dst_host"},
	"state":    {Harmless: "id text service hook notification carrying connections doing known"},
	"gateway": {
		Harmless:    "id first_seen last_seen transactions errors retransmissions unanswered",
		GatewayName: "name", Address: "addresses agents address",
	},
	"endpoint": {Harmless: "id gateway named state request_mode last_seen ordinal", Endpoint: "local name", Entities: "entity entity_list"},
	"cover":    {Harmless: "selection first last time"},
	"txn": {
		Harmless: `id seq time input frame way flags gateway endpoint connection number state method selection
			code answer_seq answer_time answer_input answer_frame answer_way`,
		Terms: "verb", Endpoint: "scope", Step: "event", Signalling: "text answer_text",
	},
	"message": {Harmless: "seq txn time input frame way flags role number", Signalling: "text"},
	"step":    {Harmless: "id endpoint txn connection seq time input frame way flags state kind", Step: "event", Prose: "detail"},
	"connection": {
		Harmless: "id call endpoint start end flags mode cause cause_code media_sent media_received media_lost media_jitter",
		ID:       "name call_name", Terms: "codec", Counters: "counters metrics", Address: "local remote ports",
	},
	"call": {
		Harmless: `id start answered end flags outcome outcome_code clearer merged
			fax_reached fax_method fax_result fax_speed fax_pages fax_outcome fax_stimulus fax_cause fax_tones fax_step`,
		PhoneNumber: "digits caller fax_sender fax_receiver", Prose: "cleared_by",
	},
	"finding": {
		Harmless: "id rule severity state state_code gateway_id start end blame inferred occurrences connections incident",
		Prose:    "gateway summary advice cause culprit", ProseInJSON: "endpoints evidence", Address: "gateway_address", Withheld: "facts",
	},
	"incident": {
		Harmless: "id cause culprit_kind confidence severity state_code start end merged calls_failed calls_dropped findings",
		Prose:    "culprit title summary reasoning advice", ProseInJSON: "evidence gateways broken victims", Withheld: "facts",
	},
	"backhaul": {Harmless: "seq time input frame way flags gateway isdn_call step", BackhaulHex: "data", BackhaulStep: "event"},
	"isdn_call": {
		Harmless:    "id call leads connection endpoint gateway direction bearer cause cause_text location location_text",
		PhoneNumber: "redirecting",
	},
	"harm":    {Harmless: "call incident outcome_code"},
	"failure": {Harmless: "call kind code cause_code dialled gateway txn input frame", Terms: "verb", Address: "agent", Prose: "reason"},
	"site":    {Harmless: "run", SiteName: "name", SitePrefix: "prefix"},
	"digest":  {Harmless: "id data"}, // only ids, times, codes and the verbs of the RFCs
	"change":  {Harmless: "id time kind row"},

	// The lists.
	"transactions": {
		Harmless:    "id time code latency_ms retransmissions call_id transaction_id frame answer_frame",
		Terms:       "verb",
		GatewayName: "gateway", Endpoint: "endpoint", Address: "agent src dst gateway_address", Withheld: "input", Step: "event",
	},
	"calls": {
		Harmless: `id start end outcome setup_s duration_s fax_method fax_result fax_speed fax_pages fax_outcome incident_id failure_frame
			answered direction cause cause_text cause_location bearer`,
		PhoneNumber: "digits caller redirecting", Prose: "legs cleared_by reason", Withheld: "failure_input",
		Terms: "codecs", LegCounters: "counters metrics", ID: "call_names",
	},
	"findings": {
		Harmless:    "id rule severity start end state inferred occurrences incident_id",
		GatewayName: "gateway", Prose: "summary advice cause", Endpoint: "endpoints", Address: "gateway_address",
	},
	"incidents": {
		Harmless: "id cause confidence severity start end findings calls_failed calls_dropped state merged_into",
		Prose:    "culprit title summary reasoning advice gateways still_broken",
	},

	// What a live run rewrites before anything else sees it. Head is the start of a
	// packet of media, which is followed and never stored or shown.
	"datagram":   {Harmless: datagramFacts, Address: "Src Dst", Prose: "Note", Signalling: "Payload"},
	"refusal":    {Harmless: datagramFacts, Address: "Src Dst", FreeText: "Note", Signalling: "Payload"},
	"dns answer": {Harmless: datagramFacts, Address: "Src Dst", Prose: "Note", AgentName: "Payload"},

	"backhaul datagram": {Harmless: datagramFacts, Address: "Src Dst", Prose: "Note", BackhaulBytes: "Payload"},
}

const datagramFacts = "Time Clock Frame Head Input IPID HasIPID Cut Logged Resent OwnLog Abridged Refusal Step Kind Timing Point"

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
