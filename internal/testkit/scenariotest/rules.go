package scenariotest

import (
	"errors"
	"path/filepath"
	"strings"

	"github.com/rogpeppe/go-internal/txtar"

	"github.com/mgcpdump/mgcpdump/analyze"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenario"
)

// RuleCase is one scenario of a rule's tests.
type RuleCase struct{ Name, Script string }

// RuleCases reads a rule's scenarios. A section named "setup" starts each of
// those after it, and "use NAME" takes a piece of parts.txtar.
func RuleCases(t T, rule string) (cases []RuleCase) {
	t.Helper()
	parts, errParts := txtar.ParseFile(filepath.Join(Root(), "analyze/testdata/parts.txtar"))
	archive, err := txtar.ParseFile(filepath.Join(Root(), "analyze/testdata/rules", rule+".txtar"))
	Must(t, errors.Join(errParts, err))
	var uses []string
	for _, part := range parts.Files {
		uses = append(uses, "use "+part.Name+"\n", string(part.Data))
	}
	setup := ""
	for _, file := range archive.Files {
		if script := strings.NewReplacer(uses...).Replace(string(file.Data)); file.Name == "setup" {
			setup = script
		} else {
			cases = append(cases, RuleCase{file.Name, setup + script})
		}
	}
	return cases
}

// RuleScenarios compiles the cases of all rules, by rule and name.
func RuleScenarios(t T) map[string]*scenario.Scenario {
	t.Helper()
	all := map[string]*scenario.Scenario{}
	for _, rule := range analyze.Rules() {
		for _, c := range RuleCases(t, rule.Name) {
			all[rule.Name+", "+c.Name] = Compile(t, c.Script)
		}
	}
	return all
}
