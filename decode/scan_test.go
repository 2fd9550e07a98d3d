package decode

import (
	"math/rand/v2"
	"testing"
)

func TestSearchesAgreeWithPlainLoops(t *testing.T) {
	const alphabet = "ab.. \t\r\n\x00\x0b\x2e\x2f\x80\x8a\xae\xff"
	random := rand.New(rand.NewPCG(5, 6))
	for range 50_000 {
		text := make([]byte, 1+random.IntN(40))
		for i := range text {
			text[i] = 'x'
			if random.IntN(3) == 0 {
				text[i] = alphabet[random.IntN(len(alphabet))]
			}
		}
		s, from := string(text), random.IntN(len(text))
		control, dot := len(s), -1
		for i := len(s) - 1; i >= from; i-- {
			if s[i] < ' ' {
				control = i
			}
			if i > from && s[i] == '.' && isLineEnd(s[i-1]) {
				dot = i
			}
		}
		if got := indexBelow(s, from, ' '); got != control {
			t.Fatalf("indexBelow(%q, %d) = %d, want %d", s, from, got, control)
		}
		if got := indexLeadingDot(s, from); got != dot {
			t.Fatalf("indexLeadingDot(%q, %d) = %d, want %d", s, from, got, dot)
		}
	}
}
