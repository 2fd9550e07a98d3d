package redact

import (
	"encoding/hex"
	"strings"
	"testing"
)

func TestABackhaulMessageKeepsOnlyWhatDescribesTheCall(t *testing.T) {
	const q931 = "0004 0000 0011 8000 0001 "
	for what, c := range map[string]struct{ original, want string }{
		"numbers": {
			q931 + "0019 0802000105 1803a98381 6c03008031 7002003274 0400008f33",
			q931 + "0019 0802000105 1803a98381 6c03008078 7002007874 0400008f78",
		},
		"a name, a facility and a subaddress": {
			q931 + "0011 0802000105 28024142 1c023132 71028031", q931 + "0011 0802000105 28027878 1c020000 71020000",
		},
		"the new number in a cause": {q931 + "000d 0802000145 0806829670028031", q931 + "000d 0802000145 0806829600000000"},
		"another codeset":           {q931 + "000a 0802000105 96 18023132", q931 + "000a 0802000105 96 18020000"},
		"a number that is cut":      {q931 + "0020 0802000105 7008803132", q931 + "0005 0802000105"},
		"no Q.931 after all":        {q931 + "0004 08313233", q931 + "0004 08000000"},
		"an unknown message":        {"0004 0000 0042 8000 0001 0002 3132", "0004 0000 0042 8000 0001 0002 0000"},
		"a hello with stale bytes": {
			"6e74 0001 0000 4c4f 0001 0006 2a40610031 32", "0004 0001 0000 0000 0001 000e 2a40" + hex.EncodeToString([]byte("gw1.invalid\x00")),
		},
	} {
		got := New("").Apply(BackhaulHex, Value{Text: strings.ReplaceAll(c.original, " ", "")})
		if want := strings.ReplaceAll(c.want, " ", ""); got != want {
			t.Errorf("%s:\n got %s\nwant %s", what, got, want)
		}
	}
}
