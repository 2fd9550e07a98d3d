package correlate

import (
	"slices"
	"strings"

	"github.com/mgcpdump/mgcpdump/decode"
)

// Which codec two descriptions agree on (RFC 3435 §2.6).

// codecSet is the codecs of a description that carry sound, by their decode.CodecName, most preferred first.
type codecSet struct {
	voice, vbdOnly []string
	unnamed        bool // it has a payload type that nothing names
}

func (s *codecSet) add(codec string, vbd bool) {
	switch name := decode.CodecName(codec); {
	case name == "":
		s.unnamed = true
	case vbd:
		s.vbdOnly = append(s.vbdOnly, name)
	default:
		s.voice = append(s.voice, name)
	}
}

// first returns the preferred codec, which is one for voiceband data only if there is no other.
func (s *codecSet) first() string {
	for _, list := range [...][]string{s.voice, s.vbdOnly} {
		if len(list) > 0 {
			return list[0]
		}
	}
	return ""
}

// codecsAsked returns the codecs that a command's a: authorises.
func codecsAsked(m *Message) *codecSet {
	s := new(codecSet)
	for _, codec := range decode.ParseCodecs(strings.Clone(clip(m.Value(decode.KeyLocalOptions), longestDescription))) {
		if (decode.Format{Codec: decode.CodecName(codec.Name)}).IsSpeech() {
			s.add(codec.Name, codec.VBD)
		}
	}
	return s
}

// interwork reports whether two codecs are one, or variants that understand each other.
func interwork(a, b string) bool {
	if a == b {
		return true
	}
	for _, family := range [...]string{"G729", "G723", "G726-32", "GSM"} {
		if strings.Contains(a, family) && strings.Contains(b, family) {
			return true
		}
	}
	return a == "G711" && strings.HasPrefix(b, "PCM") || b == "G711" && strings.HasPrefix(a, "PCM")
}

// firstShared returns the first of our codecs that is also among theirs, or "".
func firstShared(ours, theirs []string) string {
	for _, name := range ours {
		if slices.ContainsFunc(theirs, func(other string) bool { return interwork(name, other) }) {
			return name
		}
	}
	return ""
}

// Codecs returns the codecs of the description that carry sound, those for voiceband data alone last.
func (d *Description) Codecs() []string {
	if d.codecs == nil {
		return nil
	}
	return slices.Concat(d.codecs.voice, d.codecs.vbdOnly)
}

// SharesNoCodec reports whether both descriptions are audio, name all their codecs, and have none in common.
func (d *Description) SharesNoCodec(other *Description) bool {
	if d.Codec == other.Codec || !d.namesCodecs() || !other.namesCodecs() {
		return false
	}
	return firstShared(d.Codecs(), other.Codecs()) == ""
}

func (d *Description) namesCodecs() bool {
	return d.OnAudio() && d.codecs != nil && !d.codecs.unnamed && d.Codec != ""
}

// Codec returns the codec that the connection is believed to use, or "": the first for voice that both descriptions allow.
func (conn *Connection) Codec() string {
	local, remote := &conn.Local, &conn.Remote
	if local.Codec != remote.Codec && local.Audio && local.codecs != nil && remote.codecs != nil {
		if shared := firstShared(local.codecs.voice, remote.codecs.voice); shared != "" {
			return shared
		}
		if shared := firstShared(local.Codecs(), remote.Codecs()); shared != "" {
			return shared
		}
	}
	if local.Codec != "" {
		return local.Codec
	}
	return remote.Codec
}
