package scenariotest

import (
	"os"
	"path/filepath"
	"strings"
)

// Must ends the test at an error.
func Must(t T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// Mentions fails the test unless text holds all the parts.
func Mentions(t T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("%q is missing from:\n%.5000s", part, text)
		}
	}
}

// Omits fails the test if text holds any of the parts.
func Omits(t T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if at := strings.Index(text, part); at >= 0 {
			t.Errorf("%q is in: %q", part, text[max(at-80, 0):min(at+80, len(text))])
		}
	}
}

// Blocks returns the fenced blocks of one language in a page of the manual.
func Blocks(t T, page, language string) (blocks []string) {
	t.Helper()
	text, err := os.ReadFile(filepath.Join(Root(), page))
	Must(t, err)
	for _, rest := range strings.Split(string(text), "```"+language+"\n")[1:] {
		block, _, _ := strings.Cut(rest, "```")
		blocks = append(blocks, block)
	}
	return blocks
}

// Hostile is a scenario whose text tries to become markup, formulas, SQL and terminal codes.
const Hostile = `gw>ca RSIP =cmd()/[red]<img/src=x>@<script>alert(1)</script>'--\e[31m | RM: restart` +
	` => 500 </pre><b>![x](http://x.invalid/) ` + "```" + ` \e]0;title\e\ a|b
ca>gw RQNT =cmd()/1@g | X: 1 | D: ([2-9]xx|[T]) | S: L/dl("\e[2J") => 200`
