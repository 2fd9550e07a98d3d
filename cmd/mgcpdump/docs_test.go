package main

import (
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/mgcpdump/mgcpdump/analyze"
	"github.com/mgcpdump/mgcpdump/internal/show/view"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenariotest"
	"github.com/mgcpdump/mgcpdump/internal/testkit/testenv"
)

// checkGenerated compares a file with what it is generated from.
func checkGenerated(t *testing.T, name, want string) {
	t.Helper()
	path := filepath.Join(scenariotest.Root(), name)
	if *update {
		must(t, os.WriteFile(path, []byte(want), 0o644))
	} else if got, _ := os.ReadFile(path); string(got) != want {
		t.Errorf(`%s is out of date; run "make generate", and read the difference`, name)
	}
}

func TestRulesPageIsCurrent(t *testing.T) {
	var page strings.Builder
	page.WriteString(`# Rules

<!-- "make generate" writes this page from the rules' own text in analyze/. -->

` + "`mgcpdump explain RULE`" +
		` prints the same text. An **error** means that service was lost, a **warning** that it was degraded or at risk,
and **info** that something is worth knowing. [Settings](settings.md) says how to change a threshold or switch a rule off.

What was not captured is never taken to be missing: a wait counts only if the capture runs past its end, and shows both directions.
`)
	md := strings.NewReplacer("*", `\*`, "<", "&lt;").Replace
	thresholds := func(owner string) {
		for _, each := range view.ThresholdsOf(new(analyze.Config), owner) {
			fmt.Fprintf(&page, "- `%s=%s`: %s\n", each.Name, each.Default, each.Doc)
		}
	}
	family := ""
	for _, r := range analyze.Rules() {
		if r.Family != family {
			family = r.Family
			fmt.Fprintf(&page, "\n## %s\n", family)
		}
		fmt.Fprintf(&page, "\n### %s\n\n**%s: %s.** %s\n\n", r.Name, r.Severity, md(r.Title), md(r.Meaning))
		fmt.Fprintf(&page, "- Innocent causes: %s\n- Next step: %s\n- See: %s\n", md(r.Innocent), md(r.Next), r.RFC)
		if len(r.Absorbs) > 0 {
			fmt.Fprintf(&page, "- Absorbs: %s\n", strings.Join(r.Absorbs, ", "))
		}
		thresholds(r.Name)
	}
	page.WriteString("\n## Causes\n\nA cause makes one [incident](incidents.md) of all the findings that it explains.\n")
	for _, c := range analyze.Causes() {
		fmt.Fprintf(&page, "\n### %s\n\n**Cause: %s.** %s\n\n", c.Name, md(c.Title), md(c.Sign))
		fmt.Fprintf(&page, "- Culprit: %s\n- Told from others: %s\n- Next step: %s\n", md(c.Culprit), md(c.ToldBy), md(c.Next))
		thresholds(c.Name)
	}
	page.WriteString("\n## Shared thresholds\n\n")
	thresholds("")
	checkGenerated(t, "docs/rules.md", page.String())
}

func manual(t *testing.T) []string {
	pages, err := fs.Glob(os.DirFS(scenariotest.Root()), "docs/*.md")
	must(t, err)
	return append(pages, "README.md", "sample-pcaps/README.md")
}

// shell runs commands in a directory that holds the samples, as a checkout does.
func shell(t *testing.T) func(command string) string {
	dir, sh := t.TempDir(), testenv.Tool(t, "sh")
	must(t, os.CopyFS(filepath.Join(dir, "sample-pcaps"), os.DirFS(filepath.Join(scenariotest.Root(), "sample-pcaps"))))
	return func(command string) string {
		t.Helper()
		cmd := exec.Command(sh, "-c", command)
		cmd.Dir, cmd.Env = dir, append(os.Environ(), "COLUMNS=100")
		out, err := cmd.CombinedOutput()
		if err != nil {
			t.Errorf("%s: %v: %s", command, err, out)
		}
		return string(out)
	}
}

var invocation = regexp.MustCompile(`(?:^|\| |sudo )(mgcpdump [^|#\n]*)`)

// A "console" block is run, and must show what is printed. An "sh" block needs an
// interface or a server, so only its commands and flags are checked.
func TestCommandsInTheManual(t *testing.T) {
	for _, page := range manual(t) {
		text, err := os.ReadFile(filepath.Join(scenariotest.Root(), page))
		must(t, err)
		run, current := shell(t), string(text)
		for _, block := range scenariotest.Blocks(t, page, "toml") {
			run("cat > mgcpdump.toml <<'END'\n" + block + "END")
		}
		for _, block := range scenariotest.Blocks(t, page, "console") {
			printed := ""
			for line := range strings.Lines(block) {
				if command, ok := strings.CutPrefix(line, "$ "); ok {
					printed += line + strings.ReplaceAll(run(command), "\r\n", "\n") // as a terminal shows it
				}
			}
			current = strings.Replace(current, "```console\n"+block+"```", "```console\n"+printed+"```", 1)
		}
		checkGenerated(t, page, current)
		for line := range strings.Lines(strings.Join(scenariotest.Blocks(t, page, "sh"), "")) {
			if found := invocation.FindStringSubmatch(line); found != nil {
				mentions(t, run(found[1]+" --help"), "mgcpdump "+regexp.MustCompile(`^[a-z]+ |$`).FindString(found[1][len("mgcpdump "):]))
			}
			if _, target, ok := strings.Cut(line, "make "); ok {
				makefile, _ := os.ReadFile(filepath.Join(scenariotest.Root(), "Makefile"))
				mentions(t, string(makefile), "\n"+strings.Fields(target)[0]+":")
			}
		}
		for _, link := range regexp.MustCompile(`\]\(([^):#]+)[)#]`).FindAllStringSubmatch(current, -1) {
			if _, err := os.Stat(filepath.Join(scenariotest.Root(), filepath.Dir(page), link[1])); err != nil {
				t.Errorf("%s: %v", page, err)
			}
		}
	}
}

func TestHelpOpensWithExamplesThatWork(t *testing.T) {
	run := shell(t)
	run("cat sample-pcaps/outage.pcap > outage.pcap")
	for _, cmd := range append(new(app).command().Commands(), new(app).command()) {
		if cmd.Hidden {
			continue
		}
		mentions(t, run(cmd.CommandPath()+" --help"), cmd.Short+"\n\nExamples:\n")
		for line := range strings.Lines(cmd.Example) {
			if found := invocation.FindStringSubmatch(strings.TrimSpace(line)); found == nil {
				continue
			} else if strings.Contains(line, "outage.pcap") && cmd.Name() != "tui" && !strings.Contains(line, "--fail-on") {
				run(found[1])
			} else {
				run(found[1] + " --help")
			}
		}
	}
}
