package capture

import (
	"archive/zip"
	"fmt"
	"hash"
	"io"
	"sync/atomic"
)

// Input describes one file, once it has been read.
type Input struct {
	Path        string
	Format      string
	Size        int64
	SHA256      string
	Frames      int64
	Lines       int64 // of a log
	First, Last int64
	IsLog       bool
	Unread      int64 // lines of a log that look like MGCP
	Partial     bool  // damage or an interrupt ended the reading early
	Notes       []string
	Copy        string // where the bytes of a pipe can be read again
}

const mostNotes = 10

// at cites a frame, which in a log is a line.
func (in *input) at(number int64) string {
	if in.source.log != nil {
		return fmt.Sprint("line ", number)
	}
	return fmt.Sprint("frame ", number)
}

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
	index                 int32
	point                 uint8
	regular               bool
	listed                bool    // found in a directory, not named by the user
	hasPackets, isExtract bool    // as far as its start tells; the second only if it is listed
	isOtherText           bool    // it is text, and had no message when it was probed
	madeFrom              []int64 // the sizes of a database's inputs
	startsAt              int64   // decides when it is opened
	file                  io.Closer
	source                *steadySource
	counter               countingReader

	interfaces []string
	isPlain    bool      // a capture that is not compressed
	peeked     io.Reader // a pipe that is open already
	saved      string    // the file that a pipe was saved to
	member     *zip.File // if it is in an archive
	placed     *placed
	partOf     *input // if this reads only one of its interfaces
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
