// Package testenv finds what some tests need beyond Go itself. A test that
// lacks it skips, unless MGCPDUMP_TEST_ALL is set: CI sets that, so that a
// broken installation cannot pass as a green run. The same switch turns the slow rigs on.
package testenv

import (
	"os"
	"os/exec"
	"path/filepath"
	"testing"
)

// Shared returns the path of name in the corpus of RFC examples and real
// captures, which the project may not redistribute. MGCPDUMP_CORPUS names it.
func Shared(t testing.TB, name string) string {
	t.Helper()
	corpus := os.Getenv("MGCPDUMP_CORPUS")
	if corpus == "" {
		missing(t, "MGCPDUMP_CORPUS does not name the corpus of real captures and RFC examples")
	}
	path := filepath.Join(corpus, name)
	if _, err := os.Stat(path); err != nil {
		missing(t, err.Error())
	}
	return path
}

// Tool returns the path of an installed program.
func Tool(t testing.TB, name string) string {
	t.Helper()
	path, err := exec.LookPath(name)
	if err != nil {
		missing(t, name+" is not installed")
	}
	return path
}

// Rig lets the test go on only if all tests are asked for. It is for those that run
// in real time, or start a server, a network namespace or a browser.
func Rig(t testing.TB) {
	t.Helper()
	if !wantsAll() {
		t.Skip("a slow rig; MGCPDUMP_TEST_ALL=1 runs it")
	}
}

// Thinned returns every third of the cases of a long series, or all of them if all tests are asked for.
func Thinned[T any](cases []T) (kept []T) {
	const stride = 3
	for i, each := range cases {
		if wantsAll() || i%stride == 0 {
			kept = append(kept, each)
		}
	}
	return kept
}

// Root lets the test go on only with the rights to make network namespaces.
func Root(t testing.TB) {
	t.Helper()
	if os.Geteuid() != 0 {
		missing(t, "needs root, to make network namespaces")
	}
}

func wantsAll() bool { return os.Getenv("MGCPDUMP_TEST_ALL") != "" }

func missing(t testing.TB, why string) {
	t.Helper()
	if wantsAll() {
		t.Fatal(why)
	}
	t.Skip(why)
}
