package correlate

import (
	"math"
	"net/netip"
	"strings"

	"github.com/mgcpdump/mgcpdump/decode"
)

// Description is a summary of a connection's local or remote SDP.
type Description struct {
	Seen Mark // not set if the description is unknown
	Text string
	Addr netip.AddrPort // of the media; zero on hold
	// Codec is the first that carries sound, and not voiceband data alone, by its decode.CodecName.
	Codec string
	// Audio and Image say what the lines in use carry. Both may be set.
	Audio, Image bool
	OffersT38    bool
	OneWay       bool // an attribute says sendonly, recvonly or inactive
	Declines     bool // all its lines have port 0

	leadsWithT38 bool
	t38Version   uint8
	parity       parityType
	codecs       *codecSet
}

// OnT38 reports whether the description is known to have T.38 and nothing else.
func (d *Description) OnT38() bool { return d.Image && !d.Audio }

// OnAudio reports whether the description is known to have audio and no T.38.
func (d *Description) OnAudio() bool { return d.Audio && !d.Image }

// Formats returns the formats of the first audio line.
func (d *Description) Formats() decode.Media {
	var sdp decode.SDP
	sdp.Parse(d.Text)
	for _, media := range sdp.Media {
		if !media.IsT38() {
			return media
		}
	}
	return decode.Media{}
}

// lineWith returns the first line that lists a payload type. T.38 in RTP has one too.
func (d *Description) lineWith(pt uint8) decode.Media {
	var sdp decode.SDP
	sdp.Parse(d.Text)
	for _, media := range sdp.Media {
		if media.Format(int(pt)) != nil {
			return media
		}
	}
	return decode.Media{}
}

type describer struct {
	described memo[*Description]
	sdp       decode.SDP
}

// describe returns a description that is shared, and so has no Seen.
func (r *describer) describe(body string) *Description {
	return r.described.get(clip(body, longestDescription), r.read)
}

func (r *describer) read(body string) *Description {
	text, _ := decode.FirstSDP(body)
	r.sdp.Parse(text)
	if len(r.sdp.Media) == 0 {
		return new(Description)
	}
	d := &Description{Text: text, leadsWithT38: leadsWithT38(&r.sdp, text), codecs: new(codecSet)}
	d.OffersT38 = r.sdp.OffersT38()
	for i := range r.sdp.Media {
		media := &r.sdp.Media[i]
		if media.Port == 0 {
			continue
		}
		if !d.Audio && !d.Image && media.Addr.IsValid() && !media.Addr.IsUnspecified() {
			d.Addr = netip.AddrPortFrom(media.Addr, uint16(media.Port))
		}
		if media.IsT38() {
			d.Image, d.t38Version = true, uint8(min(media.T38.Version, math.MaxUint8))
			continue
		}
		d.Audio = true
		d.OneWay = media.Direction != decode.NoMode && media.Direction != decode.SendRecv
		for _, format := range media.Formats {
			if primary := media.Primary(format); format.IsSpeech() {
				d.codecs.add(primary.Codec, primary.VBD || format.VBD)
			} else if d.parity.pt == 0 {
				d.parity = parityTypeOf(format)
			}
		}
	}
	d.Codec, d.Declines = d.codecs.first(), !d.Audio && !d.Image
	if d.OnT38() {
		d.Codec = decode.CodecT38
	}
	return d
}

// lacks reports whether a switch to a codec calls for a new description.
func (d *Description) lacks(codec string) bool {
	changesMediaType := codec == decode.CodecT38 || d.OnT38()
	return changesMediaType || !strings.Contains(strings.ToUpper(d.Text), codec)
}

// set makes d a copy of a description that a frame showed.
func (d *Description) set(to *Description, at Mark) {
	*d = *to
	if d.Text != "" {
		d.Seen = at
	}
}

// modify applies a CRCX or MDCX that succeeded.
func (c *Correlator) modify(conn *Connection, t *Transaction, m, answer *Message) (change Change) {
	conn.noteTalk(c.now)
	if m.mode != decode.NoMode && m.mode != conn.Mode {
		if conn.Mode != decode.NoMode {
			change |= ModeChanged
		}
		conn.Mode, conn.ModeSince = m.mode, c.now
	}
	codec, wasT38 := conn.Codec(), conn.Local.OnT38()
	offered, hadRemote := conn.Local.Codec, conn.Remote.Seen.IsSet()
	if m.options.codecList != 0 {
		if conn.codecList != 0 && conn.codecList != m.options.codecList {
			change |= CodecsAsked
		}
		conn.codecList = m.options.codecList
	}
	switch asked := m.options.codec; {
	case answer.Cut:
		c.setLocal(conn, &Description{}, Mark{})
	case answer.Body != "":
		c.setLocal(conn, answer.description, t.Answer)
		change |= Described
	case asked != "" && asked != codec && conn.Local.lacks(asked):
		// The gateway owes a new description and sent none, so go by what it accepted.
		name, isT38 := strings.Clone(clip(asked, longestName)), asked == decode.CodecT38
		conn.Local = Description{Seen: t.First, Addr: conn.Local.Addr, Codec: name, Audio: !isT38, Image: isT38, codecs: codecsAsked(m)}
		change |= Described
	}
	if m.Cut {
		c.setRemote(conn, &Description{}, Mark{})
	} else if m.Body != "" {
		c.setRemote(conn, m.description, t.First)
		change |= Described
	}
	onlyNarrowed := !hadRemote && conn.Local.Codec == offered // by the first answer to its offer
	if now := conn.Codec(); codec != "" && now != "" && now != codec && !onlyNarrowed {
		change |= CodecChanged
	}
	if conn.Call != nil && conn.Call.HasData() && conn.callsOffT38(m, wasT38, change, c.now) {
		change |= CalledOff
	}
	if wasT38 != conn.Local.OnT38() {
		conn.mediaSwitched()
		if !wasT38 {
			conn.detailed().Switched = t.First
		}
	}
	return change | conn.selectFaxMethod(m)
}

// AsksForT38 reports whether a command switches a connection to T.38, by its
// options or by its remote description (RFC 5347 §2.1.1).
func AsksForT38(m *decode.Message) bool {
	if m.Verb != decode.CRCX && m.Verb != decode.MDCX {
		return false
	}
	var sdp decode.SDP
	text, _ := decode.FirstSDP(m.Body)
	sdp.Parse(text)
	return readOptions(m.Value(decode.KeyLocalOptions)).codec == decode.CodecT38 || leadsWithT38(&sdp, text)
}

// leadsWithT38 reports whether the first line in use is for T.38, and the text names that.
func leadsWithT38(sdp *decode.SDP, text string) bool {
	for i := range sdp.Media {
		if sdp.Media[i].Port != 0 {
			return sdp.Media[i].IsT38() && namesT38(text)
		}
	}
	return false
}

func namesT38(text string) bool {
	return strings.Contains(text, "t38") || strings.Contains(text, "T38")
}

// noteIntent records what an agent has asked of a connection, whatever comes of it.
func (c *Correlator) noteIntent(e *Endpoint, m *Message) {
	target := e.find(m.Value(decode.KeyConnectionID))
	for _, conn := range e.Connections {
		switch {
		case target != nil && conn != target:
		case m.Verb == decode.DLCX:
			conn.DeleteAsked = c.now
		case m.asksT38:
			conn.T38Asked, conn.MediaAsked = c.now, c.now
		case !conn.Call.HasData(): // only a fax or modem makes the rest matter
		case m.Verb == decode.MDCX && changesMedia(conn, m):
			conn.MediaAsked = c.now
		}
	}
}

func changesMedia(conn *Connection, m *Message) bool {
	if asked := m.options.codec; asked != "" && asked != conn.Codec() {
		return true
	}
	if m.options.turnsOffT38() {
		return true
	}
	return m.Body != "" && conn.Remote.Seen.IsSet() && m.description.Codec != conn.Remote.Codec
}
