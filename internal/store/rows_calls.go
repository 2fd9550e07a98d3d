package store

import (
	"net/netip"
	"time"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/decode"
	"github.com/mgcpdump/mgcpdump/internal/model"
)

// CallRow is a call. Its legs refer to it.
type CallRow struct {
	ID                   int64
	MergedInto           int64 // the call that it turned out to be part of
	Start, Answered, End correlate.Time
	Timing               correlate.Timing
	Older                bool // it began before the capture
	Digits, Caller       string
	Outcome              correlate.Outcome
	Clearer              correlate.Party
	ClearedBy            string
	Fax                  FaxRow
}

// FaxRow is the part of a call that tells of its fax, modem or text telephone.
type FaxRow struct {
	Method               correlate.FaxMethod
	Stimulus             decode.Stimulus
	Tones                correlate.FaxTones
	Outcome              correlate.FaxOutcome
	Cause                correlate.FaxCause
	Step, Result         string
	Speed, Pages         int64
	PagesKnown           bool
	SenderID, ReceiverID string
}

// AddCall adds a call.
func (b *Batch) AddCall(k *CallRow) {
	outcome := k.Outcome.String()
	if k.MergedInto != 0 {
		outcome = "merged"
	}
	c := &b.tables[callTable]
	c.put("id", k.ID)
	c.put("start", int64(k.Start))
	c.put("answered", timeOrNull(k.Answered))
	c.put("end", timeOrNull(k.End))
	c.put("flags", timingFlags(k.Timing)|flag(k.Older, flagOlder))
	c.put("digits", orNull(k.Digits))
	c.put("caller", orNull(k.Caller))
	c.put("outcome", outcome)
	c.put("cleared_by", orNull(k.ClearedBy))
	c.put("fax_method", orNull(k.Fax.Method.String()))
	c.put("fax_result", orNull(k.Fax.Result))
	c.put("fax_speed", orNull(k.Fax.Speed))
	c.put("fax_pages", onlyIf(k.Fax.PagesKnown, k.Fax.Pages))
	c.put("merged", orNull(k.MergedInto))
	c.put("outcome_code", onlyIf(k.MergedInto == 0, int64(k.Outcome)))
	c.put("clearer", int64(k.Clearer))
	c.put("fax_reached", int64(k.Fax.Method))
	c.put("fax_outcome", orNull(int64(k.Fax.Outcome)))
	c.put("fax_stimulus", orNull(int64(k.Fax.Stimulus)))
	c.put("fax_cause", orNull(int64(k.Fax.Cause)))
	c.put("fax_tones", orNull(int64(k.Fax.Tones)))
	c.put("fax_step", orNull(k.Fax.Step))
	c.put("fax_sender", orNull(k.Fax.SenderID))
	c.put("fax_receiver", orNull(k.Fax.ReceiverID))
}

// ConnectionRow is one leg of a call. One that was never made has no Name.
type ConnectionRow struct {
	ID, Call, Endpoint       int64
	Name, CallName           string
	Start, End               correlate.Time
	Timing                   correlate.Timing
	Older                    bool // it began before the capture
	Mode                     decode.Mode
	Cause                    correlate.Cause
	Codec, Counters, Metrics string
	Local, Remote            netip.AddrPort
	Earlier                  []netip.AddrPort // local addresses, before it moved

	HasSent, HasReceived bool // media was captured
	Sent, Received, Lost int64
	Jitter               time.Duration
}

// AddConnection adds a connection.
func (b *Batch) AddConnection(conn *ConnectionRow) {
	c := &b.tables[connectionTable]
	c.put("id", conn.ID)
	c.put("call", conn.Call)
	c.put("endpoint", orNull(conn.Endpoint))
	c.put("name", orNull(conn.Name))
	c.put("call_name", orNull(conn.CallName))
	c.put("start", int64(conn.Start))
	c.put("end", timeOrNull(conn.End))
	c.put("flags", timingFlags(conn.Timing)|flag(conn.Older, flagOlder))
	c.put("mode", orNull(conn.Mode.String()))
	c.put("codec", orNull(conn.Codec))
	c.put("local", orNull(model.AddrPortText(conn.Local)))
	c.put("remote", orNull(model.AddrPortText(conn.Remote)))
	c.put("cause", orNull(conn.Cause.String()))
	c.put("counters", orNull(conn.Counters))
	c.put("metrics", orNull(conn.Metrics))
	c.put("media_sent", onlyIf(conn.HasSent, conn.Sent))
	c.put("media_received", onlyIf(conn.HasReceived, conn.Received))
	c.put("media_lost", onlyIf(conn.HasReceived, conn.Lost))
	c.put("media_jitter", onlyIf(conn.HasReceived, int64(conn.Jitter)))
	c.put("ports", jsonArray(conn.ports()))
	c.put("cause_code", int64(conn.Cause))
}

func (conn *ConnectionRow) ports() (ports []string) {
	for _, addr := range conn.Earlier {
		ports = append(ports, addr.String())
	}
	if conn.Local.IsValid() {
		ports = append(ports, conn.Local.String())
	}
	return ports
}
