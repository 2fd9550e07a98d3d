package pipeline

import (
	"hash/crc32"
	"net/netip"
	"slices"
	"time"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/internal/input/capture"
)

// Media that several points see is followed at the last on its way. Taken together, they would hide what is lost between them.

// followedStream is the point at which one direction of media is followed.
type followedStream struct {
	point  uint8
	latest correlate.Time
	recent [32]uint32 // checksums of the starts of its packets there
	next   int
}

// follows reports whether a packet of media is to be judged.
func (w *pointWatch) follows(d *capture.Datagram) bool {
	const mostStreams, longestPause, header = 100_000, 2 * time.Second, 12
	key, now := [2]netip.AddrPort{d.Src, d.Dst}, correlate.Time(d.Clock)
	s := w.streams[key]
	if s == nil {
		if len(w.streams) >= mostStreams {
			clear(w.streams)
		}
		s = &followedStream{point: d.Point}
		w.streams[key] = s
	}
	sum := crc32.ChecksumIEEE(d.Head[:min(len(d.Head), header)])
	if d.Point != s.point {
		isFurtherOn := slices.Contains(s.recent[:], sum)
		if !isFurtherOn && now.Sub(s.latest) < longestPause && w.ledger.IsCapturing(s.point) {
			return false
		}
		*s = followedStream{point: d.Point}
	}
	s.latest, s.recent[s.next], s.next = now, sum, (s.next+1)%len(s.recent)
	return true
}
