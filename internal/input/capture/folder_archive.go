package capture

import (
	"archive/zip"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"io/fs"
	"maps"
	"path/filepath"
	"slices"
	"strings"
)

// addFromArchive adds a file of an archive, or those under one of its folders, or for "" all of them.
func (l *listing) addFromArchive(path, inner string) error {
	files, err := l.files.archive(path)
	if err != nil {
		return err
	}
	if named := files.find(inner); named != nil && inner != "" {
		l.addMember(filepath.Join(path, inner), named, false)
		return nil
	}
	switch files = files.under(inner); {
	case len(files) == 0 && inner != "":
		return fs.ErrNotExist
	case len(files) == 0:
		return errors.New("the archive holds no files")
	case inner == "" && !l.isNew(path):
		return nil
	}
	for i, each := range files {
		switch full := filepath.Join(path, each.name); {
		case strings.HasPrefix(filepath.Base(each.name), "."):
		case i > 0 && each.name == files[i-1].name:
			l.skip(full, errors.New("the archive has another file of this name"))
		default:
			l.addMember(full, each.File, true)
		}
	}
	return nil
}

func (l *listing) addMember(path string, file *zip.File, listed bool) {
	l.addInput(&input{Input: Input{Path: path, Size: int64(file.UncompressedSize64)}, regular: true, listed: listed, member: file})
}

// leaveOutUnpacked leaves out the files of an archive that are also beside it, or in an earlier archive. They would pass for a second
// capture point.
func (l *listing) leaveOutUnpacked() {
	type likeness struct {
		name string
		size int64
	}
	type identity struct {
		likeness
		checksum uint32
	}
	likenessOf := func(in *input) likeness { return likeness{filepath.Base(in.Path), in.Size} }
	packed, known := map[likeness]bool{}, map[identity]bool{}
	for _, in := range l.inputs {
		if in.member != nil {
			packed[likenessOf(in)] = true
		}
	}
	for _, in := range l.inputs {
		if in.member == nil && in.regular && packed[likenessOf(in)] {
			if checksum, err := in.checksum(); err == nil {
				known[identity{likenessOf(in), checksum}] = true
			}
		}
	}
	leftOut := map[string]int{}
	l.inputs = slices.DeleteFunc(l.inputs, func(in *input) bool {
		if in.member == nil || in.Size == 0 {
			return false
		}
		this := identity{likenessOf(in), in.member.CRC32}
		isCopy := known[this] && in.listed
		if known[this] = true; isCopy {
			leftOut[OnDisk(in.Path)]++
		}
		return isCopy
	})
	for _, path := range slices.Sorted(maps.Keys(leftOut)) {
		l.ignored = append(l.ignored, FileNote{path, fmt.Sprintf("left out %d of its files, since other inputs are the same", leftOut[path])})
	}
}

func (in *input) checksum() (uint32, error) {
	file, err := in.open()
	if err != nil {
		return 0, err
	}
	defer func() { _ = file.Close() }() // it was only read
	sum := crc32.NewIEEE()
	_, err = io.Copy(sum, file)
	return sum.Sum32(), err
}
