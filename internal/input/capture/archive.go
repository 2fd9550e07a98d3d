package capture

import (
	"archive/zip"
	"bufio"
	"errors"
	"fmt"
	"io"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/klauspost/compress/flate"

	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

// The limits on a zip archive. Nothing is unpacked to the disk or held in memory, so they bound only the time that it takes.
const (
	mostMembers     = 100_000
	largestUnpacked = 256 << 30
)

const zipMagic, emptyZipMagic = "PK\x03\x04", "PK\x05\x06"

// archive is the files in a zip, in the order of their names.
type archive []member

type member struct {
	name string // as a path within the archive, which never leads out of it
	*zip.File
}

func isArchive(path string) bool {
	var head [len(zipMagic)]byte
	_, err := reopened(path).ReadAt(head[:], 0)
	return err == nil && (string(head[:]) == zipMagic || string(head[:]) == emptyZipMagic)
}

// reopened is a file that is open only while it is read, so that any number of archives can wait their turn.
type reopened string

func (r reopened) ReadAt(p []byte, offset int64) (int, error) {
	file, err := os.Open(string(r))
	if err != nil {
		return 0, err
	}
	defer func() { _ = file.Close() }() // it was only read
	return file.ReadAt(p, offset)
}

func inflate(packed io.Reader) io.ReadCloser {
	const piece = 64 << 10 // each is an opening of the archive
	return flate.NewReader(bufio.NewReaderSize(packed, piece))
}

func readArchive(from io.ReaderAt, size int64) (files archive, err error) {
	reader, err := zip.NewReader(from, size)
	if err != nil && !errors.Is(err, zip.ErrInsecurePath) {
		return nil, fmt.Errorf("this zip archive is damaged, or was cut short (%w); copy it again, or see what unzip can save",
			words.WithoutPath(err))
	}
	reader.RegisterDecompressor(zip.Deflate, inflate)
	packedLeft, unpackedLeft := uint64(size), uint64(largestUnpacked)
	for _, file := range reader.File {
		switch {
		case file.Name == "[Content_Types].xml":
			return nil, errors.New("this is an Office document; save it as plain text")
		case file.CompressedSize64 > packedLeft:
			return nil, errors.New("this zip archive is damaged: its files take more room than it has")
		case file.UncompressedSize64 > unpackedLeft || len(files) == mostMembers:
			const beyond = "this zip archive holds over %d files or %d GiB; unpack it, and give mgcpdump the directory"
			return nil, fmt.Errorf(beyond, mostMembers, largestUnpacked>>30)
		}
		packedLeft, unpackedLeft = packedLeft-file.CompressedSize64, unpackedLeft-file.UncompressedSize64
		name := strings.ReplaceAll(file.Name, `\`, "/") // some programs on Windows write that
		if file.Mode().IsRegular() && !strings.HasSuffix(name, "/") {
			files = append(files, member{filepath.FromSlash(path.Clean("/" + name)[1:]), file})
		}
	}
	slices.SortStableFunc(files, func(a, b member) int { return strings.Compare(a.name, b.name) })
	return files, nil
}

// from returns the files whose names are not before this one.
func (a archive) from(name string) archive {
	at, _ := slices.BinarySearchFunc(a, name, func(m member, name string) int { return strings.Compare(m.name, name) })
	return a[at:]
}

// find returns nil unless there is a file of this name.
func (a archive) find(name string) *zip.File {
	if rest := a.from(name); len(rest) > 0 && rest[0].name == name {
		return rest[0].File
	}
	return nil
}

// under returns the files under a folder, or all for "".
func (a archive) under(folder string) archive {
	if folder == "" {
		return a
	}
	folder += string(filepath.Separator)
	rest := a.from(folder)
	if end := slices.IndexFunc(rest, func(m member) bool { return !strings.HasPrefix(m.name, folder) }); end >= 0 {
		return rest[:end]
	}
	return rest
}

func openMember(file *zip.File) (io.ReadCloser, error) {
	const encrypted = 1 // bit 0 of the flags; APPNOTE.TXT §4.4.4
	if file.Flags&encrypted != 0 {
		return nil, errors.New("it needs a password; unpack the archive, and give mgcpdump the directory")
	}
	content, err := file.Open()
	if errors.Is(err, zip.ErrAlgorithm) {
		return nil, errors.New("it is packed by a method other than Deflate; unpack the archive, and give mgcpdump the directory")
	}
	return content, err
}
