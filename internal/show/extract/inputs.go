package extract

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"path/filepath"
	"slices"

	"github.com/mgcpdump/mgcpdump/internal/input/capture"
	"github.com/mgcpdump/mgcpdump/internal/model"
	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

// findInputs locates the files from the first with a chosen frame to the last. Those of a live run may have rotated away.
func (x *extraction) findInputs() error {
	chosen := map[int]int{} // how many frames of each input
	for key := range x.comments {
		chosen[key.input]++
	}
	numbers := slices.Sorted(maps.Keys(chosen))
	left, whyGone := 0, errors.New("the files that held these packets are no longer recorded")
	for _, number := range slices.Sorted(maps.Keys(x.overview.Inputs)) {
		mayHoldMedia := x.Media && number > numbers[0] && number < numbers[len(numbers)-1]
		if chosen[number] == 0 && (!mayHoldMedia || x.overview.Inputs[number].IsLog) {
			continue
		}
		in := x.overview.Inputs[number]
		path, err := locate(&x.files, in, filepath.Dir(x.Original.Path()))
		switch ofLiveRun := in.SHA256 == "" && !in.IsLog; {
		case err == nil:
			x.inputs, x.paths, left = append(x.inputs, number), append(x.paths, path), left+chosen[number]
		case !ofLiveRun:
			return err
		default:
			if whyGone = err; len(x.inputs) > 0 {
				x.gone = append(x.gone, in)
			}
		}
	}
	if left == 0 {
		return whyGone
	}
	if lost := len(x.comments) - left; lost > 0 {
		x.Note(fmt.Sprintf("the extract lacks %s of %d, whose files are no longer kept", words.Count(lost, "packet"), len(x.comments)))
	}
	return nil
}

// writeFrame first marks where a file is missing, so that nobody takes that for the network's silence.
func (x *extraction) writeFrame(f *capture.Frame, comments []string) error {
	for ; len(x.gone) > 0 && x.gone[0].First <= f.Time; x.gone = x.gone[1:] {
		x.out.AddDrops(capture.Drops{After: cmp.Or(x.gone[0].First, f.Time)})
	}
	return x.out.Write(f, comments...)
}

// locate also looks beside the database, since the two are often moved together.
func locate(files *capture.Files, in model.Input, beside string) (string, error) {
	switch {
	case in.IsLog:
		const instead = `"mgcpdump decode" and "mgcpdump report" show its messages`
		return "", fmt.Errorf("%s is a %s, which holds no packets to extract; %s", in.Path, in.Format, instead)
	case in.FullPath == "":
		return "", fmt.Errorf("the packets of %s were not kept in a file; a live run keeps them with --write", in.Path)
	}
	failure := fmt.Errorf("%s is gone, and extract needs the original packets; put the file back, or beside the database", in.FullPath)
	for _, path := range capture.Whereabouts(in.FullPath, beside) {
		if !files.Has(path) {
			continue
		}
		if in.SHA256 == "" {
			return path, nil
		}
		if sum, err := files.Hash(path, in.Size); err != nil || sum == in.SHA256 {
			return path, err
		}
		failure = fmt.Errorf("%s has changed since it was analysed: its SHA-256 differs", path)
	}
	return "", failure
}
