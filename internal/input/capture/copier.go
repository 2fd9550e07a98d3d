package capture

import (
	"cmp"
	"context"
	"errors"
	"io"
	"io/fs"
	"slices"
	"time"
)

// Copier writes whole captures as pcapng, one after the other, and adds comments. A pcapng file keeps all its
// blocks and options, so any program numbers its frames as it did. It is not for concurrent use.
type Copier struct {
	// Frames is how many numbers have been taken.
	Frames int64
	// Damaged counts the frames that could not be read. An empty block keeps the number of each.
	Damaged int64
	// Uncommented counts the frames that were to have a comment, and are simple packet blocks, which hold none.
	Uncommented int64

	w       Writer
	clock   steadyClock
	comment string // for the next section
	pcap    pcapForm
	kind    uint32 // of the latest packet block
	body    []byte // the same; it lies in the reader's window
	stamp   []byte // the interface and the time of the section's latest packet, as they were written
	err     error
}

// pcapForm is what the section of a pcap file is declared with. It is zero in any other section.
type pcapForm struct {
	pcapLayout
	link LinkType
}

// Original is a capture to copy.
type Original struct {
	Content io.Reader
	First   int64 // the time of its first frame
	Comment string
	// CommentsOn returns those for a frame, by its number in this capture.
	CommentsOn func(frame int64) []string
}

// NewCopier returns a Copier that has written nothing yet.
func NewCopier(to io.Writer) *Copier { return &Copier{w: Writer{to: to}} }

// Copy appends a capture, which may be compressed, as far as it can be read.
func (c *Copier) Copy(ctx context.Context, from Original) error {
	source, err := recognise(from.Content, windowSize, nil)
	if err != nil {
		return err
	}
	if from.First != 0 && c.clock.reach(from.First, true) != "" {
		c.MarkGap()
	}
	c.comment, c.pcap = from.Comment, pcapForm{}
	c.follow(source.Source)
	var f Frame
	for err == nil && c.err == nil && ctx.Err() == nil {
		switch err = source.Source.Next(&f); {
		case err == nil:
			c.frame(source.Source, &f, from.CommentsOn)
		case errors.Is(err, errOtherFormat):
			source.switchFormat()
			c.follow(source.Source)
			err = nil
		}
	}
	if c.w.Size == 0 { // even a capture without packets has a comment
		c.section(littleEndian, nil)
	}
	return cmp.Or(c.err, ctx.Err(), failedRead(source.in.err))
}

// failedRead tells a failure of the disk from damage to the content, which only ends a copy, as it ended the analysis.
func failedRead(err error) error {
	if _, ok := errors.AsType[*fs.PathError](err); ok {
		return err
	}
	return nil
}

// MarkGap records that packets are missing here, so that no later analysis takes that for the network's silence.
func (c *Copier) MarkGap() {
	if len(c.stamp) > 0 {
		c.w.begin(statisticsBlock)
		c.w.block = append(c.w.block, c.stamp...)
		c.finish([]string{dropsComment}, nil)
		c.stamp = c.stamp[:0] // with no packet between them, one mark stands for all
	}
}

// follow copies the blocks that are no packets as the source passes them.
func (c *Copier) follow(from Source) {
	const sectionFieldsSize = 16
	source, hasBlocks := from.(*pcapngSource)
	if !hasBlocks {
		return
	}
	source.onBlock = func(kind uint32, body []byte) {
		isNumbered := kind == customBlock || kind == customBlockNoCopy || kind == journalBlock
		switch {
		case kind == packetBlock, kind == simpleBlock, kind == obsoleteBlock:
			c.kind, c.body = kind, body
		case kind == sectionBlock:
			c.section(source.order, after(body, sectionFieldsSize))
		case isNumbered && body == nil:
			c.placeholder()
		case isNumbered:
			c.Frames++
			c.verbatim(kind, body)
		case body != nil:
			c.verbatim(kind, body)
		}
	}
}

func (c *Copier) frame(source Source, f *Frame, commentsOn func(int64) []string) {
	pcap, isPcap := source.(*pcapSource)
	switch {
	case f.Ready != nil && f.Ready.Kind == Gap:
		c.placeholder()
		c.MarkGap()
		return
	case f.Ready != nil: // it comes from a block that has been copied
		return
	case isPcap:
		c.record(pcapForm{pcap.pcapLayout, pcap.link}, f, commentsOn(f.Number))
	case f.Link == linkDamaged && f.Data == nil: // Wireshark would read no further
		c.placeholder()
		return
	default:
		c.packet(len(f.Data), commentsOn(f.Number))
	}
	if c.Frames++; f.Timing != Untimed {
		c.clock.reach(f.Time, false)
	}
}

// section keeps the original's byte order, since some link types and all unknown blocks depend on it.
func (c *Copier) section(o order, options []byte) {
	c.w.order, c.pcap, c.stamp = o, pcapForm{}, c.stamp[:0]
	c.w.beginSection(c.comment)
	c.finish(nil, options)
	c.comment = ""
}

// record turns a packet of a pcap file into a block.
func (c *Copier) record(form pcapForm, f *Frame, comments []string) {
	if form != c.pcap {
		c.section(form.order, nil)
		c.pcap = form
		c.w.begin(interfaceBlock)
		c.w.words(c.w.pair(uint16(form.link), 0), 0)
		if form.tick == int64(time.Nanosecond) { // microseconds go without saying
			c.w.option(resolutionOption, "\x09")
		}
		c.finish(nil, nil)
	}
	ticks := f.Time / form.tick
	c.w.begin(packetBlock)
	c.w.words(0, uint32(ticks>>32), uint32(ticks), uint32(len(f.Data)), uint32(f.Length))
	c.w.block = append(c.w.block, f.Data...)
	c.w.pad()
	c.keepStamp()
	c.finish(comments, nil)
}

// packet copies the latest packet block, whose data has this size.
func (c *Copier) packet(size int, comments []string) {
	if c.kind == simpleBlock {
		c.Uncommented += int64(min(len(comments), 1))
		c.verbatim(c.kind, c.body)
		return
	}
	end := packetFieldsSize + (size+3)&^3
	options := c.body[end:]
	if len(comments) > 0 { // a copy of a copy need not say everything twice
		comments = slices.Clone(comments)
		(&pcapngSource{order: c.w.order}).eachOption(options, func(code uint16, value []byte) {
			comments = slices.DeleteFunc(comments, func(comment string) bool { return code == commentOption && comment == string(value) })
		})
	}
	c.w.begin(c.kind)
	c.w.block = append(c.w.block, c.body[:end]...)
	if c.kind == packetBlock {
		c.keepStamp()
	}
	c.finish(comments, options)
}

// keepStamp takes the fields with which a packet block and a statistics block both start.
func (c *Copier) keepStamp() {
	const headerSize = 8
	c.stamp = append(c.stamp[:0], c.w.block[headerSize:][:statisticsFieldsSize]...)
}

// placeholder takes a number, and is no packet.
func (c *Copier) placeholder() {
	const noEnterprise = "\x00\x00\x00\x00"
	if c.w.Size == 0 || c.comment != "" {
		c.section(littleEndian, nil)
	}
	c.Frames, c.Damaged = c.Frames+1, c.Damaged+1
	c.verbatim(customBlock, []byte(noEnterprise+"mgcpdump: this frame could not be read"))
}

func (c *Copier) verbatim(kind uint32, body []byte) {
	c.w.begin(kind)
	c.w.block = append(c.w.block, body...)
	c.w.pad()
	c.err = cmp.Or(c.err, c.w.end())
}

// finish ends a block with some comments, and then the options that it had, which have their own end.
func (c *Copier) finish(comments []string, options []byte) {
	for _, comment := range comments {
		c.w.option(commentOption, comment)
	}
	c.w.block = append(c.w.block, options...)
	if isBare := len(comments) == 0 && c.w.order.u32(c.w.block) == packetBlock; len(options) == 0 && !isBare {
		c.w.words(0)
	}
	c.err = cmp.Or(c.err, c.w.end())
}
