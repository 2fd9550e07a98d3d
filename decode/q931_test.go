package decode_test

import (
	"encoding/hex"
	"strings"
	"testing"

	"github.com/mgcpdump/mgcpdump/decode"
)

func octets(text string) string {
	raw, _ := hex.DecodeString(strings.ReplaceAll(text, " ", ""))
	return string(raw)
}

func TestQ931KeepsWhatItDoesNotKnow(t *testing.T) {
	// A cause in codeset 6 for one element, an unknown element, a real cause, a locking shift, and an element that is cut.
	m, ok := decode.ParseQ931(octets("08 01 85 45  9e 08 02 80ff  55 01 aa  08 03 0280a2  96 70 01 31  28 05 41"))
	cause, _, _ := m.Element(decode.CauseElement).Cause()
	if !ok || m.Reference != 5 || !m.ToCaller || cause != (decode.Q850Cause{Value: 34, Location: 2}) || m.Rest != octets("28 05 41") {
		t.Errorf("%+v has %v", m, cause)
	}
	var names []string
	for _, e := range m.Elements {
		names = append(names, e.Name())
	}
	const want = "element 0x9e, element 0x08 of codeset 6, element 0x55, cause, element 0x96, element 0x70 of codeset 6"
	if got := strings.Join(names, ", "); got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestChannelsOfEveryKind(t *testing.T) {
	for value, want := range map[string]decode.Channel{
		"a98381": {Number: 1, Exclusive: true}, "a1839f": {Number: 31}, "e9818397": {Number: 23, Span: 2, Exclusive: true},
		"8a": {Number: 2, Exclusive: true}, "a3": {}, "a193000100": {Number: 9}, "a983": {Exclusive: true}, "": {},
	} {
		if got := (decode.Q931Element{Value: octets(value)}).Channel(); got != want {
			t.Errorf("%s gives %+v, want %+v", value, got, want)
		}
	}
}

func TestTheReferenceInACallID(t *testing.T) {
	for id, want := range map[string]decode.CallReference{
		"D000000001000001000000F580000083": {Value: 0x83, Incoming: true}, "d0f50000008f": {Value: 0x8f},
		"A000000001000001000000F5": {}, "0000000000000083": {}, "F580000000": {},
	} {
		if got, _, ok := decode.CallReferenceIn(id); ok != (want.Value != 0) || ok && got != want {
			t.Errorf("%s gives %+v and %v, want %+v", id, got, ok, want)
		}
	}
}

func FuzzBackhaul(f *testing.F) {
	f.Add(octets("0004 0000 0011 8000 0001 001a  08 02 0001 05 0403 8090a2 1803 a98381 6c03 008031 7002 8032 a1"))
	f.Add(octets("ff 6e74 0001 0000 4c4f 0001 0004 2a406700  0004 0000 0010 8000 0001 000b 08 02 8001 45 9e 0802 8290 1e"))
	f.Fuzz(func(t *testing.T, stream string) {
		start, size := decode.FindBackhaul([]byte(stream))
		framed, ok := decode.ParseBackhaul(stream[start:min(start+size, len(stream))])
		if ok != (size > 0) {
			t.Fatalf("a message of %d bytes is found, and ok is %v", size, ok)
		}
		if again, _ := decode.ParseBackhaul(framed.Encode()); again != framed {
			t.Errorf("%+v becomes %+v", framed, again)
		}
		m, _ := decode.ParseQ931(framed.Body)
		for _, e := range m.Elements {
			digits, _ := e.Digits()
			_, diagnostics, _ := e.Cause()
			if !strings.HasPrefix(framed.Body[e.At:], e.Value) || !strings.HasSuffix(e.Value, digits) || !strings.HasSuffix(e.Value, diagnostics) {
				t.Errorf("%+v is not where it says", e)
			}
			if bearer, _, _ := e.Bearer(); bearer > 0x1f || e.Channel().Number > 0x7f {
				t.Errorf("%+v gives more bits than it has", e)
			}
		}
	})
}
