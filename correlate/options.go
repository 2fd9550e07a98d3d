package correlate

import (
	"strings"

	"github.com/mgcpdump/mgcpdump/decode"
)

// options is what we need of L, the local connection options.
type options struct {
	codec     string // the first of a:
	codecList uint64 // the foldedHash of a:, or 0
	fax       string // fxr/fx, which may be there and empty
	hasFax    bool
	// called and calling are the numbers of a call to a network access server.
	called, calling string
}

func readOptions(value string) (o options) {
	if list, _ := decode.OptionText(value, "a"); list != "" {
		first, _, _ := strings.Cut(list, ";")
		o.codec, o.codecList = decode.CodecName(strings.TrimSpace(first)), foldedHash(list)
	}
	o.fax, o.hasFax = decode.OptionText(value, "fxr/fx")
	o.called, _ = decode.OptionText(value, "nas/cdn")
	o.calling, _ = decode.OptionText(value, "nas/cgn")
	return o
}

func (o *options) turnsOffT38() bool {
	return o.hasFax && !strings.HasPrefix(strings.ToLower(o.fax), "t38")
}

func (call *Call) takeNumbers(o *options) {
	if o.called != "" && call.Digits == "" {
		call.Digits = strings.Clone(clip(strings.Trim(o.called, `"`), mostDigits))
	}
	if o.calling != "" && call.Caller == "" {
		call.Caller = strings.Clone(clip(strings.Trim(o.calling, `"`), mostDigits))
	}
}
