package capture

import (
	"encoding/binary"
	"io"
	"math/bits"
	"strings"
)

// Writer writes pcapng. gopacket's writer has neither packet comments nor link
// types above 255.
type Writer struct {
	to         io.Writer
	interfaces map[writtenInterface]uint32
	block      []byte
	order      order
	Size       int64 // bytes written

	lastTime int64 // of the latest packet
	dropped  int64 // as many as have been written
	missed   Drops // not yet written
	earlier  int64 // the same, of unknown times
}

type writtenInterface struct {
	point uint8
	link  LinkType
}

const commentOption, nameOption, applicationOption, resolutionOption = 1, 2, 4, 9

// NewWriter starts a file, with a comment on the whole of it.
func NewWriter(to io.Writer, comment string) (*Writer, error) {
	w := &Writer{to: to, interfaces: map[writtenInterface]uint32{}}
	w.beginSection(comment)
	w.option(applicationOption, "mgcpdump")
	w.words(0)
	return w, w.end()
}

func (w *Writer) beginSection(comment string) {
	w.begin(sectionBlock)
	w.words(byteOrderMagic, w.pair(1, 0), 0xffffffff, 0xffffffff) // version 1.0, length unknown
	w.option(commentOption, comment)
}

// AddInterface declares where the frames of a capture point go. The name and the comment may be empty.
func (w *Writer) AddInterface(point uint8, link LinkType, name, comment string) error {
	w.interfaces[writtenInterface{point, link}] = uint32(len(w.interfaces))
	w.begin(interfaceBlock)
	w.words(uint32(link), 0)
	w.option(nameOption, name)
	w.option(commentOption, comment)
	w.option(resolutionOption, "\x09") // nanoseconds
	w.words(0)
	return w.end()
}

// Write adds a packet with its comments.
func (w *Writer) Write(f *Frame, comments ...string) error {
	id, known := w.interfaces[writtenInterface{f.Point, f.Link}]
	if !known {
		id = uint32(len(w.interfaces))
		if err := w.AddInterface(f.Point, f.Link, "", ""); err != nil {
			return err
		}
	}
	if err := w.Finish(); err != nil {
		return err
	}
	w.lastTime = f.Time
	w.begin(packetBlock)
	w.words(id, uint32(f.Time>>32), uint32(f.Time), uint32(len(f.Data)), uint32(max(f.Length, len(f.Data))))
	w.block = append(w.block, f.Data...)
	w.pad()
	for _, comment := range comments {
		w.option(commentOption, comment)
	}
	if len(comments) > 0 {
		w.words(0)
	}
	return w.end()
}

// WriteName adds a name block that gives an address its name.
func (w *Writer) WriteName(addr []byte, name string) error {
	w.begin(nameBlock)
	w.record(uint16(1+len(addr)/16), string(addr)+name+"\x00")
	w.words(0)
	return w.end()
}

// WriteEnd records how long the capture ran, in a file that has all its signalling.
func (w *Writer) WriteEnd(time int64) error {
	if err := w.Finish(); err != nil {
		return err
	}
	return w.writeStatistics(time, 0, endComment)
}

func (w *Writer) begin(kind uint32) {
	w.block = w.block[:0]
	w.words(kind, 0)
}

func (w *Writer) words(words ...uint32) {
	for _, word := range words {
		if w.order == bigEndian {
			word = bits.ReverseBytes32(word)
		}
		w.block = binary.LittleEndian.AppendUint32(w.block, word)
	}
}

// pair returns the word that is written as two numbers of 16 bits.
func (w *Writer) pair(first, second uint16) uint32 {
	if w.order == bigEndian {
		first, second = second, first
	}
	return uint32(first) | uint32(second)<<16
}

func (w *Writer) pad() { w.block = append(w.block, make([]byte, -len(w.block)&3)...) }

func (w *Writer) option(code uint16, value string) {
	if value != "" {
		w.record(code, strings.ToValidUTF8(value[:min(len(value), 16<<10)], "?"))
	}
}

func (w *Writer) record(code uint16, value string) {
	w.words(w.pair(code, uint16(len(value))))
	w.block = append(w.block, value...)
	w.pad()
}

func (w *Writer) end() error {
	size := uint32(len(w.block) + 4)
	w.words(size)
	copy(w.block[4:8], w.block[size-4:])
	n, err := w.to.Write(w.block)
	w.Size += int64(n)
	return err
}
