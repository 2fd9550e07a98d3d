package extract

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/mgcpdump/mgcpdump/internal/input/capture"
	"github.com/mgcpdump/mgcpdump/internal/model"
	"github.com/mgcpdump/mgcpdump/internal/show/view"
	"github.com/mgcpdump/mgcpdump/internal/text/escape"
	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

// ErrWholeRedacted refuses a whole capture to one who wants nothing private in it.
var ErrWholeRedacted = errors.New("--whole keeps every byte of every frame, so it cannot be redacted; " +
	"without --whole, --redact gives all the MGCP, with the original frame numbers in comments")

// writeWhole writes every frame. The selection only chooses the verdict and the proofs.
func (x *extraction) writeWhole(ctx context.Context, out io.Writer) error {
	if x.Overview.Redacted {
		return ErrWholeRedacted
	}
	if err := errors.Join(x.findCaptures(), x.chooseProof(ctx), x.chooseEvidence(ctx)); err != nil {
		return err
	}
	verdict, err := x.tellVerdict(ctx)
	if err != nil {
		return err
	}
	if inTurn := x.inOrderOfTime(); !x.overlap(inTurn) {
		return x.copyFiles(ctx, out, inTurn, verdict)
	}
	return x.mergeFiles(ctx, out, verdict)
}

// findCaptures locates every input that has packets. Those of a live run may have rotated away.
func (x *extraction) findCaptures() error {
	var logs int
	whyNone := errors.New("no file of packets is recorded")
	for _, number := range slices.Sorted(maps.Keys(x.overview.Inputs)) {
		in := x.overview.Inputs[number]
		path, err := locate(&x.files, in, filepath.Dir(x.Original.Path()))
		switch ofLiveRun := in.SHA256 == ""; {
		case err == nil:
			x.inputs, x.paths = append(x.inputs, number), append(x.paths, path)
		case in.IsLog && in.Frames == 0: // a README beside the captures is not missed
			whyNone = err
		case in.IsLog:
			whyNone, logs = err, logs+1
		case ofLiveRun:
			whyNone, x.gone = err, append(x.gone, in)
		default:
			return err
		}
	}
	if len(x.inputs) == 0 {
		return whyNone
	}
	if logs > 0 {
		x.lack(words.Count(logs, "log") + ", since logs hold no packets")
	}
	if len(x.gone) > 0 {
		x.lack(words.Count(len(x.gone), "file") + " that the live run no longer keeps")
	}
	return nil
}

// lack tells the user, and later the file's readers, of an input that the verdict rests on.
func (x *extraction) lack(what string) {
	x.Note("the extract lacks " + what)
	x.lacks += " It lacks " + what + "."
}

// tellVerdict returns what "analyze" prints, and comments on the frames that it cites for calls.
func (x *extraction) tellVerdict(ctx context.Context) (string, error) {
	verdict, err := x.Verdict(ctx)
	if err != nil {
		return "", err
	}
	if verdict.Calls != nil {
		for _, call := range verdict.Calls.Spoiled {
			key := frameKey{call.Input, call.Frame}
			x.comments[key] = append(x.comments[key], fmt.Sprintf("call %d (%s): %s", call.ID, call.Outcome, escape.Text(call.Reason)))
		}
	}
	var text strings.Builder
	out := bufio.NewWriter(&text)
	view.Verdict(out, view.Style{Zone: cmp.Or(x.Zone, time.UTC)}, verdict, false)
	err = out.Flush()
	return text.String(), err
}

// inOrderOfTime returns the numbers of the captures. One without packets comes last.
func (x *extraction) inOrderOfTime() []int {
	start := func(number int) int64 { return cmp.Or(x.overview.Inputs[number].First, math.MaxInt64) }
	return slices.SortedStableFunc(slices.Values(x.inputs), func(a, b int) int { return cmp.Compare(start(a), start(b)) })
}

// overlap reports whether some of the captures were made at the same time in different places.
func (x *extraction) overlap(inTurn []int) bool {
	for i, later := range inTurn[1:] {
		hasBoth := func(p model.Point) bool {
			return slices.Contains(p.Inputs, inTurn[i]) && slices.Contains(p.Inputs, later)
		}
		start := x.overview.Inputs[later].First
		startsEarly := start != 0 && start < x.overview.Inputs[inTurn[i]].Last
		if startsEarly && len(x.overview.Points) > 0 && !slices.ContainsFunc(x.overview.Points, hasBoth) {
			return true
		}
	}
	return false
}

// copyFiles writes the captures one after the other, each as it is.
func (x *extraction) copyFiles(ctx context.Context, out io.Writer, inTurn []int, verdict string) error {
	title := capture.ExtractComment + ". It has every frame, with its own number, bytes and time."
	if len(inTurn) > 1 {
		title = fmt.Sprintf("%s. It has every frame of %s, with its own bytes and time. The frames of %s keep their numbers; "+
			"each later file is a section, whose comment says what to add to its numbers.",
			capture.ExtractComment, words.Count(len(inTurn), "file"), escape.Text(x.overview.Inputs[inTurn[0]].Path))
		x.Note("the " + words.Count(len(inTurn), "file") + " follow each other, so the numbers go on from those of the first; " +
			"each proof has its original number in a comment")
	}
	copier := capture.NewCopier(out)
	for i, number := range inTurn {
		in := x.overview.Inputs[number]
		for ; len(x.gone) > 0 && x.gone[0].First <= in.First; x.gone = x.gone[1:] {
			copier.MarkGap()
		}
		original := capture.Original{First: in.First, Comment: title + x.lacks + proofsComment + verdict}
		if i > 0 {
			original.Comment = fmt.Sprintf("This section is %s. Add %d to its frame numbers.", escape.Text(in.Path), copier.Frames)
		}
		original.CommentsOn = func(frame int64) []string {
			key := frameKey{number, frame}
			if comments := x.comments[key]; i == 0 || len(comments) == 0 {
				return comments
			}
			return x.commentsWithOrigin(key)
		}
		if err := x.copyFile(ctx, copier, number, original); err != nil {
			return err
		}
	}
	if copier.Damaged > 0 {
		x.Note("the extract has an empty block in place of " + words.Count(copier.Damaged, "frame") + " that could not be read")
	}
	if copier.Uncommented > 0 {
		x.Note("the extract lacks the comments on " + words.Count(copier.Uncommented, "frame") + ", since a simple packet block holds none")
	}
	return nil
}

// proofsComment leads from the title to the verdict.
const proofsComment = " Each proof is a packet's comment.\n\n"

func (x *extraction) copyFile(ctx context.Context, copier *capture.Copier, number int, original capture.Original) error {
	at, _ := slices.BinarySearch(x.inputs, number)
	file, err := x.files.Open(x.paths[at])
	if err != nil {
		return err
	}
	defer func() { _ = file.Close() }() // it was only read
	original.Content = file
	if in := x.overview.Inputs[number]; in.SHA256 != "" { // the verdict says nothing of what was added since
		original.Content = io.LimitReader(file, in.Size)
	}
	return copier.Copy(ctx, original)
}

// mergeFiles writes the packets of all capture points in order of time, so that a message is beside its other sightings.
func (x *extraction) mergeFiles(ctx context.Context, out io.Writer, verdict string) (err error) {
	x.links = map[uint8]capture.LinkType{}
	err = x.read(ctx, visitor{frame: func(_ frameKey, f *capture.Frame) {
		if f.Ready == nil {
			x.links[f.Point] = f.Link
		}
	}})
	if err != nil {
		return err
	}
	merged := " It has every packet of " + words.Count(len(x.inputs), "file") + ", merged by time."
	if x.out, err = capture.NewWriter(out, x.title()+merged+originComment+x.lacks+proofsComment+verdict); err != nil {
		return err
	}
	x.Note("the " + words.Count(len(x.inputs), "file") + " are merged by time, so the frames have new numbers; each has its own in a comment")
	if err := x.copyPackets(ctx); err != nil {
		return err
	}
	return x.out.Finish()
}
