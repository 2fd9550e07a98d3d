package glossary

import (
	"flag"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"
)

var update = flag.Bool("update", false, "write the manual's glossary anew")

func TestGlossaryPageIsCurrent(t *testing.T) {
	const path = "../../../docs/glossary.md"
	var page strings.Builder
	page.WriteString(`# Glossary

<!-- "make generate" writes this page from internal/text/glossary. -->

These are mgcpdump's own words: [outcomes](#outcome-of-a-call), [states](#state-of-an-endpoint) and [columns](#column).
A column has its name in JSON, CSV and SQL first, and then any other title that a table gives it.
[` + "`explain`" + `](commands.md#explain) prints the same, and also knows the words of MGCP, T.30 and Q.931.
`)
	md := strings.NewReplacer("*", `\*`, "<", "&lt;", "|", `\|`).Replace
	for _, g := range slices.Concat(resultGroups, []group{columns}) {
		fmt.Fprintf(&page, "\n## %s%s\n\n| Word | Meaning |\n|---|---|\n", strings.ToUpper(g.kind[:1]), g.kind[1:])
		for _, each := range g.terms {
			fmt.Fprintf(&page, "| `%s` | %s |\n", strings.ReplaceAll(each.names, "|", "`, `"), md(each.meaning))
		}
	}
	if *update {
		if err := os.WriteFile(path, []byte(page.String()), 0o644); err != nil {
			t.Fatal(err)
		}
	} else if got, _ := os.ReadFile(path); string(got) != page.String() {
		t.Error(`docs/glossary.md is out of date; run "make generate", and read the difference`)
	}
}
