package view

import (
	"slices"
	"strings"
	"unicode"
)

// domain is the ending that some gateways' names share, such as ".example.net", or "".
type domain string

// commonDomain finds the longest ending that the gateways and endpoints in some texts can do without, and still be told apart.
func commonDomain(texts []string) domain {
	var common []string // its labels
	hosts := map[string]bool{}
	for _, text := range texts {
		for word := range strings.FieldsFuncSeq(text, endsName) {
			host := word[strings.LastIndexByte(word, '@')+1:]
			hosts[host] = true
			labels := strings.Split(host, ".")[1:]
			if len(labels) == 0 || strings.IndexFunc(labels[len(labels)-1], unicode.IsLetter) != 0 {
				continue // a name without a domain, or an address
			}
			if common == nil {
				common = labels
			}
			for !slices.Equal(common, labels[max(len(labels)-len(common), 0):]) {
				common = common[1:]
			}
		}
	}
	if len(common) == 0 {
		return ""
	}
	ending := "." + strings.Join(common, ".")
	for host := range hosts {
		if short, ends := strings.CutSuffix(host, ending); ends && hosts[short] {
			return ""
		}
	}
	return domain(ending)
}

func endsName(c rune) bool { return c == ' ' || c == ',' }

// trim takes the domain from each name in a text.
func (d domain) trim(text string) string {
	if d == "" {
		return text
	}
	ending := string(d)
	text = strings.ReplaceAll(strings.ReplaceAll(text, ending+" ", " "), ending+",", ",")
	return strings.TrimSuffix(text, ending)
}
