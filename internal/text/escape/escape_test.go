package escape_test

import (
	"encoding/json"
	"strings"
	"testing"
	"unicode"
	"unicode/utf8"

	"github.com/mgcpdump/mgcpdump/internal/text/escape"
)

func TestEachTarget(t *testing.T) {
	for got, want := range map[string]string{
		escape.Text("a\x1b[2J\u202e\xff\tø"): `a\x1b[2J\u202e\xff ø`,
		escape.Message("a\tb\r\nc\n\n"):      "a\tb\r\nc\n\n",
		escape.Message("a\r\x1b\r\r\nb"):     "a\\x0d\n\\x1b\\x0d\n\r\nb\n",
		escape.Cell(" =1+1"):                 "' =1+1",
		escape.Cell("@x\r\nb"):               "'@x\nb",
		escape.Markdown("<b>[a](b)|*"):       `&lt;b&gt;\[a\](b)\|\*`,
		escape.Fenced([]string{"```"}):       "``````text\n```\n``````\n",
	} {
		if got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func FuzzEscape(f *testing.F) {
	f.Add("\x1b]0;x\x07\u009b\u2028\"\\")
	f.Fuzz(func(t *testing.T, text string) {
		encoded := string(escape.AppendJSON(nil, text))
		message := strings.NewReplacer("\r\n", "", "\n", "", "\t", "").Replace(escape.Message(text))
		for _, out := range append(escape.Lines(text), escape.Text(text), escape.Markdown(text), encoded, message) {
			if !utf8.ValidString(out) || strings.ContainsFunc(out, unicode.IsControl) {
				t.Errorf("%q", out)
			}
		}
		var back string
		if err := json.Unmarshal([]byte(encoded), &back); err != nil || utf8.ValidString(text) && back != text {
			t.Errorf("%s reads back as %q: %v", encoded, back, err)
		}
	})
}
