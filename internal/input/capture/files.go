package capture

import (
	"archive/zip"
	"crypto/sha256"
	"encoding/hex"
	"io"
	"os"
	"path/filepath"

	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

// Files finds files by their paths, which may lead into a zip archive as into a folder: traces.zip/node1/SDL001.txt.
// It reads each archive's list once. The zero value is ready for use.
type Files struct {
	archives map[string]archive
}

// OnDisk returns the archive that a path leads into, or else the path itself.
func OnDisk(path string) string {
	file, _ := splitAtArchive(path)
	return file
}

// splitAtArchive returns an empty inner name unless the path leads into an archive.
func splitAtArchive(path string) (file, inner string) {
	for file = path; ; {
		info, err := os.Stat(file)
		if err == nil && inner != "" && info.Mode().IsRegular() && isArchive(file) {
			return file, inner
		}
		file = filepath.Clean(file)
		if err == nil || filepath.Dir(file) == file {
			return path, ""
		}
		file, inner = filepath.Dir(file), filepath.Join(filepath.Base(file), inner)
	}
}

// Whereabouts lists where a file may be now: at its full path, or moved to a folder with any of the folders or archives around it.
func Whereabouts(full, folder string) []string {
	paths := []string{full}
	for rest, moved := full, ""; filepath.Dir(rest) != rest; rest = filepath.Dir(rest) {
		moved = filepath.Join(filepath.Base(rest), moved)
		paths = append(paths, filepath.Join(folder, moved))
	}
	return paths
}

func (f *Files) archive(path string) (archive, error) {
	if known, ok := f.archives[path]; ok {
		return known, nil
	}
	info, err := os.Stat(path)
	if err != nil {
		return nil, err
	}
	files, err := readArchive(reopened(path), info.Size())
	if err != nil {
		return nil, err
	}
	if f.archives == nil {
		f.archives = map[string]archive{}
	}
	f.archives[path] = files
	return files, nil
}

// member returns nil unless the path names a file in an archive.
func (f *Files) member(path string) *zip.File {
	file, inner := splitAtArchive(path)
	if inner == "" {
		return nil
	}
	files, _ := f.archive(file) // one that cannot be read has no files
	return files.find(inner)
}

// Has reports whether a path names a regular file.
func (f *Files) Has(path string) bool {
	if info, err := os.Stat(path); err == nil {
		return info.Mode().IsRegular()
	}
	return f.member(path) != nil
}

// Open returns the bytes of a file.
func (f *Files) Open(path string) (io.ReadCloser, error) {
	return (&input{Input: Input{Path: path}, member: f.member(path)}).open()
}

// Hash returns the SHA-256 of the first size bytes of a file, in hex.
func (f *Files) Hash(path string, size int64) (string, error) {
	file, err := f.Open(path)
	if err != nil {
		return "", words.WithoutPath(err)
	}
	defer func() { _ = file.Close() }()
	sum := sha256.New()
	if _, err := io.Copy(sum, io.LimitReader(file, size)); err != nil {
		return "", err
	}
	return hex.EncodeToString(sum.Sum(nil)), nil
}

// open returns the bytes of an input that is not standard input.
func (in *input) open() (io.ReadCloser, error) {
	if in.member != nil {
		return openMember(in.member)
	}
	return os.Open(in.location())
}
