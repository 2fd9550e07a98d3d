package main

import (
	"encoding/csv"
	"fmt"
	"maps"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/mgcpdump/mgcpdump/analyze"
	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/decode"
	"github.com/mgcpdump/mgcpdump/internal/model"
	"github.com/mgcpdump/mgcpdump/internal/session"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenariotest"
	"github.com/mgcpdump/mgcpdump/internal/text/glossary"
)

// harvest has words that were printed, each with where that was.
type harvest map[string]string

func (h harvest) add(where string, words ...string) {
	for _, word := range words {
		if word = strings.TrimSpace(word); word != "" {
			h[word] = where
		}
	}
}

// checkNames wants each to be known as a whole, so that "in a call" does not pass for being three words.
func (h harvest) checkNames(t *testing.T, atLeast int) {
	t.Helper()
	h.check(t, atLeast, func(words []string) bool {
		found, used := glossary.Read(words)
		return used == len(words) && len(found)+len(judgementNamed(words[0], new(analyze.Config))) > 0
	})
}

func (h harvest) checkPhrases(t *testing.T, atLeast int) {
	t.Helper()
	h.check(t, atLeast, func(words []string) bool {
		_, unknown := topicsOf(words, new(analyze.Config))
		return len(unknown) == 0
	})
}

func (h harvest) check(t *testing.T, atLeast int, isKnown func([]string) bool) {
	t.Helper()
	if len(h) < atLeast {
		t.Errorf("only %d words were found", len(h))
	}
	for _, text := range slices.Sorted(maps.Keys(h)) {
		if !isKnown(glossary.Split(text)) {
			t.Errorf("explain lacks %q, from %s; add it to internal/text/glossary", text, h[text])
		}
	}
}

var (
	// wordColumns hold one of a few words, or a list of such.
	wordColumns = strings.Fields(`by cause bearer cleared_by code codec codecs confidence direction ended error_codes fax_method
		fax_outcome kind method mode outcome request_mode role rule severity state stopped_at tones verb`)
	columnGap    = regexp.MustCompile(` {2,}`)
	abbreviation = regexp.MustCompile(`\b(T-)?[A-Z]{2,}[0-9]?\b(/[A-Z]+\b)?|\b[GQTV]\.[0-9]+\b`)
	ofCommand    = regexp.MustCompile(`^[A-Z]{4} \S*[/*]`)
	storyLabel   = regexp.MustCompile(`(?m)^  (\w[^:]*:)`)
	inALine      = regexp.MustCompile(`^([A-Za-z0-9/+-]+: |m=)`)
)

func TestExplainKnowsTheWordsOfOurOutput(t *testing.T) {
	samples, err := filepath.Glob(scenariotest.SamplePath("*"))
	must(t, err)
	database := filepath.Join(t.TempDir(), "samples.db")
	names, phrases := harvest{}, harvest{}
	prose := output(t, append([]string{"--all", "--db", database}, oneAfterAnother(t, samples))...) + output(t, "explain", "--format", "csv")
	lists := []string{
		"incidents", "findings", "transactions", "calls", "faxes", "endpoints", "gateways", "agents", "stats", "stats --every 1m",
		"timeline --gateway *",
	}
	for _, command := range lists {
		titles, _, _ := strings.Cut(output(t, append(strings.Fields(command), database)...), "\n")
		names.add(command, columnGap.Split(strings.ReplaceAll(titles, " (UTC)", ""), -1)...)
	}
	for _, command := range append(lists, "flow", "decode", "calls -v") {
		prose += harvestCSV(t, command, output(t, append(strings.Fields(command), "--format", "csv", database)...), names, phrases)
	}
	for _, label := range storyLabel.FindAllStringSubmatch(output(t, "calls", "-v", database), -1) {
		names.add("a call's story", label[1])
	}
	for _, view := range []string{"connections", "messages"} {
		harvestCSV(t, view, output(t, "query", "--format", "csv", database, "SELECT * FROM "+view), names, phrases)
	}
	const viewColumns = "SELECT c.name FROM sqlite_schema v, pragma_table_info(v.name) c WHERE v.type = 'view'"
	names.add("a view", strings.Fields(output(t, "query", "--format", "csv", database, viewColumns))...)
	for line := range strings.Lines(output(t, "decode", database)) {
		phrases.add("decode", slices.DeleteFunc(strings.Split(line, "  ")[1:], func(part string) bool { return !inALine.MatchString(part) })...)
	}
	for _, word := range abbreviation.FindAllString(withoutNames(prose), -1) {
		phrases.add("a sentence", word)
	}
	names.checkNames(t, 200)
	phrases.checkPhrases(t, 200)
}

// harvestCSV collects a list's columns and their words, and returns its sentences.
func harvestCSV(t *testing.T, command, text string, names, phrases harvest) (prose string) {
	rows, err := csv.NewReader(strings.NewReader(text)).ReadAll()
	must(t, err)
	names.add(command, rows[0]...)
	for _, row := range rows[1:] {
		for i, cell := range row {
			switch column := rows[0][i]; {
			case column == "cause" && command == "findings": // a sentence
			case column == "state", column == "outcome", column == "role", strings.HasSuffix(column, "method"):
				names.add(command+" "+column, strings.Split(cell, ", ")...)
			case slices.Contains(wordColumns, column), column == "label" && ofCommand.MatchString(cell):
				phrases.add(command+" "+column, cell)
			case slices.Contains([]string{"event", "label", "answer", "reason", "fax_result", "result"}, column):
				prose += cell + "\n"
			}
		}
	}
	return prose
}

// withoutNames leaves out the endpoints and the ids that sentences cite, and the Q.931 messages of two words.
func withoutNames(prose string) string {
	names := regexp.MustCompile(`\S+@\S+|S\d/\S+|\b[0-9A-F]{2}\d[0-9A-F]*\b|CALL PROCEEDING|\w+ (COMPLETE|ACKNOWLEDGE)`)
	return names.ReplaceAllString(prose, "")
}

// oneAfterAnother joins the samples into one capture, which restarts its clock for each.
func oneAfterAnother(t *testing.T, samples []string) string {
	var joined []byte
	for _, path := range samples {
		content, err := os.ReadFile(path)
		must(t, err)
		joined = append(joined, content...)
	}
	path := filepath.Join(t.TempDir(), "samples.pcap")
	scenariotest.WriteFile(t, path, joined)
	return path
}

// valuesOf words every value of a type, up to the first that is worded as the one before.
func valuesOf[Value interface {
	~uint8
	fmt.Stringer
}](h harvest, first Value) {
	for v := first; v == first || v.String() != (v-1).String(); v++ {
		h.add(fmt.Sprintf("%T", v), v.String())
	}
}

func TestExplainKnowsTheValuesThatNoSampleShows(t *testing.T) {
	names := harvest{}
	valuesOf(names, correlate.InProgress)
	valuesOf(names, correlate.Cleared)
	valuesOf(names, correlate.FirstCopy)
	valuesOf(names, correlate.Voice)
	valuesOf(names, correlate.NotNegotiated)
	valuesOf(names, correlate.FaxUnknown)
	valuesOf(names, correlate.NobodyAnswered)
	valuesOf(names, correlate.TCPConnecting)
	valuesOf(names, analyze.Info)
	valuesOf(names, analyze.Open)
	valuesOf(names, analyze.Possible)
	valuesOf(names, model.LeftAlone)
	valuesOf(names, decode.Start)
	valuesOf(names, decode.SendOnly)
	valuesOf(names, decode.Restart)
	delete(names, decode.OtherMode.String()) // what the message has is printed instead
	names.add("a verdict", session.Fault.String(), session.Clear.String(), session.Inconclusive.String())
	for i := range uint8(math.MaxUint8) {
		names.add("T.30", decode.FaxSignal(i).String())
		if name := decode.Q850Location(i).String(); name != fmt.Sprint("location ", i) {
			names.add("a cause's location", name)
		}
		names.add("a parameter", decode.Key(i).String())
		names.add("a tone", strings.Fields(correlate.FaxTones(i).String())...)
		if name := decode.Q931Type(i).String(); name == strings.ToUpper(name) {
			names.add("Q.931", name)
		}
		if name := decode.ProblemCode(i).String(); name != decode.ProblemCode(0).String() {
			names.add("a problem", name)
		}
		for _, state := range []correlate.State{
			{Service: correlate.Service(i)}, {Hook: correlate.Hook(i)}, {Notification: correlate.Notification(i)},
			{Doing: correlate.Doing(i)}, {Connections: i, Known: true},
		} {
			names.add("a state", state.String())
		}
	}
	names.checkNames(t, 200)
}
