package analyze

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/decode"
	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

// What the fax and VBD rules share.

// onFax subscribes to the FXR and VBD events of some procedures.
func (p *pass) onFax(handle func(ev *correlate.Event, step decode.Transition), procedures ...decode.Procedure) {
	p.on(correlate.FaxReported, func(ev *correlate.Event) {
		if slices.Contains(procedures, ev.Transition.Procedure) {
			handle(ev, *ev.Transition)
		}
	})
}

// faxOccurrence starts an occurrence on the Notify of an event, and on its call if that is known.
func (p *pass) faxOccurrence(ev *correlate.Event) *occurrence {
	oc := p.about(ev.Transaction, eventName(*ev.Transition))
	if ev.Connection != nil {
		oc.leg(ev.Connection)
	}
	return oc
}

// isUnderWay reports whether an event starts or updates a procedure, and does not end it.
func isUnderWay(step decode.Transition) bool {
	return step.Phase == decode.Start || step.Phase == decode.Update
}

func eventName(step decode.Transition) string {
	if step.Procedure == decode.NoProcedure {
		return "a fax tone"
	}
	return fmt.Sprintf("%s(%s)", step.Procedure, step.Phase)
}

// stimulus words the rc= of an event, for the end of a clause.
func stimulus(step decode.Transition) string {
	if reason, known := decode.LookupVBDReason(step.Reason); known {
		return fmt.Sprintf(" (rc=%s: %s)", reason.Code, reason.Meaning)
	} else if step.Reason != "" {
		return " with rc=" + quoted(step.Reason)
	}
	return ""
}

// offers says how each leg was prepared for a fax.
func offers(conn *correlate.Connection) string {
	text := "This leg " + offer(conn.FaxOptions(), &conn.Local)
	if peer := conn.Peer; peer != nil {
		return fmt.Sprintf("%s; its peer %s %s.", text, peer.Endpoint.Name, offer(peer.FaxOptions(), &peer.Local))
	} else if conn.Remote.Seen.IsSet() {
		return fmt.Sprintf("%s; the far end %s.", text, offer("", &conn.Remote))
	}
	return text + "."
}

func offer(options string, d *correlate.Description) string {
	var methods []string
	if d.OffersT38 || d.Image {
		methods = append(methods, "T.38")
	}
	if len(vbdCodecs(d)) > 0 {
		methods = append(methods, "VBD")
	}
	if offersNSE(d) {
		methods = append(methods, "NSE")
	}
	text := "offered " + strings.Join(methods, " and ")
	if len(methods) == 0 {
		text = "has no fax method in its latest description"
	}
	if !d.Seen.IsSet() {
		text = "has no SDP in the input"
	}
	if options != "" {
		text += " (fxr/fx:" + quoted(options) + ")"
	}
	return text
}

func offersNSE(d *correlate.Description) bool {
	return slices.ContainsFunc(d.Formats().Formats, func(f decode.Format) bool { return strings.HasSuffix(strings.ToUpper(f.Codec), "NSE") })
}

// vbdCodecs returns the codecs that a description marks for voiceband data.
func vbdCodecs(d *correlate.Description) (names []string) {
	media := d.Formats()
	for _, format := range media.Formats {
		if format.VBD {
			names = append(names, decode.CodecName(media.Primary(format).Codec))
		}
	}
	return names
}

// agreedVBD returns the codecs that both of a connection's descriptions mark for voiceband data.
// RED is among them if both have it, around such a codec (RFC 6498 §6).
func agreedVBD(conn *correlate.Connection) []string {
	remote := vbdCodecs(&conn.Remote)
	agreed := slices.DeleteFunc(vbdCodecs(&conn.Local), func(name string) bool { return !slices.Contains(remote, name) })
	protects := func(d *correlate.Description) bool {
		media := d.Formats()
		return slices.ContainsFunc(media.Formats, func(f decode.Format) bool {
			// Without an fmtp line it is not said what RED carries.
			return decode.CodecName(f.Codec) == "RED" && (f.Fmtp == "" || slices.Contains(agreed, decode.CodecName(media.Primary(f).Codec)))
		})
	}
	if len(agreed) > 0 && protects(&conn.Local) && protects(&conn.Remote) {
		agreed = append(agreed, "RED")
	}
	return slices.Compact(agreed)
}

func lists(d *correlate.Description, codec string) bool {
	return slices.ContainsFunc(d.Formats().Formats, func(f decode.Format) bool { return decode.CodecName(f.Codec) == codec })
}

// ending reports whether a connection is gone or being cleared.
func ending(conn *correlate.Connection) bool {
	return conn.Cause != correlate.NotEnded || conn.DeleteAsked != 0 || conn.Doubtful
}

// watched reports whether a connection is still up, with nothing of it missed since a time.
func watched(conn *correlate.Connection, since correlate.Time) bool {
	return !ending(conn) && !conn.Endpoint.Gateway.MissedSince(since)
}

// describedInFull reports whether no newer description of a connection can have been missed.
func describedInFull(conn *correlate.Connection) bool {
	local, remote := conn.Local.Seen.Time, conn.Remote.Seen.Time
	return watched(conn, min(cmp.Or(local, remote), cmp.Or(remote, local)))
}

// callOccurrences finishes occurrences when their connections end.
type callOccurrences struct {
	open map[*correlate.Connection]*occurrence
}

func newCallOccurrences(p *pass) *callOccurrences {
	c := &callOccurrences{map[*correlate.Connection]*occurrence{}}
	p.adopt(func(oc *occurrence) bool {
		legs := oc.liveLegs()
		if len(legs) == 0 || c.open[legs[0]] != nil {
			return false
		}
		c.open[legs[0]] = oc
		return true
	})
	p.on(correlate.ConnectionEnded, func(ev *correlate.Event) {
		if len(c.open) == 0 {
			return
		}
		if oc := c.take(ev.Connection); oc != nil {
			oc.finishf(ev.Transaction, "The call ended %s later.", words.Span(p.Now().Sub(oc.start)))
		}
	})
	return c
}

func (c *callOccurrences) take(conn *correlate.Connection) *occurrence {
	oc := c.open[conn]
	delete(c.open, conn)
	return oc
}
