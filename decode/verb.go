package decode

// Verb is the kind of a command.
type Verb uint8

// The verbs of RFC 3435 §3.2.1.1 and appendix B.3.
const (
	NoVerb Verb = iota
	EPCF
	CRCX
	MDCX
	DLCX
	RQNT
	NTFY
	AUEP
	AUCX
	RSIP
	MESG
	OtherVerb // grammatical, but in no RFC
)

var verbNames = [...]struct{ short, long string }{
	NoVerb:    {},
	EPCF:      {"EPCF", "EndpointConfiguration"},
	CRCX:      {"CRCX", "CreateConnection"},
	MDCX:      {"MDCX", "ModifyConnection"},
	DLCX:      {"DLCX", "DeleteConnection"},
	RQNT:      {"RQNT", "NotificationRequest"},
	NTFY:      {"NTFY", "Notify"},
	AUEP:      {"AUEP", "AuditEndpoint"},
	AUCX:      {"AUCX", "AuditConnection"},
	RSIP:      {"RSIP", "RestartInProgress"},
	MESG:      {"MESG", "Message"},
	OtherVerb: {"other", "an extension verb"},
}

// String returns the four letters of the verb.
func (v Verb) String() string { return verbNames[min(v, OtherVerb)].short }

// Name returns the verb's name in RFC 3435, such as CreateConnection.
func (v Verb) Name() string { return verbNames[min(v, OtherVerb)].long }

// IsAudit reports whether the verb only asks, and changes nothing.
func (v Verb) IsAudit() bool { return v == AUEP || v == AUCX }

func parseVerb(word string) Verb {
	if len(word) != 4 {
		return NoVerb
	}
	return verbOf([4]byte{word[0], word[1], word[2], word[3]})
}

func verbOf(letters [4]byte) Verb {
	if !isLetter(letters[0]) {
		return NoVerb
	}
	folded := [4]byte{upper(letters[0]), upper(letters[1]), upper(letters[2]), upper(letters[3])}
	switch string(folded[:]) {
	case "EPCF":
		return EPCF
	case "CRCX":
		return CRCX
	case "MDCX":
		return MDCX
	case "DLCX":
		return DLCX
	case "RQNT":
		return RQNT
	case "NTFY":
		return NTFY
	case "AUEP":
		return AUEP
	case "AUCX":
		return AUCX
	case "RSIP":
		return RSIP
	case "MESG":
		return MESG
	}
	for _, c := range letters {
		if !isLetter(c) && !isDigit(c) {
			return NoVerb
		}
	}
	return OtherVerb
}
