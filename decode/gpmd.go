package decode

import "strings"

// Codec is one entry of a: in L, with what gpmd and fmtp say about it
// (RFC 6498 §5 and §6).
type Codec struct {
	Name string
	VBD  bool   // authorized for voiceband data
	GPMD string // all of its gpmd parameters
	Fmtp string
}

// ParseCodecs reads the codecs of the value of L or A. A gpmd or fmtp for
// "PCMU:2" lands on the second PCMU.
func ParseCodecs(options string) []Codec {
	codecs, _ := parseCodecs(options)
	return codecs
}

type codecList struct {
	codecs    []Codec
	instances map[string][]int // by CodecName
}

func parseCodecs(value string) ([]Codec, []Problem) {
	options := ParseOptions(value)
	list := codecList{instances: map[string][]int{}}
	for _, option := range options {
		if is(option.Name, "a") {
			for _, name := range option.Values {
				list.instances[CodecName(name)] = append(list.instances[CodecName(name)], len(list.codecs))
				list.codecs = append(list.codecs, Codec{Name: name})
			}
		}
	}
	if len(list.codecs) == 0 {
		return nil, nil
	}
	var problems []Problem
	for _, option := range options {
		name := option.Name[strings.IndexByte(option.Name, '/')+1:]
		isGPMD := is(name, "gpmd") || is(name, "o-gpmd")
		if !isGPMD && !is(name, "fmtp") && !is(name, "o-fmtp") {
			continue
		}
		for _, text := range option.Values {
			if !list.apply(text, isGPMD) {
				problems = addProblem(problems, NoSuchInstance, text)
			}
		}
	}
	return list.codecs, problems
}

// apply attaches "codec[:n] parameters", and reports whether every codec that
// it names exists.
func (l *codecList) apply(text string, isGPMD bool) bool {
	reference, params := nextWord(text)
	codec := l.find(reference)
	params = trim(params)
	if codec == nil {
		return false
	}
	if isGPMD {
		codec.GPMD, codec.VBD = params, codec.VBD || saysVBD(params)
		return true
	}
	codec.Fmtp = params
	if CodecName(codec.Name) == "RED" {
		for part := range strings.SplitSeq(params, "/") {
			if !is(part, "audio") && l.find(trim(part)) == nil {
				return false
			}
		}
	}
	return true
}

func (l *codecList) find(reference string) *Codec {
	name, order, numbered := strings.Cut(reference, ":")
	n := 1
	if numbered {
		n, _ = number(order)
	}
	if places := l.instances[CodecName(name)]; n >= 1 && n <= len(places) {
		return &l.codecs[places[n-1]]
	}
	return nil
}

func saysVBD(params string) bool {
	for param := range strings.FieldsFuncSeq(params, func(r rune) bool { return r == ';' || r == ' ' || r == ',' }) {
		if is(param, "vbd=yes") {
			return true
		}
	}
	return false
}

// CodecT38 is the CodecName of T.38 fax relay.
const CodecT38 = "T38"

// CodecName gives the spellings of one codec one name: "audio/G.711u" and
// "pcmu" are both "PCMU", and "image/t38" is "T38".
func CodecName(name string) string {
	if hasPrefix(name, "audio/") || hasPrefix(name, "image/") {
		name = name[len("audio/"):]
	}
	name, _, _ = strings.Cut(name, "/")
	name = strings.ToUpper(strings.ReplaceAll(name, ".", ""))
	switch name {
	case "G711U", "G711MU", "G711ULAW":
		return "PCMU"
	case "G711A", "G711ALAW":
		return "PCMA"
	}
	return name
}

// CarriesModems reports whether fax and modem tones survive a codec.
func CarriesModems(codec string) bool {
	switch CodecName(codec) {
	case "PCMU", "PCMA", "G711", "L16", "CLEARMODE", "X-CCD", "GNX64", "G726-40":
		return true
	}
	return false
}
