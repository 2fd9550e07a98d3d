package capture

import (
	"bytes"
	"io"

	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

// Content is what a file holds, as far as its start tells.
type Content uint8

// The kinds of content.
const (
	Text       Content = iota // or nothing
	Binary                    // a capture, a database, an archive or anything else
	OwnReport                 // of any release; or decoded messages
	OwnExtract                // but not a file of a live run, whose packets are nowhere else
)

// ExtractComment starts the comment on the whole of an extract.
const ExtractComment = "Evidence extracted by mgcpdump"

// decodedHeader starts the CSV of the decode command, whose last cells hold whole messages.
const decodedHeader = "input,frame,time,src,dst,transaction,verb,endpoint,code,text"

// ContentOf looks at the start of a regular file.
func ContentOf(path string) (Content, error) { return (&input{Input: Input{Path: path}}).content() }

func (in *input) content() (Content, error) {
	file, err := in.open()
	if err != nil {
		return Binary, words.WithoutPath(err)
	}
	defer func() { _ = file.Close() }()
	head, err := io.ReadAll(io.LimitReader(file, sniffSize))
	if err != nil {
		return Binary, words.WithoutPath(err)
	}
	starts := func(with string) bool { return bytes.HasPrefix(head, []byte(with)) }
	const firstComment = 28 // where Writer has it
	isReport := func(subject string) bool {
		title := "MGCP " + subject + " report"
		return starts("# "+title) || starts("<!DOCTYPE html>") && bytes.Contains(head, []byte("<title>"+title))
	}
	switch {
	case isReport("incident"), isReport("call"), starts(`{"program":"mgcpdump `), starts(decodedHeader):
		return OwnReport, nil
	case starts("\n\r\r\n") && bytes.HasPrefix(after(head, firstComment), []byte(ExtractComment)):
		return OwnExtract, nil
	case !looksLikeText(head):
		return Binary, nil
	}
	return Text, nil
}
