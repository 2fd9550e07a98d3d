package main

import (
	"encoding/json"
	"fmt"
	"go/types"
	"os"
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

// showingCommands print part of an analysis as a table, JSON or CSV.
var showingCommands = []string{
	"analyze", "decode", "incidents", "findings", "transactions", "calls", "calls -v", "faxes", "endpoints", "gateways", "agents",
	"stats", "stats --every 10s", "flow", "timeline --gateway *",
}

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
	const viewColumns = "SELECT v.name || '.' || c.name AS x FROM sqlite_schema v, pragma_table_info(v.name) c WHERE v.type = 'view'"
	for _, line := range strings.Fields(output(t, "query", "--format", "csv", outage, viewColumns))[1:] {
		add("view", line)
	}
	handover, fax := scenariotest.SamplePath("healthy-handover"), scenariotest.SamplePath("healthy-fax-vbd-t38")
	pri := scenariotest.SamplePath("pri-no-circuit")
	for _, command := range slices.Concat(showingCommands, []string{"decode --q931", "report -o -", "report --call 1 -o -"}) {
		args := append(strings.Fields(command), outage, handover, fax, pri, "--format")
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
	watched := []string{"live", outage, "--incidents", "--format"}
	for line := range strings.Lines(output(t, append(watched, "json")...)) {
		jsonFields(json.RawMessage(line), "", func(path string) { add("json", "live", path) })
	}
	header, _, _ := strings.Cut(output(t, append(watched, "csv")...), "\n")
	for i, name := range strings.Split(header, ",") {
		add("csv", "live", fmt.Sprintf("%02d", i+1), name)
	}
	sources, err := filepath.Glob(filepath.Join(scenariotest.Root(), "internal/session/live/metrics*.go"))
	must(t, err)
	for _, path := range sources {
		source, err := os.ReadFile(path)
		must(t, err)
		for _, name := range regexp.MustCompile(`(?:Name: |(?:counter|total|gauge|NewDesc)\()"(\w+)"`).FindAllSubmatch(source, -1) {
			add("metric", "mgcpdump_"+string(name[1]))
		}
	}
	add("exit", fmt.Sprint(exitOK), "it ran")
	add("exit", fmt.Sprint(exitFindings), "a finding reached --fail-on")
	add("exit", fmt.Sprint(exitError), "bad usage or input")
	public := []string{module, module + "/decode", module + "/correlate", module + "/analyze", module + "/export"}
	loaded, err := packages.Load(&packages.Config{Mode: packages.NeedTypes | packages.NeedName}, public...)
	must(t, err)
	for _, p := range loaded {
		lines = append(lines, exportedAPI(t, p.Types)...)
	}
	slices.Sort(lines)
	return slices.Compact(lines)
}

func jsonFields(value json.RawMessage, path string, add func(string)) {
	var items []json.RawMessage
	var fields map[string]json.RawMessage
	keysAreFromTheWire := strings.HasSuffix(path, "events.params") || strings.HasSuffix(path, ".counters")
	if json.Unmarshal(value, &items) == nil {
		for _, item := range items {
			jsonFields(item, path, add)
		}
	} else if json.Unmarshal(value, &fields) == nil && !keysAreFromTheWire {
		for name, field := range fields {
			add(path + "." + name)
			jsonFields(field, path+"."+name, add)
		}
	}
}

func exportedAPI(t *testing.T, of *types.Package) (lines []string) {
	name := of.Name()
	short := func(p *types.Package) string {
		isLibrary := strings.Contains(p.Path(), ".") && !strings.HasPrefix(p.Path(), module)
		if isLibrary || strings.Contains(p.Path(), "internal/") {
			t.Errorf("the API of %s names %s", name, p.Path())
		}
		return p.Name()
	}
	add := func(owner string, object types.Object) {
		if object.Exported() {
			lines = append(lines, "go "+name+"."+owner+object.Name()+" "+unnamed(object.Type(), short))
		}
	}
	scope := of.Scope()
	for _, each := range scope.Names() {
		object := scope.Lookup(each)
		add("", object)
		// Kinds counts the kinds of event, and grows with them.
		if constant, ok := object.(*types.Const); ok && object.Exported() && each != "Kinds" {
			lines = append(lines, "const "+name+"."+each+" = "+constant.Val().ExactString())
		}
		if alias, ok := object.Type().(*types.Alias); ok && object.Exported() {
			types.TypeString(types.Unalias(alias), short) // only to check what it names
		}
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
		} else {
			types.TypeString(named.Underlying(), short) // only to check what it names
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

const module = "github.com/mgcpdump/mgcpdump"
