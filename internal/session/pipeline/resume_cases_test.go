package pipeline_test

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/txtar"

	"github.com/mgcpdump/mgcpdump/internal/testkit/scenariotest"
	"github.com/mgcpdump/mgcpdump/internal/text/redact"
)

// play runs a script of testdata/restarts.txtar, and returns what the database says in the end.
func play(t *testing.T, script string, how ending) *stored {
	packets, database := scenariotest.Compile(t, script).Packets, newDatabase(t)
	var read strings.Builder
	from := 0
	for line := range strings.Lines(script) {
		switch read.WriteString(line); strings.TrimSpace(line) {
		case "# restart":
			to := len(scenariotest.Compile(t, read.String()).Packets)
			watch(t, database, packets[from:to], how)
			from = to
		case "# unseen":
			from = len(scenariotest.Compile(t, read.String()).Packets)
		}
	}
	return watch(t, database, packets[from:], stopped)
}

func TestRestarts(t *testing.T) {
	archive, err := txtar.ParseFile("testdata/restarts.txtar")
	scenariotest.Must(t, err)
	for _, file := range archive.Files {
		var want []string
		for line := range strings.Lines(string(file.Data)) {
			if row, ok := strings.CutPrefix(strings.TrimSpace(line), "# = "); ok {
				want = append(want, row)
			}
		}
		for _, how := range endings {
			if onlyStopped := strings.HasSuffix(file.Name, "after a stop"); how == stopped || !onlyStopped {
				same(t, fmt.Sprint(file.Name, ", ", how), play(t, string(file.Data), how).lines(), want)
			}
		}
	}
}

func TestARunResumesOnlyUnderTheSameNames(t *testing.T) {
	const script = "ca>gw RQNT aaln/1 | X: 1 | R: L/hd(N) => 200\ngw>ca NTFY aaln/1 | X: 1 | O: L/hd => 200\n+40s idle\n+1s idle"
	packets := scenariotest.Compile(t, script).Packets
	head, tail := packets[:len(packets)-1], packets[len(packets)-1:]
	for name, c := range map[string]struct {
		first, second *redact.Redactor
		resumes       bool
	}{
		"one key":      {redact.New("k"), redact.New("k"), true},
		"another key":  {redact.New("k"), redact.New("other"), false},
		"no key":       {redact.New(""), redact.New(""), false},
		"not redacted": {redact.New("k"), nil, false},
	} {
		database := newDatabase(t)
		before, errFirst := watchThrough(t, c.first, database, head, killed)
		after, refused := watchThrough(t, c.second, database, tail, stopped)
		if len(before.alarms()) != 2 || errFirst != nil || (refused == nil) != c.resumes {
			t.Errorf("%s: %v were open; %v", name, before.alarms(), errors.Join(errFirst, refused))
		}
		if kept := slices.Equal(after.alarms(), before.alarms()); kept != c.resumes || !kept && len(after.alarms()) > 0 {
			t.Errorf("%s: %v are open", name, after.alarms())
		}
	}
}
