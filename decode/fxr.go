package decode

import "strings"

// FaxMethod is a way of handling a fax (RFC 5347 §2.1).
type FaxMethod uint8

// The entries of fxr/fx.
const (
	OtherFaxMethod FaxMethod = iota
	FaxT38                   // the agent switches, if the far end offers T.38
	FaxT38Loose              // the agent switches, whatever the far end offers
	FaxGateway               // the gateway decides
	FaxOff
)

// FaxOption is one entry of fxr/fx.
type FaxOption struct {
	Method FaxMethod
	Text   string
	Types  []string // the media types of gw[...] (RFC 6498 §8)
}

// ParseFaxOptions reads the value of fxr/fx, most preferred first.
func ParseFaxOptions(value string) []FaxOption {
	var options []FaxOption
	for _, item := range splitItems(value, ';') {
		option := FaxOption{Text: item}
		name, types, _ := strings.Cut(item, "[")
		name = trim(name)
		switch {
		case is(name, "t38"):
			option.Method = FaxT38
		case is(name, "t38-loose"):
			option.Method = FaxT38Loose
		case is(name, "gw"):
			option.Method, option.Types = FaxGateway, splitItems(strings.TrimSuffix(types, "]"), '|')
		case is(name, "off"):
			option.Method = FaxOff
		}
		options = append(options, option)
	}
	return options
}
