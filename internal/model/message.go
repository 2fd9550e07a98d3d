package model

import "github.com/mgcpdump/mgcpdump/correlate"

// Message is one stored message, or one step of the media.
type Message struct {
	Seq         int64
	Transaction int64 // its ID, or 0
	Time        int64
	Input       int
	Frame       int64
	Src, Dst    string // "" if a log does not say
	Role        correlate.Role
	Timing      correlate.Timing
	Text        string

	Cut, KeepAlive, FromGateway bool
	Implied                     bool // a log mentions this repeat without showing it
	Media                       bool // Text describes a step of the media
}

// MediaPort is an address at which a connection had its media, and when.
type MediaPort struct {
	Addr       string
	Start, End int64
}
