package model

import "github.com/mgcpdump/mgcpdump/correlate"

// Message is one stored message, or one step of the media.
type Message struct {
	Seq         int64
	Transaction int64 // its ID, or 0
	Time        int64
	Input       int
	Point       uint8 // counted from 0; it means nothing unless the points are aligned
	Frame       int64
	Src, Dst    string // "" if a log does not say
	Role        correlate.Role
	Timing      correlate.Timing
	Text        string

	Cut, KeepAlive, FromGateway bool
	Implied                     bool                  // no message, but a repeat that a log mentions, or a refusal with its reason in Text
	OwnLog, Abridged            bool                  // as in correlate.Origin
	Refusal                     correlate.RefusalKind // if Role is TurnedAway
	Media                       bool                  // Step is SentMedia or ReceivedMedia
	Step                        StepKind

	// If Step is Backhauled, there is no Text, but a step of the connection, and with TCPCarried a message.
	TCPStep correlate.TCPStep
	Raw     string
}

// StepKind is what made a step in an endpoint's timeline. Databases store its value.
type StepKind uint8

// The kinds of step.
const (
	NoStep        StepKind = iota // a message itself
	Reached                       // a command reached the endpoint through a wildcard, a list or a report
	SentMedia                     // Text describes a step of the media that a connection sent
	ReceivedMedia                 // or of the media that it received
	Backhauled                    // a PRI's backhaul
)

// IsMedia reports whether the step was seen in RTP or T.38, and so has no message.
func (k StepKind) IsMedia() bool { return k == SentMedia || k == ReceivedMedia }

// IsMGCP tells a message from a step of the media or of a backhaul.
func (m *Message) IsMGCP() bool { return !m.Media && m.Step != Backhauled }

// MediaPort is an address at which a connection had its media, and when.
type MediaPort struct {
	Addr       string
	Start, End int64
}
