package correlate

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/mgcpdump/mgcpdump/decode"
	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

// Result is the verdict in a few words, or "" for a voice call.
func (v *FaxVerdict) Result() string {
	call := cmp.Or(v.call, new(Call))
	isCaptured := func(leg *Connection) bool { return leg.Sent != nil || leg.Received != nil }
	switch reported, captured := call.PagesReported(), slices.ContainsFunc(call.Legs, isCaptured); {
	case !call.HasData():
		return ""
	case v.Outcome == FaxOK && v.Speed > 0:
		return fmt.Sprintf("%s at %d bit/s", v.confirmedPages(), v.Speed)
	case v.Outcome == FaxOK:
		return v.confirmedPages()
	case v.Cause == NobodyAnswered:
		return "no machine answered the calling tone"
	case v.Cause == GatewayFailed:
		return "failed, says the gateway"
	case v.Outcome == FaxFailed && !v.session.begun:
		return "never began: nothing reached " + v.name(v.deaf)
	case v.Outcome == FaxFailed:
		return fmt.Sprintf("stopped at %s, %s", cmp.Or(v.Step, "DCN"), v.confirmedPages())
	case v.Step != "" && call.End == 0 && !v.EndAt.IsSet():
		return fmt.Sprintf("at %s when the capture ended, %s", v.Step, v.confirmedPages())
	case v.Step != "":
		return fmt.Sprintf("outcome not visible: last seen at %s, %s", v.Step, v.confirmedPages())
	case reported > 0:
		return words.Plural(reported, "page") + ", says the gateway"
	case call.Fax.Tones&(ANSam|ReversedANSam) != 0:
		return "outcome not visible: V.8 was offered, and V.34 cannot be heard"
	case captured && !call.Fax.Reached.IsT38():
		return "outcome not visible: no T.30 in the sound"
	case captured:
		return "outcome not visible: no T.30 in the media"
	}
	return "outcome not visible: no media captured"
}

func (v *FaxVerdict) confirmedPages() string {
	switch {
	case v.session.joinedLate:
		return words.Plural(v.Pages, "page") + " confirmed since the capture began"
	case v.Pages == 0:
		return "no page confirmed"
	}
	return words.Plural(v.Pages, "page") + " confirmed"
}

// Story tells in sentences where a fax failed, and the likely cause.
func (v *FaxVerdict) Story() string {
	f := v.session
	if v.Outcome != FaxFailed || f == nil || v.Cause == GatewayFailed {
		return ""
	}
	if v.Cause == NobodyAnswered {
		return fmt.Sprintf("The fax from %s found no machine: nothing behind %s answered its calling tone for %s.",
			v.name(f.caller), v.name(f.caller.other()), words.Span(unansweredFax))
	}
	sentences := []string{
		fmt.Sprintf("The fax from %s to %s failed, with %s.", v.name(f.receiver.other()), v.name(f.receiver), v.confirmedPages()),
		v.lastStep(), v.likelyCause(),
	}
	if v.Cause == LineNoise && f.everBySound && !f.bySound && f.speed == 0 {
		sentences = append(sentences, "Or it is the switch to T.38, which came after T.30 had begun.")
	}
	if differences := f.leg.t38Differences(f.legAt(far)); len(differences) > 0 {
		sentences = append(sentences, fmt.Sprintf("%s and %s differ in %s.", v.name(near), v.name(far), strings.Join(differences, ", and in ")))
	}
	return strings.Join(slices.DeleteFunc(sentences, func(s string) bool { return s == "" }), " ")
}

func (v *FaxVerdict) name(s side) string {
	if leg := v.session.legAt(s); leg != nil {
		return leg.Endpoint.Name
	}
	if addr := v.session.leg.Remote.Addr; addr.IsValid() {
		return addr.String()
	}
	return "the far end"
}

func (v *FaxVerdict) lastStep() string {
	f := v.session
	c := &f.command
	if !f.begun {
		return fmt.Sprintf("Nothing reached %s, so it never began.", v.name(v.deaf))
	} else if f.last.signal == 0 {
		return "No signal could be read before its DCN."
	}
	if f.unheard.signal != 0 {
		return fmt.Sprintf("It stopped at %s (%s): the machine at %s did not hear it, and began again from the start.",
			v.Step, cmp.Or(f.unheard.ending, f.unheard.signal).Meaning(), v.name(v.deaf))
	}
	text := fmt.Sprintf("Its last step was %s (%s)", v.Step, cmp.Or(f.last.ending, f.last.signal).Meaning())
	switch {
	case !v.hasDeaf:
		return text + "."
	case v.answersLost:
		text += fmt.Sprintf(", sent %d times, and the capture has no answer", c.tries)
	case c.answer.signal != 0 && c.answer != f.last:
		text += fmt.Sprintf(", sent %d times although %s answered it", c.tries, c.answer.signal)
	case c.answer.signal != 0:
		text += fmt.Sprintf(", and %s was sent %d times although %s answered it", c.name(), c.tries, c.answer.signal)
	default:
		text += fmt.Sprintf(", sent %d times without an answer", c.tries)
	}
	return fmt.Sprintf("%s: the machine at %s did not hear the other.", text, v.name(v.deaf))
}

func (v *FaxVerdict) likelyCause() string {
	f := v.session
	direction, where := fmt.Sprintf("from %s to %s", v.name(v.lossy), v.name(v.lossy.other())), "before"
	if v.lossBeyond {
		where = "beyond"
	}
	switch v.Cause {
	case SettingsDiffer:
		return "The likely cause is in the T.38 settings."
	case PathBlocked:
		if v.blockedBefore {
			return fmt.Sprintf("The likely cause is a blocked path %s, before the capture point: of %s sent, %s arrived.", direction,
				words.Count(f.countsAt(v.lossy).PacketsSent, "packet"), words.Number(f.countsAt(v.lossy.other()).PacketsReceived))
		} else if !v.lossBeyond {
			return fmt.Sprintf("The likely cause is a blocked path %s, or the line at its end.", direction)
		}
		return fmt.Sprintf("The likely cause is a blocked path %s, beyond the capture point: of %s captured, %s arrived.", direction,
			words.Count(f.streamFrom(v.lossy).Packets, "packet"), words.Number(f.countsAt(v.lossy.other()).PacketsReceived))
	case PacketsLost:
		return fmt.Sprintf("The likely cause is packet loss %s, %s the capture point.", direction, where)
	case LineNoise:
		if !f.spoilt {
			return "The packets arrived, so the likely cause is noise on the line behind that gateway."
		} else if f.countsAt(f.receiver).PacketsLost < 0 {
			return "The receiver could not read what it got. The likely cause is noise on a line, or loss beyond the capture point."
		}
		return "The receiver could not read what it got over a clean path. The likely cause is noise on a line."
	case HungUp:
		return fmt.Sprintf("The call was cleared during the fax, by %s.", v.clearer())
	}
	if f.last.isOffer() && !f.timedOut() && f.disconnect.from != f.last.from {
		return fmt.Sprintf("The machine at %s disconnected at once: it polled and there was no document, or the two have no common mode.",
			v.name(f.disconnect.from))
	}
	return fmt.Sprintf("The machine at %s disconnected by itself, and nothing shows a fault on the path.", v.name(f.disconnect.from))
}

func (v *FaxVerdict) clearer() string {
	if v.call.Clearer == SubscriberParty {
		return "a hang-up at " + v.call.ClearedBy
	}
	return "the " + cmp.Or(v.call.ClearedBy, "agent")
}

// t38Differences lists the parameters on which a leg's description differs from the far end's. peer may be nil.
func (conn *Connection) t38Differences(peer *Connection) (differences []string) {
	far := &conn.Remote
	if peer != nil && peer.Local.Text != "" {
		far = &peer.Local
	}
	ours, isOurs := conn.Local.t38Options()
	theirs, isTheirs := far.t38Options()
	if !isOurs || !isTheirs {
		return nil
	}
	for _, p := range []struct{ name, ours, theirs string }{
		{"T.38 version", strconv.Itoa(ours.Version), strconv.Itoa(theirs.Version)},
		{"rate management", ours.RateManagement, theirs.RateManagement},
		{"error correction", ours.ErrorCorrection, theirs.ErrorCorrection},
	} {
		if p.ours != "" && p.theirs != "" && !strings.EqualFold(p.ours, p.theirs) {
			differences = append(differences, fmt.Sprintf("%s (%s and %s)", p.name, clip(p.ours, longestOption), clip(p.theirs, longestOption)))
		}
	}
	return differences
}

const longestOption = 40

func (d *Description) t38Options() (options decode.T38Options, ok bool) {
	var sdp decode.SDP
	sdp.Parse(d.Text)
	for _, media := range sdp.Media {
		if media.IsT38() && media.Port != 0 {
			return media.T38, true
		}
	}
	return options, false
}
