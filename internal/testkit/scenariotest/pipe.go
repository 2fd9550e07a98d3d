package scenariotest

import (
	"bytes"
	"io"
	"math/rand/v2"
	"time"

	"github.com/mgcpdump/mgcpdump/internal/input/capture"
)

// SlowPipe delivers content in chunks of seeded sizes, with seeded pauses that are too
// short to count as silence. Read it under testing/synctest, where they take no real time.
func SlowPipe(content []byte, seed uint64, longestChunk int) io.Reader {
	return &slowPipe{bytes.NewReader(content), rand.New(rand.NewPCG(seed, seed)), longestChunk}
}

type slowPipe struct {
	from         io.Reader
	random       *rand.Rand
	longestChunk int
}

func (p *slowPipe) Read(out []byte) (int, error) {
	const chunksPerPause = 3
	if p.random.IntN(chunksPerPause) == 0 {
		time.Sleep(time.Duration(p.random.Int64N(int64(capture.SilenceThreshold))))
	}
	return p.from.Read(out[:min(len(out), 1+p.random.IntN(p.longestChunk))])
}
