package decode

// Problem is one odd thing in a message. It is a fact about the text, not a
// judgement of the sender.
type Problem struct {
	Code ProblemCode
	Text string // the part at fault, if one can be named
}

// ProblemCode is the kind of a Problem.
type ProblemCode uint8

// The kinds of problem. Those from MapWithoutList on break a rule of a package
// in a way that changes what the message does.
const (
	CutShort ProblemCode = iota + 1
	BadFirstLine
	BadTransactionID
	BadEndpointName
	NoVersion
	BadParameterLine
	NoBlankLine
	BadValue
	Unbalanced
	TooDeep
	RangeTooLarge
	BadSDPLine
	AmbiguousModes
	MapWithoutList
	MapTooLong
	ListOnOtherEndpoint
	ListMixesWildcard
	ResetOutsideEPCF
	VBDWithoutReason
	ReportWithoutList
	ReportLength
	NoSuchInstance
	NoSuchPayloadType
	MapAfterWildcard
)

var problemTexts = [...]struct{ name, meaning string }{
	{"unknown", "unknown problem"},
	CutShort:            {"cut-short", "the capture lost the end of this message"},
	BadFirstLine:        {"bad-first-line", "the first line is neither a command nor a response"},
	BadTransactionID:    {"bad-transaction-id", "the transaction id is not a number from 1 to 999999999"},
	BadEndpointName:     {"bad-endpoint-name", "the endpoint name is not local@domain"},
	NoVersion:           {"no-version", "the command names no protocol version"},
	BadParameterLine:    {"bad-parameter-line", "a line is not name: value"},
	NoBlankLine:         {"no-blank-line", "no blank line comes before the session description"},
	BadValue:            {"bad-value", "a value does not fit its parameter"},
	Unbalanced:          {"unbalanced", "a bracket or quote is not closed"},
	TooDeep:             {"too-deep", "brackets are nested more than 32 deep"},
	RangeTooLarge:       {"range-too-large", "a range names more than 65536 endpoints"},
	BadSDPLine:          {"bad-sdp-line", "a line of the session description cannot be read"},
	AmbiguousModes:      {"ambiguous-modes", "B and C in BA/M can be read as modes or as counts in more than one way"},
	MapWithoutList:      {"map-without-list", "RED/MP does not follow a RED/EL"},
	MapTooLong:          {"map-too-long", "RED/MP is longer than its RED/EL"},
	ListOnOtherEndpoint: {"list-on-other-endpoint", "RED/EL is used outside an EPCF to the gateway's own endpoint"},
	ListMixesWildcard:   {"list-mixes-wildcard", "RED/EL mixes * with ranges"},
	ResetOutsideEPCF:    {"reset-outside-epcf", "RED/R is used outside an EPCF"},
	VBDWithoutReason:    {"vbd-without-reason", "a VBD start or update has no rc="},
	ReportWithoutList:   {"report-without-list", "a bulk audit report has no BA/EL"},
	ReportLength:        {"report-length", "a bulk audit map does not have one entry for each endpoint of BA/EL"},
	NoSuchInstance:      {"no-such-instance", "gpmd or fmtp names a codec instance that a: does not list"},
	NoSuchPayloadType:   {"no-such-payload-type", "gpmd or a RED format names a payload type that the m= line does not list"},
	MapAfterWildcard:    {"map-after-wildcard", "RED/MP follows a RED/EL with *, so its letters stand for no known endpoints"},
}

func (c ProblemCode) index() int {
	if int(c) >= len(problemTexts) {
		return 0
	}
	return int(c)
}

// String returns the code's stable name, such as "cut-short".
func (c ProblemCode) String() string { return problemTexts[c.index()].name }

// IsViolation reports whether the problem changes what the message does.
func (c ProblemCode) IsViolation() bool { return c >= MapWithoutList }

// String says in words what is wrong.
func (p Problem) String() string {
	meaning := problemTexts[p.Code.index()].meaning
	if p.Text == "" {
		return meaning
	}
	return meaning + ": " + p.Text
}

const mostProblems = 32

func addProblem(list []Problem, code ProblemCode, text string) []Problem {
	if len(list) >= mostProblems {
		return list
	}
	return append(list, Problem{code, text})
}
