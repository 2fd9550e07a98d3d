package decode_test

import (
	"fmt"
	"testing"
)

func TestWhichEndpointsACommandSelects(t *testing.T) {
	for text, want := range map[string]string{
		"RQNT 1 AALN/1@gw MGCP 1.0":                             "[aaln/1] true false",
		"RQNT 1 aaln/[1-2]@gw MGCP 1.0":                         "[aaln/1 Aaln/2 aaln/[1-2]] true false",
		"RQNT 1 aaln/*@gw MGCP 1.0|RED/EL: ds/1/1":              "[aaln/1 Aaln/2 aaln/[1-2]] true false",
		"CRCX 1 ds/$@gw MGCP 1.0":                               "[ds/1/1] false false",
		"AUEP 1 mg@gw MGCP 1.0":                                 "[mg] false false",
		"EPCF 1 mg@gw MGCP 1.0|RED/EL: AALN/[1-2]|RED/MP: FT":   "[Aaln/2] true true",
		"EPCF 1 mg@gw MGCP 1.0|RED/EL: aaln/1|RED/EL: ds/*, a/": "[aaln/1 ds/1/1] true false",
		"200 1 OK": "[] false false",
	} {
		scope := message(text).Scope()
		var covered []string
		for _, local := range []string{"aaln/1", "Aaln/2", "aaln/[1-2]", "ds/1/1", "mg"} {
			if scope.Covers(local) {
				covered = append(covered, local)
			}
		}
		if got := fmt.Sprint(covered, scope.Each, scope.Mapped); got != want {
			t.Errorf("%s: got %s, want %s", text, got, want)
		}
	}
}
