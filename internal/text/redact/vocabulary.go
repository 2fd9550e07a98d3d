package redact

import (
	_ "embed"
	"strings"
	"sync"
)

var (
	//go:embed protocol_words.txt
	protocolList string
	// "make generate" adds to this list what mgcpdump now writes. Nothing leaves it, since databases keep older sentences.
	//go:embed own_words.txt
	ownList string

	protocolWords = sync.OnceValue(func() map[string]bool {
		words := map[string]bool{}
		for line := range strings.Lines(protocolList) {
			uncommented, _, _ := strings.Cut(line, "#")
			for word := range strings.FieldsSeq(uncommented) {
				words[word] = true
			}
		}
		return words
	})
	ownWords = sync.OnceValue(func() map[string]bool {
		words := map[string]bool{}
		for word := range strings.Lines(ownList) {
			words[strings.TrimSpace(word)] = true
		}
		return words
	})
)

// isSafeWord reports whether a word of a message is the protocol's. So is any single letter, and a mask.
func isSafeWord(word string) bool {
	isLetter := len(word) == 1 && word[0]|0x20 >= 'a' && word[0]|0x20 <= 'z'
	return isLetter || protocolWords()[strings.ToLower(word)] || strings.Trim(word, "x") == ""
}

// isOwnWord reports whether mgcpdump writes a word, or a whole quotation, in its own sentences.
func isOwnWord(word string) bool {
	word, known := strings.ToLower(word), ownWords()
	return known[word] || known[strings.TrimSuffix(word, "s")] || known[strings.TrimSuffix(word, "es")] ||
		known[strings.TrimSuffix(word, "ies")+"y"]
}
