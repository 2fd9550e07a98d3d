package redact

import (
	"reflect"
	"strings"
	"testing"

	"github.com/mgcpdump/mgcpdump/internal/input/capture"
)

func TestThePolicyClassesEveryFieldOfADatagram(t *testing.T) {
	for _, record := range []string{"datagram", "refusal", "dns answer", "backhaul datagram"} {
		for _, f := range reflect.VisibleFields(reflect.TypeFor[capture.Datagram]()) {
			if ClassOf(record, f.Name) == Unclassed {
				t.Errorf("the policy lacks %s of a %s", f.Name, record)
			}
		}
	}
}

func TestNothingHasTwoClasses(t *testing.T) {
	for record, byClass := range policy {
		for class, names := range byClass {
			for name := range strings.FieldsSeq(names) {
				if ClassOf(record, name) != class {
					t.Errorf("%s.%s has two classes", record, name)
				}
			}
		}
	}
}

func TestEachClassHidesWhatItShould(t *testing.T) {
	const notify = "NTFY 1 aaln/1@gw MGCP 1.0\r\no: D/5,D/5,D/#,BAU/oc(dc=4711)\r\n"
	for _, c := range []struct {
		class Class
		value Value
		want  string
	}{
		{Unclassed, Value{Text: "anything"}, ""},
		{Harmless, Value{Text: "192.0.2.1"}, "192.0.2.1"},
		{Prose, Value{Text: "ca.example.net at 192.0.2.1"}, "ca1.invalid at 240.0.0.1"},
		{FileName, Value{Text: "/acme/trunk.pcap", Input: 1}, "input2.pcap"},
		{Step, Value{Text: "any wording of 55# and 4711", Command: notify}, "dialled xxx; operation complete"},
		{Step, Value{Text: "any", Command: "EPCF 1 *@gw MGCP 1.0\r\nLCK/LST: 30\r\n"}, "configured; lockstep timer set to 30"},
		{LegCounters, Value{Text: "lobby/1: PS=5550100, IPAS=192.0.2.1"}, "namea/1: PS=5550100, xxxx=xxx.x.x.x"},
	} {
		if got := New("").Apply(c.class, c.value); got != c.want {
			t.Errorf("%+v gives %q, want %q", c.value, got, c.want)
		}
	}
}
