package correlate_test

import (
	"fmt"
	"testing"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/decode"
)

func TestAWildcardOnALargeGatewayCoversWhatItMatches(t *testing.T) {
	const spans = "repeat 40\nca>gw EPCF mg | RED/EL: ds/ds1-{i}/[1-24] | RED/N: ca@[192.0.2.1] => 200\nend\n"
	for _, pattern := range []string{"ds/ds1-1/*", "DS/DS1-40/[3-5]", "ds/ds1-[2-3]/1", "ds/*/7", "ds/*", "*", "ds/e1-1/*", "aaln/*"} {
		script := spans + "gw>ca RSIP ds/ds1-9/* | RM: restart => 200\nca>gw AUEP ds/ds1-1/25 => 200\n" +
			fmt.Sprintf("gw>ca RSIP %s | RM: forced => 200", pattern)
		for _, e := range play(t, script).gateway.Endpoints() {
			if isOut := e.Service == correlate.OutOfService; isOut != decode.MatchLocal(pattern, e.Local) {
				t.Errorf("after %s, %s is %s", pattern, e.Local, e.State())
			}
		}
	}
}

func TestRangesPastTheAllowanceStillMatchAsPatterns(t *testing.T) {
	g := play(t, `ca>gw AUEP ds/20/1 => 200
repeat 20
ca>gw EPCF mg | RED/EL: ds/{i}/[1-8000] | RED/N: ca@[192.0.2.{i}] => 200
end
ca>gw AUEP ds/19/8000 => 200`).gateway
	if count := len(g.Endpoints()); count != 4*8000+2 {
		t.Errorf("there are %d endpoints", count)
	}
	for local, want := range map[string]string{"ds/1/5": "ca@[192.0.2.1]", "ds/20/1": "ca@[192.0.2.20]", "ds/19/8000": "ca@[192.0.2.19]"} {
		if got := g.Find(local).Agents; got == nil || got.Entity != want {
			t.Errorf("%s is sent to %v, want %s", local, got, want)
		}
	}
}

func TestLongInventoriesCostAsMuchAsTheirText(t *testing.T) {
	run := play(t, `ca>gw CRCX ds/6/1 | C: 1 | M: recvonly => 200 | I: 1
repeat 6
ca>gw AUEP ds/{i}/* | BA/F: BA/Z => 200 | BA/Z: ds/{i}/[1-8000]
end
ca>gw AUEP ds/1/* | BA/F: BA/Z => 200 | BA/Z: ds/1/[1-8000]
ca>gw AUEP ts/* | BA/F: BA/Z => 200 | BA/Z: ts/[1-28]/[1-36]`)
	const known = 4*8000 + 1 + 28*36
	if count := len(run.gateway.Endpoints()); count != known {
		t.Errorf("there are %d endpoints, want %d", count, known)
	}
	if e := run.gateway.Find("ds/6/1"); !e.Listed || len(e.Connections) != 1 {
		t.Errorf("a range that is not spread out left its known endpoint %s, listed: %v", e.State(), e.Listed)
	}
	if run.touches != known {
		t.Errorf("%d endpoints were touched %d times", known, run.touches)
	}
}
