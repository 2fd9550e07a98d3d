package model

import "github.com/mgcpdump/mgcpdump/correlate"

// Input is a file or interface that was read.
type Input struct {
	Path, FullPath string
	Format, SHA256 string
	Size, Frames   int64
	First, Last    int64
	IsLog          bool
}

// IsText reports whether the input is a text log, whose frames are lines.
func (in Input) IsText() bool { return in.IsLog && in.Format != DatabaseFormat }

// Overview is what an input holds, and how far it can be trusted.
type Overview struct {
	correlate.Totals
	Frames  int64
	Lines   int64 // of the logs that hold messages; 0 if an earlier release read them
	Dropped int64 // by the kernel
	// UnreadLines look like MGCP and gave no message. PartialInputs were not read to their end, or not at all.
	UnreadLines, PartialInputs int64
	MediaSkipped               bool  // on request
	Redacted                   bool  // all of it
	Clock                      int64 // the time of the last frame
	Inputs                     map[int]Input
	Notes                      []string
	Points                     []Point // none for a live run
	Losses                     []Loss
	// SharedNames lists, in order, the names that more than one gateway has.
	SharedNames []string
	// StandIns is the fingerprint of the redactor that a run saw its messages through, or "".
	StandIns string

	ID       string // of the database
	Settings Settings
}

// Settings records how a database was made.
type Settings struct {
	Program    string // its version
	Thresholds string // one name=value a line
	Disabled   string // rule names, separated by spaces
	// Sites has one name=prefix a line. The analysis records them itself, so a Writer need not be given them.
	Sites string
}

// Bucket is the transactions that began in one slice of time.
type Bucket struct {
	Transactions int64   `json:"transactions"`
	Errors       int64   `json:"errors"`
	Unanswered   int64   `json:"unanswered"`
	LatencyMs    float64 `json:"p95_ms"`
}

// CallBucket is the calls that began, or else were dropped, in one slice of time.
type CallBucket struct {
	Worked    int64 `json:"worked"` // connected, and neither dropped nor FaxFailed
	Failed    int64 `json:"failed"`
	Dropped   int64 `json:"dropped"`
	Unrelated int64 `json:"unrelated"` // failed or dropped, but by none of the incidents that are shown
	Other     int64 `json:"other"`     // not picked up, still ringing, or not known

	FaxFailed int64 `json:"fax_failed"` // the call stood, and its fax or modem session failed
}

// DatabaseFormat is the Format of a database whose messages were judged afresh. They keep the numbers of their frames.
const DatabaseFormat = "database"
