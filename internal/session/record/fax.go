package record

import (
	"fmt"
	"slices"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/decode"
	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

// faxResult is the verdict on a fax or modem call, as far as the capture shows it.
func faxResult(call *correlate.Call) string {
	if !call.HasData() {
		return ""
	}
	fax, reported := &call.Fax, call.PagesReported()
	captured := slices.ContainsFunc(call.Legs, func(leg *correlate.Connection) bool { return leg.Sent != nil || leg.Received != nil })
	switch {
	case fax.Pages > 0:
		return fmt.Sprintf("%s confirmed at %d bit/s", words.Plural(fax.Pages, "page"), fax.Speed)
	case fax.LastSignalAt.IsSet() && call.End == 0 && !fax.Disconnected:
		return "at " + fax.LastSignal.String() + " when the capture ended"
	case fax.LastSignalAt.IsSet():
		return "stopped at " + fax.LastSignal.String() + ", no page confirmed"
	case fax.Reported == decode.Failure:
		return "failed, says the gateway"
	case reported > 0:
		return words.Plural(reported, "page") + ", says the gateway"
	case captured && !fax.Reached.IsT38():
		return "outcome not visible: carried as sound"
	case captured:
		return "outcome not visible: no T.30 in the media"
	}
	return "outcome not visible: no media captured"
}
