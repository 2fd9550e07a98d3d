package capture

import (
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"hash"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
)

// Input describes one file, once it has been read.
type Input struct {
	Path        string
	Format      string
	Size        int64
	SHA256      string
	Frames      int64
	First, Last int64
	IsLog       bool
	Unread      int64 // lines of a log that look like MGCP
	Partial     bool  // damage or an interrupt ended the reading early
	Notes       []string
}

const mostNotes = 10

func (in *Input) note(text string) {
	if len(in.Notes) < mostNotes {
		in.Notes = append(in.Notes, text)
	} else if len(in.Notes) == mostNotes {
		in.Notes = append(in.Notes, "further notes on this file are left out")
	}
}

// input is a file on its way through a Reader.
type input struct {
	Input
	index    int32
	point    uint8
	regular  bool
	listed   bool  // found in a directory, not named by the user
	startsAt int64 // decides when it is opened
	file     io.Closer
	source   *steadySource
	counter  countingReader
}

// listInputs replaces each directory by the files under it.
func listInputs(paths []string) ([]*input, error) {
	var inputs []*input
	seen := map[string]bool{}
	add := func(path string, info fs.FileInfo, listed bool) {
		if key, err := filepath.Abs(path); err != nil || !seen[key] {
			seen[key] = true
			inputs = append(inputs, &input{Input: Input{Path: path, Size: info.Size()}, regular: info.Mode().IsRegular(), listed: listed})
		}
	}
	for _, path := range paths {
		if path == "-" {
			inputs = append(inputs, &input{Input: Input{Path: path}})
			continue
		}
		info, err := os.Stat(path)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", path, withoutPath(err))
		}
		if !info.IsDir() {
			add(path, info, false)
			continue
		}
		before := len(inputs)
		err = filepath.WalkDir(path+string(filepath.Separator), func(name string, entry fs.DirEntry, err error) error {
			if err != nil {
				return fmt.Errorf("%s: %w", name, withoutPath(err))
			}
			if info, err := os.Stat(name); err == nil && info.Mode().IsRegular() && !strings.HasPrefix(entry.Name(), ".") {
				add(name, info, true)
			}
			return nil
		})
		if err != nil {
			return nil, err
		}
		if len(inputs) == before && before == 0 {
			return nil, fmt.Errorf("%s: the directory holds no files", path)
		}
	}
	return inputs, nil
}

func withoutPath(err error) error {
	if pathErr := (*fs.PathError)(nil); errors.As(err, &pathErr) {
		return pathErr.Err
	}
	return err
}

// countingReader measures, and may hash, the bytes of a file as they are on disk.
type countingReader struct {
	from  io.Reader
	hash  hash.Hash
	size  int64
	total *atomic.Int64
}

func (c *countingReader) Read(p []byte) (int, error) {
	n, err := c.from.Read(p)
	c.size += int64(n)
	c.total.Add(int64(n))
	if c.hash != nil {
		c.hash.Write(p[:n])
	}
	return n, err
}

// HashFile returns the SHA-256 of the first size bytes of a file, in hex.
func HashFile(path string, size int64) (string, error) {
	file, err := os.Open(path)
	if err != nil {
		return "", withoutPath(err)
	}
	defer func() { _ = file.Close() }()
	sum := sha256.New()
	if _, err := io.Copy(sum, io.LimitReader(file, size)); err != nil {
		return "", err
	}
	return hex.EncodeToString(sum.Sum(nil)), nil
}
