package main

import (
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"golang.org/x/tools/go/packages"

	"github.com/mgcpdump/mgcpdump/internal/testkit/scenariotest"
)

// importsByPackage maps each of our packages to what it imports. Ours are named from the top of the tree, which is ".".
func importsByPackage(t *testing.T) map[string][]string {
	loaded, err := packages.Load(&packages.Config{Mode: packages.NeedName | packages.NeedImports}, module+"/...")
	must(t, err)
	relative := func(name string) string {
		if name == module {
			return "."
		}
		return strings.TrimPrefix(name, module+"/")
	}
	imports := map[string][]string{}
	for _, p := range loaded {
		var names []string
		for imported := range p.Imports {
			names = append(names, relative(imported))
		}
		imports[relative(p.PkgPath)] = names
	}
	return imports
}

// The table in the architecture page is the rule, so that it cannot go stale.
func TestImportsRunInOneDirection(t *testing.T) {
	page, err := os.ReadFile(filepath.Join(scenariotest.Root(), "docs/architecture.md"))
	must(t, err)
	allowed := map[string][]string{}
	for _, row := range regexp.MustCompile("(?m)^\\| `(\\S+)` \\|.*\\|(.*)\\|$").FindAllStringSubmatch(string(page), -1) {
		allowed[row[1]] = strings.FieldsFunc(row[2], func(r rune) bool { return r == ',' || r == ' ' })
	}
	owners := map[string]string{
		"modernc.org/sqlite": "internal/store", "github.com/gdamore/tcell": "internal/show/tui",
		"github.com/olekukonko/tablewriter": "internal/show/view",
	}
	imports := importsByPackage(t)
	for name := range allowed {
		if _, exists := imports[name]; !exists {
			t.Errorf("the table has %s, which is gone", name)
		}
	}
	for name, list := range imports {
		if allowed[name] == nil {
			t.Errorf("the table lacks %s", name)
		}
		for _, imported := range list {
			if _, ours := imports[imported]; ours && !slices.Contains(allowed[name], path.Base(imported)) {
				t.Errorf("%s may not import %s", name, imported)
			}
			for library, owner := range owners {
				if strings.HasPrefix(imported, library) && name != owner {
					t.Errorf("only %s may import %s, and %s does", owner, library, name)
				}
			}
		}
	}
}

func TestLibrariesDoNotReachWhatBelongsToTheCommand(t *testing.T) {
	commandOnly := []string{"internal/show/tui", "internal/session/live", "internal/input/sniff", "internal/heap", "os/signal"}
	imports := importsByPackage(t)
	for start, forbidden := range map[string][]string{
		".": commandOnly, "export": commandOnly, "internal/session": append([]string{"internal/show/", "export"}, commandOnly...),
	} {
		reached := []string{start}
		for i := 0; i < len(reached); i++ {
			for _, imported := range imports[reached[i]] {
				if slices.ContainsFunc(forbidden, func(prefix string) bool { return strings.HasPrefix(imported, prefix) }) {
					t.Errorf("%s reaches %s, through %s", start, imported, reached[i])
				}
				if !slices.Contains(reached, imported) {
					reached = append(reached, imported)
				}
			}
		}
		if !slices.Contains(reached, "internal/store") {
			t.Errorf("the imports of %s were not followed: %v", start, reached)
		}
	}
}

// It reads the files themselves, so that those for other platforms count too.
func TestOnlyTheKernelsRingIsUnsafe(t *testing.T) {
	const ring = "internal/input/sniff/ring_linux.go"
	must(t, fs.WalkDir(os.DirFS(scenariotest.Root()), ".", func(name string, _ fs.DirEntry, err error) error {
		extension := path.Ext(name)
		if extension == ".s" || extension == ".S" || extension == ".syso" {
			t.Errorf("%s is assembly or object code", name)
		}
		if err != nil || extension != ".go" || name == ring {
			return err
		}
		file, err := parser.ParseFile(token.NewFileSet(), filepath.Join(scenariotest.Root(), name), nil, parser.ImportsOnly)
		must(t, err)
		for _, imported := range file.Imports {
			if imported.Path.Value == `"unsafe"` {
				t.Errorf("%s imports unsafe", name)
			}
		}
		return nil
	}))
}
