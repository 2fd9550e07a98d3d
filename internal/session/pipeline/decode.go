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
	"github.com/mgcpdump/mgcpdump/internal/input/capture"
	"github.com/mgcpdump/mgcpdump/internal/media/hear"
	"github.com/mgcpdump/mgcpdump/internal/reuse"
	"github.com/mgcpdump/mgcpdump/internal/text/redact"
)

// Feed passes frames to a Decoder until its input or ctx ends.
type Feed func(ctx context.Context, to *capture.Decoder) (capture.Result, error)

// Batch is a run of datagrams, with an M for each message in them.
type Batch[M any] struct {
	*capture.Batch
	messages []M
	ends     []int32 // for each datagram, where its messages end
}

// parser fills m from one of the messages of a datagram.
type parser[M any] func(m *M, d *capture.Datagram, text string, cut bool)

// Messages returns the messages of the batch's i-th datagram.
func (b *Batch[M]) Messages(i int) []M {
	if i == 0 {
		return b.messages[:b.ends[i]]
	}
	return b.messages[b.ends[i-1]:b.ends[i]]
}

func (b *Batch[M]) decode(parse parser[M]) {
	b.messages, b.ends = b.messages[:0], b.ends[:0]
	for i := range b.Datagrams {
		d := &b.Datagrams[i]
		for rest := d.Payload; d.Kind == capture.Signalling && rest != ""; {
			var text string
			text, rest = decode.Split(rest)
			b.messages = slices.Grow(b.messages, 1)[:len(b.messages)+1]
			parse(&b.messages[len(b.messages)-1], d, text, d.Cut && rest == "")
		}
		b.ends = append(b.ends, int32(len(b.messages)))
	}
}

// release ends the life of the batch's messages, whose storage the next batch takes over.
func (b *Batch[M]) release(mode reuse.Mode) {
	if mode == reuse.Poison {
		clear(b.messages)
	}
	if mode != reuse.Recycle {
		b.messages = nil
	}
}

// Wanted returns what the stages need of a capture.
func Wanted(media bool) capture.Wanted {
	if !media {
		return capture.Wanted{Signalling: decode.Sniff, Backhaul: decode.FindBackhaul}
	}
	return capture.Wanted{Signalling: decode.Sniff, Backhaul: decode.FindBackhaul, Media: new(mediaHeads).size}
}

// mediaHeads decides how much of a packet of media is copied for the next stage.
type mediaHeads struct{ sieve hear.Sieve }

// size keeps all of UDPTL, whose lengths must add up, of G.711 that may hold a tone, and of any dynamic type,
// which only its call can name. Of other RTP it keeps the header, with enough samples to tell loud from silent.
func (m *mediaHeads) size(payload []byte) int {
	if _, ok := decode.ParseUDPTL(payload); ok {
		return len(payload)
	}
	const pcmu, pcma, firstDynamicType, fewSamples = 0, 8, 96, 16
	switch h, body, ok := decode.ParseRTP(payload); {
	case !ok:
		return 0
	case h.PT >= firstDynamicType, (h.PT == pcmu || h.PT == pcma) && m.sieve.Keeps(h.SSRC, body):
		return len(payload)
	default:
		return len(payload) - len(body) + min(len(body), fewSamples)
	}
}

// Decode reads and decodes on a goroutine of its own, and calls handle with each
// batch in order. An error from handle stops the feed.
func Decode(ctx context.Context, feed Feed, handle func(*Batch[decode.Message]) error) (capture.Result, error) {
	parse := func(m *decode.Message, _ *capture.Datagram, text string, cut bool) { m.Parse(text, cut) }
	return overlap(ctx, feed, Wanted(false), nil, parse, handle)
}

// overlap is Decode for any kind of message. redactor may be nil.
func overlap[M any](
	ctx context.Context, feed Feed, wanted capture.Wanted, redactor *redact.Redactor, parse parser[M], handle func(*Batch[M]) error,
) (capture.Result, error) {
	const inFlight = 6
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	full, free := make(chan *Batch[M], inFlight), make(chan *Batch[M], inFlight)
	for range inFlight - 1 {
		free <- &Batch[M]{Batch: new(capture.Batch)}
	}
	var result capture.Result
	var errFeed, errHandle error
	go func() {
		defer close(full)
		filling := new(Batch[M])
		result, errFeed = feed(ctx, capture.NewDecoder(wanted, func(read *capture.Batch) *capture.Batch {
			filling.Batch = read
			if redactor != nil {
				filling.redact(redactor)
			}
			filling.decode(parse)
			full <- filling
			filling = <-free
			return filling.Batch
		}))
	}()
	mode := reuse.Current()
	for batch := range full {
		if errHandle == nil {
			if errHandle = handle(batch); errHandle != nil {
				cancel()
			}
		}
		batch.release(mode)
		free <- batch
	}
	if errHandle != nil {
		return result, errHandle
	}
	return result, errFeed
}
