package correlate_test

import "testing"

func TestTwoPortsOfAHostAreTwoGatewaysOnlyIfBothLive(t *testing.T) {
	const (
		hosts = "host second 198.51.100.1:2428\nhost third 198.51.100.1:2429\n"
		asked = "ca>second RQNT aaln/1@router | X: 2 | R: L/hd => 200\n"
	)
	speaks := func(from string) string { return "+1s " + from + ">ca NTFY aaln/1@router | X: 2 | O: L/hd => 200\n" }
	for name, c := range map[string]struct {
		script string
		want   int64
	}{
		"neither speaks":             {working + asked, 2},
		"both speak first":           {speaks("gw") + speaks("second") + working + asked, 2},
		"the newer is asked first":   {speaks("gw") + speaks("second") + asked + working, 2},
		"only the first speaks":      {speaks("gw") + working + asked, 2},
		"each is asked as it speaks": {"repeat 2\n" + speaks("gw") + working + speaks("second") + asked + "end\n", 2},

		"a NAT gives a new port": {speaks("gw") + working + "repeat 3\n" + speaks("second") + asked + "end\n", 1},
		"late commands go to old ports": {speaks("gw") + working + speaks("second") + asked + speaks("third") +
			"ca>gw AUEP aaln/1@router\nca>second AUEP aaln/1@router\nca>third AUEP aaln/1@router => 200\n", 1},
		"it sends from a port of its own": {"repeat 3\n" + speaks("second") + working + "end\n", 1},
		"a NAT gives each agent a port": {"repeat 3\n" + speaks("gw") + working + "ca2>second AUEP aaln/1@router => 200\n" +
			"second>ca2 NTFY aaln/1@router | X: 2 | O: L/hu => 200\nend\n", 1},
	} {
		if got := play(t, hosts+c.script).Totals().Gateways; got != c.want {
			t.Errorf("%s: %d gateways, want %d", name, got, c.want)
		}
	}
}
