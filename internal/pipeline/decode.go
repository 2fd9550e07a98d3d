// Package pipeline wires the stages together, and owns their goroutines:
//
//	read and decode  →  correlate and judge  →  write
//
// Batches keep their order, so the result does not depend on the number of cores.
package pipeline

import (
	"context"
	"slices"

	"github.com/mgcpdump/mgcpdump/decode"
	"github.com/mgcpdump/mgcpdump/internal/capture"
	"github.com/mgcpdump/mgcpdump/internal/redact"
)

// Feed passes frames to a Decoder until its input or ctx ends.
type Feed func(ctx context.Context, to *capture.Decoder) (capture.Result, error)

// Batch is a run of datagrams with their messages decoded.
type Batch struct {
	*capture.Batch
	messages []decode.Message
	ends     []int // for each datagram, where its messages end
}

// Messages returns the messages of the batch's i-th datagram.
func (b *Batch) Messages(i int) []decode.Message { return b.between(i, i+1) }

func (b *Batch) between(first, end int) []decode.Message {
	if first == 0 {
		return b.messages[:b.ends[end-1]]
	}
	return b.messages[b.ends[first-1]:b.ends[end-1]]
}

func (b *Batch) decode() {
	b.messages, b.ends = b.messages[:0], b.ends[:0]
	for i := range b.Datagrams {
		d := &b.Datagrams[i]
		for rest := d.Payload; d.Kind == capture.Signalling && rest != ""; {
			var text string
			text, rest = decode.Split(rest)
			b.messages = slices.Grow(b.messages, 1)[:len(b.messages)+1]
			b.messages[len(b.messages)-1].Parse(text, d.Cut && rest == "")
		}
		b.ends = append(b.ends, len(b.messages))
	}
}

// redact rewrites the datagrams before they are decoded, for a live run, which
// has no finished database to redact.
func (b *Batch) redact(r *redact.Redactor) {
	for i := range b.Datagrams {
		d := &b.Datagrams[i]
		d.Src, d.Dst, d.Note = r.AddrPort(d.Src), r.AddrPort(d.Dst), r.Text(d.Note)
		if d.Kind == capture.Name {
			d.Payload = r.Host("ca", d.Payload)
		} else {
			d.Payload = r.Message(d.Payload)
		}
	}
}

// Wanted returns what the stages need of a capture.
func Wanted(media bool) capture.Wanted {
	if !media {
		return capture.Wanted{Signalling: decode.Sniff}
	}
	return capture.Wanted{Signalling: decode.Sniff, Media: mediaHead}
}

// mediaHead keeps the header of RTP with the start of its payload, and all of
// UDPTL, whose lengths must add up.
func mediaHead(payload []byte) int {
	if _, ok := decode.ParseUDPTL(payload); ok {
		return len(payload)
	}
	if _, body, ok := decode.ParseRTP(payload); ok {
		return len(payload) - len(body) + min(len(body), 16)
	}
	return 0
}

// Decode reads and decodes on a goroutine of its own, and calls handle with each
// batch in order. An error from handle stops the feed. redactor may be nil.
func Decode(ctx context.Context, feed Feed, wanted capture.Wanted, redactor *redact.Redactor, handle func(*Batch) error) (capture.Result, error) {
	const inFlight = 6
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	full, free := make(chan *Batch, inFlight), make(chan *Batch, inFlight)
	for range inFlight - 1 {
		free <- &Batch{Batch: new(capture.Batch)}
	}
	var result capture.Result
	var errFeed, errHandle error
	go func() {
		defer close(full)
		filling := new(Batch)
		result, errFeed = feed(ctx, capture.NewDecoder(wanted, func(read *capture.Batch) *capture.Batch {
			filling.Batch = read
			if redactor != nil {
				filling.redact(redactor)
			}
			filling.decode()
			full <- filling
			filling = <-free
			return filling.Batch
		}))
	}()
	for batch := range full {
		if errHandle == nil {
			if errHandle = handle(batch); errHandle != nil {
				cancel()
			}
		}
		free <- batch
	}
	if errHandle != nil {
		return result, errHandle
	}
	return result, errFeed
}
