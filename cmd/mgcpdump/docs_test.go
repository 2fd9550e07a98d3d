package main

import (
	"cmp"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/cobra"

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

**Caution** says what else looks the same, and when the rule stays silent. **Includes** names the rules whose findings this one replaces
when they have the same fault behind them. A cause's **Clues** tell it from the other causes.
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
		fmt.Fprintf(&page, "- Caution: %s\n- Next: %s\n- See: %s\n", md(r.Innocent), md(r.Next), r.RFC)
		if len(r.Absorbs) > 0 {
			fmt.Fprintf(&page, "- Includes: %s\n", strings.Join(r.Absorbs, ", "))
		}
		thresholds(r.Name)
	}
	page.WriteString("\n## Causes\n\nA cause makes one [incident](incidents.md) of all the findings that it explains.\n")
	for _, c := range analyze.Causes() {
		fmt.Fprintf(&page, "\n### %s\n\n**Cause: %s.** %s\n\n", c.Name, md(c.Title), md(c.Sign))
		fmt.Fprintf(&page, "- Culprit: %s\n- Clues: %s\n- Next: %s\n", md(c.Culprit), md(c.ToldBy), md(c.Next))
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

var (
	invocation = regexp.MustCompile(`(?:^|\| |sudo )(mgcpdump [^|#\n]*)`)
	fenced     = regexp.MustCompile("(?s)```(\\w+)\n(.*?)```")
	// needsMore matches a command that needs root, a network, a server, a terminal or the compiler.
	needsMore  = regexp.MustCompile(`\b(sudo|ssh|make|go|mgcpdump (tui|ship)) `)
	makeGoals  = regexp.MustCompile(`\bmake((?: [a-z]+)+)`)
	pathInTree = regexp.MustCompile(` ((?:\./|sample-pcaps/)[\w./-]+)`)
)

func readPage(t *testing.T, page string) string {
	text, err := os.ReadFile(filepath.Join(scenariotest.Root(), page))
	must(t, err)
	return string(text)
}

func TestCommandsInTheManual(t *testing.T) {
	for _, page := range manual(t) {
		t.Run(page, func(t *testing.T) {
			t.Parallel()
			text := readPage(t, page)
			if !fenced.MatchString(text) {
				return
			}
			run := shell(t)
			checkGenerated(t, page, fenced.ReplaceAllStringFunc(text, func(block string) string {
				parts := fenced.FindStringSubmatch(block)
				switch language, body := parts[1], parts[2]; language {
				case "console":
					return "```console\n" + transcript(run, body) + "```"
				case "sh":
					for line := range strings.Lines(body) {
						tryCommand(t, run, line)
					}
				case "toml":
					run("cat > settings.toml <<'END'\n" + body + "END\nmgcpdump --config settings.toml sample-pcaps/outage.pcap")
				}
				return block
			}))
		})
	}
}

// transcript runs the commands of a "console" block, and returns each with what it prints.
func transcript(run func(string) string, block string) (printed string) {
	for line := range strings.Lines(block) {
		if command, ok := strings.CutPrefix(line, "$ "); ok {
			printed += line + strings.ReplaceAll(run(command), "\r\n", "\n") // as a terminal shows it
		}
	}
	return printed
}

// tryCommand runs a line of an "sh" block, or else checks as much of it as it can.
func tryCommand(t *testing.T, run func(string) string, line string) {
	t.Helper()
	command, _, _ := strings.Cut(strings.TrimSpace(line), " # ")
	command = strings.Replace(command, "go run ./cmd/mgcpdump ", "mgcpdump ", 1)
	if !needsMore.MatchString(command) {
		// Filters that let nothing pass leave the exit status at 0.
		if result := run(command + " 2>notes || { cat notes; exit 1; }"); result == "" && !strings.Contains(command, " -o ") {
			t.Errorf("%s shows nothing: %s", command, run("cat notes"))
		}
		return
	}
	if found := invocation.FindStringSubmatch(command); found != nil {
		mentions(t, run(found[1]+" --help"), "mgcpdump "+strings.Fields(found[1])[1]+" ")
	}
	if goals := makeGoals.FindStringSubmatch(command); goals != nil {
		for goal := range strings.FieldsSeq(goals[1]) {
			mentions(t, readPage(t, "Makefile"), "\n"+goal+":")
		}
	}
	for _, path := range pathInTree.FindAllStringSubmatch(command, -1) {
		if _, err := os.Stat(filepath.Join(scenariotest.Root(), path[1])); err != nil {
			t.Errorf("%s: %v", command, err)
		}
	}
}

func TestLinksInTheManualLand(t *testing.T) {
	link, heading := regexp.MustCompile(`\]\(([^):#]*)(?:#([^)]+))?\)`), regexp.MustCompile(`(?m)^#+ (.*)$`)
	punctuation := regexp.MustCompile(`[^\w -]`)
	for _, page := range manual(t) {
		for _, found := range link.FindAllStringSubmatch(readPage(t, page), -1) {
			target, anchor := filepath.Join(filepath.Dir(page), cmp.Or(found[1], filepath.Base(page))), found[2]
			headings := heading.FindAllStringSubmatch(readPage(t, target), -1)
			if anchor != "" && !slices.ContainsFunc(headings, func(h []string) bool {
				return strings.ReplaceAll(punctuation.ReplaceAllString(strings.ToLower(h[1]), ""), " ", "-") == anchor
			}) {
				t.Errorf("%s: %s has no heading for #%s", page, target, anchor)
			}
		}
		if page != "README.md" {
			mentions(t, readPage(t, "README.md"), "("+page+")")
		}
	}
}

func TestFlagsInTheManualExist(t *testing.T) {
	root := new(app).command()
	commands := append(root.Commands(), root)
	quotedFlag := regexp.MustCompile("`(?:[^`\n]* )?--([a-z][a-z0-9-]*)")
	for _, page := range manual(t) {
		for _, found := range quotedFlag.FindAllStringSubmatch(fenced.ReplaceAllString(readPage(t, page), ""), -1) {
			name := found[1]
			if name != "help" && !slices.ContainsFunc(commands, func(cmd *cobra.Command) bool { return cmd.Flag(name) != nil }) {
				t.Errorf("%s: no command has --%s", page, name)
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
