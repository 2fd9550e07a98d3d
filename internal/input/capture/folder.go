package capture

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

// listing is the files that some paths stand for.
type listing struct {
	inputs []*input
	// skipped says what could not be read, and ignored what was left out on purpose.
	skipped, ignored []FileNote
	seen             map[string]bool // files and folders, by their real paths
	files            Files
}

// FileNote is a remark on one file.
type FileNote struct{ Path, Text string }

// listInputs replaces each folder and zip archive by the files under it.
func listInputs(paths []string) (*listing, error) {
	l := &listing{seen: map[string]bool{}}
	for _, path := range paths {
		if path == "-" {
			l.inputs = append(l.inputs, &input{Input: Input{Path: path}})
			continue
		}
		info, err := os.Stat(path)
		switch file, inner := splitAtArchive(path); {
		case inner != "", err == nil && info.Mode().IsRegular() && isArchive(path):
			err = l.addFromArchive(file, inner)
		case err != nil:
		case !info.IsDir():
			l.add(path, info, false)
		default:
			if err = l.walk(path); err == nil && len(l.inputs)+len(l.skipped) == 0 {
				err = errors.New("the directory holds no files")
			}
		}
		if err != nil {
			return nil, fmt.Errorf("%s: %w", path, words.WithoutPath(err))
		}
	}
	l.leaveOutUnpacked()
	return l, nil
}

// isNew also keeps a link from leading in a circle.
func (l *listing) isNew(path string) bool {
	if target, err := filepath.EvalSymlinks(path); err == nil {
		path = target
	}
	path, _ = filepath.Abs(path)
	seen := l.seen[path]
	l.seen[path] = true
	return !seen
}

func (l *listing) add(path string, info fs.FileInfo, listed bool) {
	l.addInput(&input{Input: Input{Path: path, Size: info.Size()}, regular: info.Mode().IsRegular(), listed: listed})
}

func (l *listing) addInput(added *input) {
	if l.isNew(added.Path) {
		l.inputs = append(l.inputs, added)
	} else if !added.listed { // what was named is read, even if a folder has brought it
		for _, in := range l.inputs {
			in.listed = in.listed && in.Path != filepath.Clean(added.Path)
		}
	}
}

func (l *listing) walk(folder string) error {
	if !l.isNew(folder) {
		return nil
	}
	entries, err := os.ReadDir(folder)
	for _, entry := range entries {
		path := filepath.Join(folder, entry.Name())
		info, err := os.Stat(path)
		switch {
		case entry.Name() == "lost+found", strings.HasPrefix(entry.Name(), ".") && (err != nil || !info.IsDir()):
			continue
		case err != nil:
		case info.IsDir():
			err = l.walk(path)
		case info.Mode().IsRegular() && isArchive(path):
			err = l.addFromArchive(path, "")
		case info.Mode().IsRegular():
			l.add(path, info, true)
		}
		if err != nil {
			l.skip(path, words.WithoutPath(err))
		}
	}
	return err
}

func (l *listing) skip(path string, why error) {
	l.skipped = append(l.skipped, FileNote{path, fmt.Sprint("skipped: ", why)})
}

func (l *listing) ignore(in *input, what string) {
	l.ignored = append(l.ignored, FileNote{in.Path, "left out, since it is " + what})
}

// Replay is a Log that is a database.
type Replay interface {
	Log
	// InputSizes returns the size of each file that it was made from.
	InputSizes() []int64
	// PointNames has those of its capture points, if they were aligned. Its frames give them as interfaces.
	PointNames() []string
}

// withoutCopies leaves out what we made from other files in a folder, and would double them: the extracts,
// if there are other packets, and a database all of whose inputs are there.
func (l *listing) withoutCopies(inputs []*input) []*input {
	hasPackets := slices.ContainsFunc(inputs, func(in *input) bool { return in.hasPackets && !in.isExtract })
	sizes := map[int64]bool{}
	for _, in := range inputs {
		sizes[in.Size] = sizes[in.Size] || in.madeFrom == nil && !in.isExtract && in.Size > 0
	}
	return slices.DeleteFunc(inputs, func(in *input) bool {
		switch {
		case in.isExtract && hasPackets:
			l.ignore(in, "an extract by mgcpdump; name it to read it too")
		case len(in.madeFrom) > 0 && !slices.ContainsFunc(in.madeFrom, func(size int64) bool { return !sizes[size] }):
			l.ignore(in, "a database of other inputs; name it to read it too")
		default:
			return false
		}
		return true
	})
}
