package model

import "github.com/mgcpdump/mgcpdump/correlate"

// CallSummary is what became of the calls that a filter chose.
type CallSummary struct {
	All, Failed, Dropped int64
	DataOnly             int64 // they stood, and their fax or modem session failed
	// Spoiled has the first few of these three kinds.
	Spoiled []SpoiledCall
}

// SpoiledCall is a call that came to harm. What is not known of it is zero.
type SpoiledCall struct {
	ID, Start int64
	Outcome   correlate.Outcome
	Legs      []string
	Digits    string
	Reason    string
	Input     int // with Frame, the command at which it failed
	Frame     int64
	Incident  int64
}
