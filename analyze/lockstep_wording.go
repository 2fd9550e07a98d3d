package analyze

import (
	"fmt"
	"strings"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/decode"
)

// What a stall means to the people on the line.

// lastEvent returns the event of a Notify after which the endpoint waits.
func lastEvent(observed string) (last decode.Event, found bool) {
	for event := range decode.Events(observed) {
		last, found = event, true
	}
	return last, found
}

// isDialling includes the timer that ends a number.
func isDialling(event decode.Event) bool { return event.Digits() != "" || event.Is("D", "T") }

// describeLastEvent leaves digits out: they may be a PIN.
func describeLastEvent(observed string) string {
	switch event, found := lastEvent(observed); {
	case !found:
		return "an event"
	case isDialling(event):
		return "dialled digits"
	case strings.EqualFold(event.Name, "hd"):
		return "off-hook"
	case strings.EqualFold(event.Name, "hu"):
		return "on-hook"
	case strings.EqualFold(event.Name, "hf"):
		return "a hook flash"
	case event.Procedure() != decode.NoProcedure:
		return fmt.Sprintf("%s(%s)", event.Procedure(), event.Transition().Phase)
	default:
		return quoted(strings.TrimPrefix(event.Package+"/"+event.Name, "/"))
	}
}

func consequence(e *correlate.Endpoint) string {
	switch event, notified := lastEvent(e.Wait.Observed); {
	case inCall(e) && e.IsLine:
		return "the line could not report a hang-up, digits or a fax"
	case e.Request.IsForTest() && !e.IsLine:
		return "harmless, since the request was only for a test"
	case inCall(e):
		return "the call could not report digits or a fax"
	case !e.IsLine:
		return "harmless on an idle trunk, since its next call brings a new request"
	case notified && isDialling(event):
		return "the caller heard nothing after dialling"
	case e.Hook == correlate.OffHook:
		return "the subscriber got no dial tone"
	}
	return "the line was dead, and the next caller would get no dial tone"
}
