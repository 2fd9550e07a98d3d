package decode

import "strings"

// Option is one item of L, A, B or PL, such as "a:PCMU;PCMA".
type Option struct {
	Name   string
	Text   string   // the value as it was sent
	Values []string // Text split at semicolons, without quotes
}

// ParseOptions reads local connection options, capabilities, bearer
// information or a package list.
func ParseOptions(value string) []Option {
	var options []Option
	for _, item := range SplitList(value) {
		name, text, _ := strings.Cut(item, ":")
		option := Option{Name: trim(name), Text: trim(text), Values: splitItems(text, ';')}
		for i, v := range option.Values {
			option.Values[i] = unquote(v)
		}
		options = append(options, option)
	}
	return options
}

// OptionText returns the value of the first option with this name in the value
// of L. It does not allocate.
func OptionText(value, name string) (text string, ok bool) {
	for value != "" {
		var item string
		item, value = nextItem(value, ',')
		if have, text, _ := strings.Cut(item, ":"); is(trim(have), name) {
			return trim(text), true
		}
	}
	return "", false
}

// Range reads a value such as "20" or "10-60", as p: and b: have.
func (o Option) Range() (low, high int, ok bool) { return parseSpan(o.Text) }
