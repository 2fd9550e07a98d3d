package explain

import (
	"strconv"
	"strings"

	"github.com/mgcpdump/mgcpdump/decode"
)

// AppendLine appends a message as one line, with the parameters that matter most.
func AppendLine(out []byte, m *decode.Message) []byte {
	words := m.FirstLine()
	switch m.Kind {
	case decode.Command:
		out = append(append(append(out, words.Verb...), ' '), words.Transaction...)
		out = append(append(append(append(out, ' '), m.Endpoint.Local...), '@'), m.Endpoint.Domain...)
	case decode.Response:
		out = append(append(appendCode(out, m.Code), ' '), words.Transaction...)
		if words.Comment != "" {
			out = append(append(out, ' '), words.Comment...)
		}
		if m.Code >= 300 {
			meaning, _ := decode.CodeMeaning(m.Code, words.Package)
			out = append(append(append(out, " ("...), meaning...), ')')
		}
	default:
		first, _, _ := strings.Cut(m.Raw, "\n")
		out = append(append(out, "unreadable: "...), first[:min(len(first), 60)]...)
	}
	out = appendGist(out, m)
	if m.Cut {
		out = append(out, " [cut]"...)
	}
	return out
}

func appendCode(out []byte, code int) []byte {
	return append(out, byte('0'+code/100%10), byte('0'+code/10%10), byte('0'+code%10))
}

func appendGist(out []byte, m *decode.Message) []byte {
	const longestValue = 100
	for p := range m.Params() {
		switch p.Key {
		case decode.KeyCallID, decode.KeyRequestID, decode.KeyDigitMap, decode.KeyResponseAck, decode.KeyCapabilities, decode.KeyDetectEvents:
			continue
		}
		if p.Value != "" {
			out = append(append(append(append(out, "  "...), p.Name...), ": "...), p.Value[:min(len(p.Value), longestValue)]...)
			if len(p.Value) > longestValue {
				out = append(out, "..."...)
			}
		}
	}
	if at := strings.Index(m.Body, "\nm="); at >= 0 {
		media, _, _ := strings.Cut(m.Body[at+1:], "\n")
		out = append(append(out, "  "...), strings.TrimRight(media, "\r ")...)
	}
	return out
}

// Label returns a few words for the arrow of a ladder.
func Label(m *decode.Message) string {
	var out []byte
	words := m.FirstLine()
	switch m.Kind {
	case decode.Command:
		out = append(append(append(out, words.Verb...), ' '), m.Endpoint.Local...)
		if m.IsKeepAlive() {
			return string(out) + " keep-alive"
		}
	case decode.Response:
		out = appendCode(out, m.Code)
		if m.Code >= 300 {
			meaning, _ := decode.CodeMeaning(m.Code, words.Package)
			out = append(append(out, ' '), meaning...)
		}
	default:
		return "unreadable"
	}
	for _, key := range [...]decode.Key{
		decode.KeyObservedEvents, decode.KeyRestartMethod, decode.KeyMode, decode.KeySignals, decode.KeyReason, decode.KeyRedirect,
		decode.KeyRedirectList, decode.KeyReset, decode.KeyBulkInfo, decode.KeyRequestedInfo, decode.KeyLockstepTime,
	} {
		if value := m.Value(key); value != "" && (m.Kind == decode.Command || key != decode.KeyMode) {
			out = append(out, ' ')
			if key >= decode.KeyRedirect && key != decode.KeyBulkInfo || key == decode.KeyRequestedInfo || key == decode.KeyReason {
				out = append(append(out, key.String()...), ':')
			}
			if key == decode.KeyObservedEvents {
				value = asNumber(value)
			}
			out = append(out, strings.ReplaceAll(value, ", ", ",")...)
		}
	}
	if m.Verb == decode.RQNT && m.Value(decode.KeySignals) == "" && m.Value(decode.KeyRequestedEvents) != "" {
		out = append(append(out, " R:"...), strings.ReplaceAll(m.Value(decode.KeyRequestedEvents), " ", "")...)
	}
	if codecs, _ := decode.OptionText(m.Value(decode.KeyLocalOptions), "a"); m.Verb == decode.MDCX && codecs != "" {
		out = append(append(out, " a:"...), codecs...)
	}
	if m.Kind == decode.Response && m.Code >= 300 && m.Has(decode.KeyNotifiedEntity) {
		out = append(append(out, " N:"...), m.Value(decode.KeyNotifiedEntity)...)
	}
	return string(out) + sdpLabel(m.Body)
}

// asNumber runs a list of several digits together, and leaves any other as it is.
func asNumber(observed string) string {
	var number strings.Builder
	for event := range decode.Events(observed) {
		if event.Digits() == "" && !event.Is("D", "T") {
			return observed
		}
		number.WriteString(event.Digits())
	}
	if number.Len() < 2 {
		return observed
	}
	return "dials " + number.String()
}

func sdpLabel(body string) string {
	var sdp decode.SDP
	sdp.Parse(body)
	switch {
	case len(sdp.Media) == 0 || len(sdp.Media[0].Formats) == 0:
		return ""
	case sdp.Media[0].IsT38():
		return " SDP(T.38)"
	case sdp.Media[0].Formats[0].Codec == "":
		return " SDP(" + strconv.Itoa(sdp.Media[0].Formats[0].PT) + ")"
	}
	return " SDP(" + sdp.Media[0].Formats[0].Codec + ")"
}
