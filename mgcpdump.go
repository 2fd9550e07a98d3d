// Package mgcpdump says what went wrong in MGCP. [Analyze] reads captures, debug logs
// and databases as the mgcpdump command does, and returns the incidents and their findings.
//
// It prints nothing, and leaves the process's signals and garbage collector alone.
// Package export turns the database that it can write into a report or a capture.
// A program that has its own packets uses packages decode, correlate and analyze instead.
package mgcpdump

import (
	"cmp"
	"context"
	"net/netip"
	"runtime/debug"
	"slices"
	"time"

	"github.com/mgcpdump/mgcpdump/analyze"
	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/internal/model"
	"github.com/mgcpdump/mgcpdump/internal/session"
)

// Options configure [Analyze]. The zero value judges as the command does without flags.
type Options struct {
	// Rules holds thresholds, the names of sites, and the rules that are switched off.
	Rules analyze.Config
	// Hosts gives the addresses of call agents' names, where the capture lacks the DNS.
	Hosts map[string][]netip.Addr
	// NoMedia skips RTP and T.38, and so the findings that rest on them.
	NoMedia bool
	// Database, if set, is the path of an SQLite file that gets the whole analysis.
	// It appears only once it is complete.
	Database string
	// Replace lets Database take the place of an existing file, but never of an input.
	Replace bool
}

// Result is the outcome of [Analyze]. It owns its data.
type Result struct {
	Summary Summary
	// Inconclusive says why too little could be judged for an all-clear. It is empty
	// if there is a fault, or enough to say that there is none.
	Inconclusive string
	// Incidents are the causes, each with its harm and who is still down: the open ones first, and then by harm.
	// One of severity [analyze.Info] is only a note.
	Incidents []analyze.Incident
	// Findings are their symptoms, worst first.
	Findings []analyze.Finding
	// Inputs has the path of each file that was read, by the number in [analyze.Evidence].
	Inputs map[int]string
	// Notes say what was damaged, skipped or not judged, and why an input holds no MGCP.
	// Read them before taking an empty Findings for an all-clear. Like the text of a finding,
	// they may quote the input, so escape them before showing them.
	Notes []string
}

// Summary counts what the inputs hold.
type Summary struct {
	Frames          int64 // packets read
	Messages        int64 // MGCP messages in them, with every copy
	Duplicates      int64 // messages that the capture doubled
	Transactions    int64 // distinct commands
	Retransmissions int64 // copies of a command that its sender repeated
	Unanswered      int64 // commands without a final response
	Calls           int64
	Endpoints       int64
	Gateways        int64
	Cut             int64 // messages that the capture cut short
	Unmatched       int64 // responses without a command
	Dropped         int64 // packets that the kernel dropped while capturing

	// Start and End are the times of the first and last message. They are zero if none has a time.
	Start, End time.Time
}

// Analyze reads captures, logs, databases and directories of them, merged by time, and
// judges them. The content of a file tells its kind. Damage within a file is no error:
// what can be read is judged, and [Result.Notes] tells the rest.
//
// A database on its own gives the incidents and findings that it stores, unless Rules, Hosts or Database
// is set. Then its messages are judged afresh, without the media and DNS that it lacks.
//
// If ctx ends first, Analyze returns its error, and leaves no file or goroutine behind.
// Only opening a named pipe that has no writer yet cannot be cancelled.
// Calls may run at the same time, and may share Options that name no Database.
func Analyze(ctx context.Context, paths []string, options Options) (*Result, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	s := session.New(session.Options{
		Rules: options.Rules, Hosts: options.Hosts, NoMedia: options.NoMedia, Rejudge: options.changeTheJudgement(),
		Database: options.Database, Replace: options.Replace, Program: version(),
	})
	defer s.Close()
	verdict, err := s.Judge(ctx, paths)
	if err != nil {
		return nil, cmp.Or(ctx.Err(), err)
	}
	result := &Result{
		Summary: summaryOf(verdict.Overview), Incidents: verdict.Incidents, Findings: verdict.Findings, Inputs: map[int]string{},
		Notes: slices.Concat(session.Notes(verdict.Overview), verdict.Empty), Inconclusive: verdict.Assess().Reason,
	}
	for number, in := range verdict.Overview.Inputs {
		result.Inputs[number] = in.Path
	}
	return result, nil
}

func (o *Options) changeTheJudgement() bool {
	isChanged := func(t analyze.Threshold) bool { return t.Value != t.Default }
	return len(o.Hosts)+len(o.Rules.Disabled())+len(o.Rules.Sites()) > 0 || slices.ContainsFunc(o.Rules.Thresholds(), isChanged)
}

func summaryOf(o *model.Overview) Summary {
	return Summary{
		Frames: o.Frames, Messages: o.Messages, Duplicates: o.Duplicates, Transactions: o.Transactions,
		Retransmissions: o.Retransmissions, Unanswered: o.Unanswered, Calls: o.Calls, Endpoints: o.Endpoints, Gateways: o.Gateways,
		Cut: o.Cut, Unmatched: o.Unmatched, Dropped: o.Dropped, Start: timeOrZero(o.First), End: timeOrZero(o.Last),
	}
}

func timeOrZero(t correlate.Time) time.Time {
	if t == 0 {
		return time.Time{}
	}
	return t.UTC()
}

// version is what a database records of the code that wrote it.
func version() string {
	const module = "github.com/mgcpdump/mgcpdump"
	number := "devel"
	if info, ok := debug.ReadBuildInfo(); ok {
		if at := slices.IndexFunc(info.Deps, func(m *debug.Module) bool { return m.Path == module }); at >= 0 {
			number = info.Deps[at].Version
		}
	}
	return number + " (as a Go package)"
}
