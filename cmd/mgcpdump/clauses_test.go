package main

import (
	"io/fs"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/mgcpdump/mgcpdump/analyze"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenariotest"
)

// allTests returns the name of every Go test, and "RULE: case name" for every case of a rule.
func allTests(t *testing.T, tree fs.FS) (names []string) {
	for _, rule := range analyze.Rules() {
		for _, c := range scenariotest.RuleCases(t, rule.Name) {
			names = append(names, rule.Name+": "+c.Name)
		}
	}
	declaration := regexp.MustCompile(`(?m)^func ((?:Test|Fuzz)\w+)\(`)
	must(t, fs.WalkDir(tree, ".", func(path string, _ fs.DirEntry, err error) error {
		if err != nil || !strings.HasSuffix(path, "_test.go") {
			return err
		}
		source, err := fs.ReadFile(tree, path)
		for _, found := range declaration.FindAllSubmatch(source, -1) {
			names = append(names, string(found[1]))
		}
		return err
	}))
	return names
}

func TestClausesNameTestsThatExist(t *testing.T) {
	tree := os.DirFS(scenariotest.Root())
	page, err := fs.ReadFile(tree, "docs/clauses.md")
	must(t, err)
	tests, inBackquotes := allTests(t, tree), regexp.MustCompile("`([^`]+)`")
	for line := range strings.Lines(string(page)) {
		if !strings.HasPrefix(line, "| ") || strings.HasPrefix(line, "| Clause ") {
			continue
		}
		cells := strings.Split(strings.ReplaceAll(line, `\|`, ""), "|")
		if len(cells) != 7 {
			t.Errorf("this row does not have five cells: %s", line)
			continue
		}
		coveredBy, named := strings.TrimSpace(cells[4]), inBackquotes.FindAllStringSubmatch(cells[5], -1)
		if len(named) == 0 && strings.HasPrefix(coveredBy, "`") {
			t.Errorf("this clause is covered, and names no test: %s", line)
		}
		for _, name := range named {
			if !slices.Contains(tests, name[1]) {
				t.Errorf("there is no test %q", name[1])
			}
		}
	}
}
