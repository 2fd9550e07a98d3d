package view

import (
	"time"

	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

// Duration is words.Duration.
func Duration(d time.Duration) string { return words.Duration(d) }

// Count is words.Count.
func Count[N int | int64](n N, noun string) string { return words.Count(n, noun) }
