package capture

import (
	"bytes"
	"compress/bzip2"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
	"github.com/ulikunitz/xz"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// A Log is a Source over text, which may have something to say at its end.
type Log interface {
	Source
	// Format names the kind of log, once it has been read.
	Format() string
	Notes() []string
	// Unread counts the lines that look like MGCP and gave no message.
	Unread() int64
	// Lines counts the lines that have been read.
	Lines() int64
}

// opened is an input whose kind has been told from its content.
type opened struct {
	Source
	in     *window
	format string
	log    Log
}

// Next implements Source, also where a stream of one format follows one of the other.
func (o *opened) Next(f *Frame) error {
	err := o.Source.Next(f)
	for err != nil && errors.Is(err, errOtherFormat) {
		o.switchFormat()
		err = o.Source.Next(f)
	}
	return err
}

func (o *opened) switchFormat() {
	switch ended := o.Source.(type) {
	case *pcapSource:
		o.Source = &pcapngSource{in: o.in, number: ended.number}
	case *pcapngSource:
		o.Source = &pcapSource{in: o.in, number: ended.number}
	}
}

func (o *opened) close() {
	if closer, ok := o.log.(io.Closer); ok {
		_ = closer.Close() // it was only read
	}
}

const mostCompressions = 3

// recognise unwraps any compression, and picks the reader by content.
func recognise(from io.Reader, size int, openLog func(io.Reader) Log) (opened, error) {
	in, packing := newWindow(from, size), ""
	for range mostCompressions + 1 {
		in.skipFalseStart()
		head := in.peek(magicSize)
		if _, ok := pcapLayoutOf(head); ok {
			return opened{Source: &pcapSource{in: in}, in: in, format: "pcap" + packing}, nil
		}
		if len(head) == magicSize && bigEndian.u32(head) == sectionBlock {
			// Text can start with these four bytes too: they are line ends.
			if head = in.peek(signatureSize); len(head) < signatureSize || startsPcapng(head) {
				return opened{Source: &pcapngSource{in: in}, in: in, format: "pcapng" + packing}, nil
			}
		}
		if len(head) == 0 && !errors.Is(in.err, io.EOF) {
			return opened{}, in.err
		}
		name, unpacked, err := decompress(in)
		if err != nil {
			return opened{}, fmt.Errorf("damaged %s file: %w", name, err)
		}
		if unpacked == nil {
			return recogniseText(in, packing, openLog)
		}
		in, packing = newWindow(unpacked, size), ", "+name+packing
	}
	return opened{}, fmt.Errorf("compressed more than %d times over", mostCompressions)
}

func decompress(in *window) (name string, unpacked io.Reader, err error) {
	switch head := in.peek(6); {
	case bytes.HasPrefix(head, []byte{0x1f, 0x8b}):
		unpacked, err = gzip.NewReader(in)
		return "gzip", unpacked, err
	case bytes.HasPrefix(head, []byte{0x28, 0xb5, 0x2f, 0xfd}), isZstdSkippableFrame(head):
		// With one goroutine the decoder starts none, and needs no closing.
		unpacked, err = zstd.NewReader(in, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(largestDictionary))
		return "zstd", unpacked, err
	case bytes.HasPrefix(head, []byte("\xfd7zXZ\x00")):
		if err = checkXZDictionary(in); err == nil {
			unpacked, err = xz.NewReader(in)
		}
		return "xz", unpacked, err
	case isBzip2(head):
		return "bzip2", bzip2.NewReader(in), nil
	}
	return "", nil, nil
}

func isZstdSkippableFrame(head []byte) bool {
	const magic, variants = 0x184d2a50, 0xf // RFC 8878 §3.1.2
	return len(head) >= 4 && littleEndian.u32(head)&^variants == magic
}

// isBzip2 also wants the start of a block or of the stream's end, since text may start with "BZh".
func isBzip2(head []byte) bool {
	const blockStart, streamEnd = "1A", 0x17
	if len(head) < 6 || string(head[:3]) != "BZh" {
		return false
	}
	return string(head[4:]) == blockStart || head[4] == streamEnd
}

// largestDictionary is twice what zstd --long asks for, and four times xz -9.
const largestDictionary = 256 << 20

// checkXZDictionary looks at the first block's header, since the library
// allocates whatever size it finds there.
func checkXZDictionary(in *window) error {
	const streamHeader, lzma2Filter = 12, "\x21\x01"
	head := in.peek(streamHeader + 32)
	if _, after, ok := bytes.Cut(head[min(streamHeader, len(head)):], []byte(lzma2Filter)); ok && len(after) > 0 {
		// The size is 2 or 3 times a power of two (the .xz format, §5.3.1).
		mantissa, exponent := uint64(2|after[0]&1), after[0]&0x3f/2+11
		if size := mantissa << exponent; size > largestDictionary {
			return fmt.Errorf("it asks for a dictionary of %d MiB; the limit is %d", size>>20, largestDictionary>>20)
		}
	}
	return nil
}

const editcap = "convert it with: editcap -F pcapng FILE out.pcapng"

var foreignFormats = []struct {
	at               int
	magic, name, way string
}{
	{0, "snoop\x00\x00\x00", "a Sun snoop capture", editcap},
	{0, "GMBU", "a Microsoft NetMon capture", editcap},
	{0, "RTSS", "a Microsoft NetMon 1 capture", editcap},
	{0, "XCP\x00", "a NetXray or Sniffer capture", editcap},
	{0, "TRSNIFF data", "a Sniffer capture", editcap},
	{0, "\x7fver", "an OmniPeek capture", editcap},
	{0, "ObserverPktBuffer", "an Observer capture", editcap},
	{0, "\xaa\xaa\xaa\xaa", "a 5View capture", editcap},
	{0, zipMagic, "a zip archive", "give it as a file of its own, not through a pipe or inside another"},
	{257, "ustar", "a tar archive", "unpack it with: tar -xf FILE -C DIR, and give mgcpdump the directory"},
	{0, "7z\xbc\xaf", "a 7-Zip archive", "unpack it with: 7z x FILE"},
	{0, "Rar!\x1a", "a RAR archive", "unpack it with: unrar x FILE"},
	{0, "\x04\x22\x4d\x18", "an LZ4 file", "read it with: lz4 -dc FILE | mgcpdump -"},
	{0, "%PDF-", "a PDF document", "take out its text with: pdftotext -layout FILE"},
	{0, "SQLite format 3\x00", "an SQLite database", "give it as an uncompressed file, not through a pipe"},
}

var errUnknownFormat = errors.New("this is not a pcap, pcapng or text log (UTF-16 needs its byte order mark); " +
	"if Wireshark opens it, " + editcap)

// sniffSize is how much of an input tells text from other formats.
const sniffSize = 512

func recogniseText(in *window, packing string, openLog func(io.Reader) Log) (opened, error) {
	head := in.peek(sniffSize)
	for _, format := range foreignFormats {
		if len(head) > format.at && bytes.HasPrefix(head[format.at:], []byte(format.magic)) {
			return opened{}, fmt.Errorf("this is %s; %s", format.name, format.way)
		}
	}
	if len(head) == 0 {
		return opened{Source: &pcapSource{in: in}, in: in, format: "empty" + packing}, nil
	}
	if openLog == nil || !looksLikeText(head) {
		return opened{}, errUnknownFormat
	}
	log := openLog(in)
	return opened{Source: log, in: in, format: packing, log: log}, nil
}

// looksLikeText lets a terminal's control codes pass.
func looksLikeText(head []byte) bool {
	const bytesPerOddOne = 25
	head, _, _ = transform.Bytes(unicode.BOMOverride(transform.Nop), head) // what cannot be decoded is replaced
	odd := 0
	for _, c := range head {
		if c < ' ' && !strings.ContainsRune("\a\b\t\n\v\f\r\x1b", rune(c)) {
			odd++
		}
	}
	return odd*bytesPerOddOne <= len(head)
}
