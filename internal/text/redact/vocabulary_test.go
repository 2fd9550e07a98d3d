package redact

import (
	"flag"
	"go/ast"
	"go/parser"
	"go/token"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
)

var (
	update = flag.Bool("update", false, "add the words that own_words.txt lacks")
)

// writers are the packages whose sentences are stored.
var writers = []string{
	"analyze", "correlate", "decode", "internal/input/*", "internal/session/*", "internal/text/explain", "internal/text/words",
}

var (
	formatVerb = regexp.MustCompile(`%[-+#0-9.\[\]]*[a-zA-Z]`)
	plainWord  = regexp.MustCompile(`^[-§]*[a-z][a-z0-9./:+-]*$`)
)

func TestOwnWordsAreThoseThatWeWrite(t *testing.T) {
	var missing []string
	for _, literal := range literals(t) {
		text := strings.ToLower(formatVerb.ReplaceAllString(literal, " "))
		words := slices.DeleteFunc(quotation.FindAllString(text, -1), func(quoted string) bool {
			return len(quoted) > 50 || strings.Contains(quoted, "\n") || !strings.ContainsAny(quoted, "aeiourst")
		})
		eachChunk(text, func(chunk string, _ place) string {
			if plainWord.MatchString(chunk) && (!looksLikeDomain(chunk) || oneOf(chunk, "mgcp.pcap", "out.pcapng")) {
				words = append(words, chunk)
			}
			return ""
		})
		missing = append(missing, slices.DeleteFunc(words, func(word string) bool { return ownWords()[word] })...)
	}
	if *update {
		all := slices.Concat(missing, strings.FieldsFunc(ownList, func(c rune) bool { return c == '\n' }))
		slices.Sort(all)
		if err := os.WriteFile("own_words.txt", []byte(strings.Join(slices.Compact(all), "\n")+"\n"), 0o644); err != nil {
			t.Fatal(err)
		}
	} else if len(missing) > 0 {
		t.Errorf(`--redact would mask %q; run "make generate", and read the difference`, missing)
	}
}

func literals(t *testing.T) (texts []string) {
	for _, dir := range writers {
		paths, _ := filepath.Glob(filepath.Join("../../..", dir, "*.go"))
		for _, path := range slices.DeleteFunc(paths, func(path string) bool { return strings.HasSuffix(path, "_test.go") }) {
			file, err := parser.ParseFile(token.NewFileSet(), path, nil, parser.SkipObjectResolution)
			if err != nil {
				t.Fatal(err)
			}
			ast.Inspect(file, func(node ast.Node) bool {
				if literal, ok := node.(*ast.BasicLit); ok && literal.Kind == token.STRING {
					text, _ := strconv.Unquote(literal.Value)
					texts = append(texts, text)
				}
				_, isImport := node.(*ast.ImportSpec)
				_, isField := node.(*ast.Field)
				return !isImport && !isField
			})
		}
	}
	if len(texts) < 1000 {
		t.Fatalf("only %d texts were found", len(texts))
	}
	return texts
}
