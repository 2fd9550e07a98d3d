package main

import (
	"encoding/json"
	"fmt"
	"go/types"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/pflag"
	"golang.org/x/tools/go/packages"

	"github.com/mgcpdump/mgcpdump/analyze"
	"github.com/mgcpdump/mgcpdump/decode"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenariotest"
)

// promises lists all that programs may rely on, a line each.
func promises(t *testing.T) []string {
	var lines []string
	add := func(parts ...string) { lines = append(lines, strings.Join(parts, " ")) }
	for _, cmd := range append(new(app).command().Commands(), new(app).command()) {
		if !cmd.Hidden {
			add("command", cmd.Name())
			cmd.Flags().VisitAll(func(f *pflag.Flag) { add("flag", cmd.Name(), strings.TrimSuffix("--"+f.Name+" -"+f.Shorthand, " -")) })
		}
	}
	for _, rule := range analyze.Rules() {
		add("rule", rule.Name)
	}
	for _, threshold := range new(analyze.Config).Thresholds() {
		add("threshold", threshold.Name)
	}
	for code := decode.CutShort; code.String() != "unknown"; code++ {
		add("problem", code.String())
	}
	outage := scenariotest.SamplePath("outage")
	for _, line := range strings.Fields(output(t, "query", "--format", "csv", outage, "SELECT v.name || '.' || c.name AS x FROM sqlite_schema v, pragma_table_info(v.name) c WHERE v.type = 'view'"))[1:] {
		add("view", line)
	}
	for _, command := range []string{"analyze", "decode", "transactions", "calls", "endpoints", "gateways", "stats", "flow", "timeline --gateway *", "report -o -"} {
		args := append(strings.Fields(command), outage, scenariotest.SamplePath("healthy-handover"), scenariotest.SamplePath("healthy-fax-vbd-t38"), "--format")
		for decoder := json.NewDecoder(strings.NewReader(output(t, append(args, "json")...))); decoder.More(); {
			var value json.RawMessage
			must(t, decoder.Decode(&value))
			jsonFields(value, "", func(path string) { add("json", args[0], path) })
		}
		if args[0] != "report" {
			header, _, _ := strings.Cut(output(t, append(args, "csv")...), "\n")
			for i, name := range strings.Split(header, ",") {
				add("csv", args[0], fmt.Sprintf("%02d", i+1), name)
			}
		}
	}
	metrics, err := os.ReadFile(filepath.Join(scenariotest.Root(), "internal/session/live/metrics.go"))
	must(t, err)
	for _, name := range regexp.MustCompile(`(?:Name: |counter\(|total\()"(\w+)"`).FindAllSubmatch(metrics, -1) {
		add("metric", "mgcpdump_"+string(name[1]))
	}
	for _, name := range []string{"decode", "correlate", "analyze", "export"} {
		lines = append(lines, exportedAPI(t, name)...)
	}
	slices.Sort(lines)
	return slices.Compact(lines)
}

func jsonFields(value json.RawMessage, path string, add func(string)) {
	var items []json.RawMessage
	var fields map[string]json.RawMessage
	if json.Unmarshal(value, &items) == nil {
		for _, item := range items {
			jsonFields(item, path, add)
		}
	} else if json.Unmarshal(value, &fields) == nil && !strings.HasSuffix(path, "events.params") && !strings.HasSuffix(path, ".counters") { // their keys come from the wire
		for name, field := range fields {
			add(path + "." + name)
			jsonFields(field, path+"."+name, add)
		}
	}
}

func exportedAPI(t *testing.T, name string) (lines []string) {
	loaded, err := packages.Load(&packages.Config{Mode: packages.NeedTypes | packages.NeedName}, module+name)
	must(t, err)
	short := func(p *types.Package) string {
		if strings.Contains(p.Path(), "internal/") || strings.Contains(p.Path(), ".") && !strings.HasPrefix(p.Path(), module) {
			t.Errorf("the API of %s names %s", name, p.Path())
		}
		return p.Name()
	}
	add := func(owner string, object types.Object) {
		if object.Exported() {
			lines = append(lines, "go "+name+"."+owner+object.Name()+" "+unnamed(object.Type(), short))
		}
	}
	scope := loaded[0].Types.Scope()
	for _, each := range scope.Names() {
		object := scope.Lookup(each)
		add("", object)
		named, ok := object.Type().(*types.Named)
		if _, isType := object.(*types.TypeName); !ok || !isType || !object.Exported() {
			continue
		}
		for method := range named.Methods() {
			add(each+".", method)
		}
		if fields, ok := named.Underlying().(*types.Struct); ok {
			for field := range fields.Fields() {
				add(each+".", field)
			}
		}
	}
	return lines
}

// unnamed leaves out the names of parameters, which are no promise.
func unnamed(of types.Type, short types.Qualifier) string {
	signature, ok := of.(*types.Signature)
	if !ok {
		return types.TypeString(of, short)
	}
	list := func(tuple *types.Tuple) string {
		var parts []string
		for v := range tuple.Variables() {
			parts = append(parts, types.TypeString(v.Type(), short))
		}
		return "(" + strings.Join(parts, ", ") + ")"
	}
	return "func" + list(signature.Params()) + strings.TrimSuffix(" "+list(signature.Results()), " ()")
}

func TestPromisesHold(t *testing.T) {
	const path = "testdata/promises.txt"
	listed, err := os.ReadFile(path)
	must(t, err)
	now := promises(t)
	for line := range strings.Lines(string(listed)) {
		if _, kept := slices.BinarySearch(now, strings.TrimSpace(line)); !kept {
			t.Errorf("a promise is broken: %s", line)
		}
	}
	if !t.Failed() {
		checkGenerated(t, "cmd/mgcpdump/"+path, strings.Join(now, "\n")+"\n")
	}
}

const module = "github.com/mgcpdump/mgcpdump/"

// The table in the architecture page is the rule, so that it cannot go stale.
func TestImportsRunInOneDirection(t *testing.T) {
	page, err := os.ReadFile(filepath.Join(scenariotest.Root(), "docs/architecture.md"))
	must(t, err)
	allowed := map[string][]string{}
	for _, row := range regexp.MustCompile("(?m)^\\| `(\\S+)` \\|.*\\|(.*)\\|$").FindAllStringSubmatch(string(page), -1) {
		allowed[row[1]] = strings.FieldsFunc(row[2], func(r rune) bool { return r == ',' || r == ' ' })
	}
	owners := map[string]string{"modernc.org/sqlite": "internal/store", "github.com/gdamore/tcell": "internal/show/tui", "github.com/olekukonko/tablewriter": "internal/show/view"}
	loaded, err := packages.Load(&packages.Config{Mode: packages.NeedName | packages.NeedImports}, module+"...")
	must(t, err)
	for _, p := range loaded {
		name := strings.TrimPrefix(p.PkgPath, module)
		if allowed[name] == nil {
			t.Errorf("the table lacks %s", name)
		}
		for imported := range p.Imports {
			if strings.HasPrefix(imported, module) && !slices.Contains(allowed[name], path.Base(imported)) {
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
