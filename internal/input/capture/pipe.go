package capture

import (
	"context"
	"io"
	"time"
)

// pipeReader reads from something that may block for hours. It gives up when
// its context ends, and calls idle while it waits.
type pipeReader struct {
	ctx    context.Context
	chunks chan pipeChunk
	spare  chan []byte
	held   pipeChunk
	unread []byte
	idle   func(waited time.Duration)
}

const idlePeriod = 100 * time.Millisecond // between two calls of idle

type pipeChunk struct {
	data []byte
	err  error
}

func newPipeReader(ctx context.Context, from io.Reader, idle func(time.Duration)) *pipeReader {
	const buffers, bufferSize = 4, 64 << 10
	p := &pipeReader{ctx: ctx, chunks: make(chan pipeChunk, buffers), spare: make(chan []byte, buffers), idle: idle}
	for range buffers {
		p.spare <- make([]byte, bufferSize)
	}
	go func() {
		for err := error(nil); err == nil; {
			select {
			case buf := <-p.spare:
				var n int
				n, err = from.Read(buf)
				p.chunks <- pipeChunk{buf[:n], err}
			case <-ctx.Done():
				return
			}
		}
	}()
	return p
}

func (p *pipeReader) Read(out []byte) (int, error) {
	for len(p.unread) == 0 {
		if p.held.err != nil {
			return 0, p.held.err
		}
		if p.held.data != nil {
			p.spare <- p.held.data[:cap(p.held.data)]
		}
		p.held = p.wait()
		p.unread = p.held.data
	}
	n := copy(out, p.unread)
	p.unread = p.unread[n:]
	return n, nil
}

func (p *pipeReader) wait() pipeChunk {
	select {
	case chunk := <-p.chunks:
		return chunk
	default:
	}
	p.idle(0)
	since, tick := time.Now(), time.NewTicker(idlePeriod)
	defer tick.Stop()
	for {
		select {
		case chunk := <-p.chunks:
			return chunk
		case <-p.ctx.Done():
			return pipeChunk{err: p.ctx.Err()}
		case <-tick.C:
			p.idle(time.Since(since))
		}
	}
}
