package redact

import (
	"strings"

	"github.com/mgcpdump/mgcpdump/decode"
	"github.com/mgcpdump/mgcpdump/internal/text/explain"
)

// withoutDigits words a step again from its command, with the digits masked there.
// Only the words for a Notify repeat what a subscriber dialled.
func withoutDigits(step Value) string {
	var m decode.Message
	if m.Parse(step.Command, false); m.Verb != decode.NTFY {
		return step.Text
	}
	m.Parse(anyLine.ReplaceAllStringFunc(step.Command, maskObserved), false)
	return string(explain.AppendStep(nil, &m))
}

func maskObserved(line string) string {
	name, value, isParam := strings.Cut(line, ":")
	if !isParam || decode.ParseKey(strings.TrimSpace(name)) != decode.KeyObservedEvents {
		return line
	}
	return name + ":" + maskEvents(value, func(args string) string { return args })
}
