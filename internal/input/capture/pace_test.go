package capture_test

import (
	"bytes"
	"fmt"
	"io"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"golang.org/x/text/encoding/unicode"

	"github.com/mgcpdump/mgcpdump/internal/input/capture"
	"github.com/mgcpdump/mgcpdump/internal/input/textlog"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenario"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenariotest"
)

// These tests run under synctest, where a pause takes no real time.

// read passes an input's batches to visit, and returns the notes on it.
func read(t *testing.T, path string, pipe io.Reader, visit func(*capture.Batch)) []string {
	openLog := func(from io.Reader) capture.Log { return textlog.New(from) }
	reader, err := capture.Open([]string{path}, capture.Options{Stdin: pipe, Live: pipe != nil, OpenLog: openLog})
	scenariotest.Must(t, err)
	wanted := capture.Wanted{Signalling: func(payload []byte, _ bool) bool { return bytes.Contains(payload, []byte("AUEP")) }}
	result, err := reader.Run(t.Context(), capture.NewDecoder(wanted, func(b *capture.Batch) *capture.Batch {
		visit(b)
		return b
	}))
	scenariotest.Must(t, err)
	return result.Inputs[0].Notes
}

// transcript lists the datagrams and notes of an input. No batch may take the clock past a datagram that is still to come.
func transcript(t *testing.T, path string, pipe io.Reader) (lines []string) {
	var reached int64
	notes := read(t, path, pipe, func(b *capture.Batch) {
		for _, d := range b.Datagrams {
			if d.Clock < reached && d.Kind != capture.Gap {
				t.Fatalf("frame %d comes %s after its time", d.Frame, time.Duration(reached-d.Clock))
			}
			reached, lines = d.Clock, append(lines, fmt.Sprintf("%+v", d))
		}
		reached = b.Clock
	})
	return append(lines, notes...)
}

// unsteadyRecords have silences, wild stamps, steps of the clock, and fragments that are lost.
func unsteadyRecords(random *rand.Rand) (records []record) {
	steps := []time.Duration{5 * time.Second, 40 * time.Second, 2 * time.Hour, -3 * time.Second, -time.Hour}
	now := scenario.Start
	for i := range 3000 {
		now = now.Add(time.Duration(random.IntN(300)) * time.Millisecond)
		stamp, packet := now, udp(2427, fmt.Appendf(nil, "AUEP %d aaln/1@gw MGCP 1.0\r\nF: R,D,S,X,N,I,T,O,ES\r\n", i+1))
		frame := inner(packet)
		switch random.IntN(30) {
		case 0:
			stamp = now.Add(steps[random.IntN(len(steps))])
		case 1:
			now = now.Add(steps[random.IntN(len(steps))])
		case 2:
			frame = fragments(packet, 4)[0]
		}
		records = append(records, record{stamp, capture.LinkEthernet, frame})
	}
	return records
}

// unsteadyLog starts with a message that has no time, and with a line longer than what tells text from captures.
func unsteadyLog(records []record) string {
	var log strings.Builder
	log.WriteString(strings.Repeat("=", 700) + "\nAUEP 9999 aaln/1@gw MGCP 1.0\n\n")
	for i, r := range records[:600] {
		const entry = "%s: MGCP Packet received from 192.0.2.1:2427--->\nAUEP %d aaln/1@gw MGCP 1.0\n<---\n"
		fmt.Fprintf(&log, entry, r.time.Format("2006-01-02 15:04:05.000"), i+1)
	}
	return log.String()
}

func TestPaceOfAPipeChangesNothing(t *testing.T) {
	records := unsteadyRecords(rand.New(rand.NewPCG(1, 1)))
	log := unsteadyLog(records)
	wide, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(log)
	scenariotest.Must(t, err)
	for name, content := range map[string][]byte{
		"pcap": pcap(records), "pcapng": pcapng(records), "gzip": packed(t, gzipped, pcap(records)),
		"log": []byte(log), "log with CR": []byte(strings.ReplaceAll(log, "\n", "\r")), "log in UTF-16": []byte(wide),
	} {
		t.Run(name, func(t *testing.T) {
			want := transcript(t, scenariotest.WriteFile(t, filepath.Join(t.TempDir(), "input"), content), nil)
			if strings.Count(strings.Join(want, ""), fmt.Sprint("Timing:", capture.Untimed)) < 10 {
				t.Fatal("too few stamps were set aside to prove anything")
			}
			for seed, longestChunk := range []int{40, 300, 5000, 1 << 20} {
				synctest.Test(t, func(t *testing.T) {
					got := transcript(t, "-", scenariotest.SlowPipe(content, uint64(seed), longestChunk))
					for i := range max(len(got), len(want)) {
						if i >= min(len(got), len(want)) || got[i] != want[i] {
							t.Fatalf("chunks of up to %d bytes:\ngot  %q\nwant %q", longestChunk, got[i:min(i+1, len(got))], want[i:min(i+1, len(want))])
						}
					}
				})
			}
		})
	}
}

// arrivals writes each frame to a live pipe after its pause, and tells how long after that its datagram came out.
func arrivals(t *testing.T, frames [][]byte, stamps, pauses []time.Duration) (delays []time.Duration, found []capture.Datagram) {
	synctest.Test(t, func(t *testing.T) {
		from, to := io.Pipe()
		written := make([]time.Time, len(frames))
		go func() {
			for i, frame := range frames {
				time.Sleep(pauses[i])
				written[i] = time.Now()
				_, _ = to.Write(pcap([]record{{scenario.Start.Add(stamps[i]), capture.LinkEthernet, frame}}))
			}
			time.Sleep(time.Minute)
			_ = to.Close()
		}()
		read(t, "-", from, func(b *capture.Batch) {
			for _, d := range b.Datagrams {
				delays, found = append(delays, time.Since(written[d.Frame-1])), append(found, d)
			}
		})
	})
	return delays, found
}

func TestOnlyADoubtfulStampWaitsOnALivePipe(t *testing.T) {
	const s, noticed = time.Second, capture.SilenceThreshold + 100*time.Millisecond
	type durations = []time.Duration
	frames := slices.Repeat([][]byte{inner(udp(2427, []byte("AUEP 1 a@gw MGCP 1.0\r\n")))}, 3)
	for name, c := range map[string]struct {
		stamps, pauses, delays durations
		second                 capture.Timing
	}{
		"after a real silence":  {durations{0, 600 * s, 605 * s}, durations{0, 600 * s, 5 * s}, durations{0, 0, 0}, capture.Exact},
		"a wild stamp":          {durations{0, 600 * s, 2 * s}, durations{0, s, s}, durations{0, s, 0}, capture.Untimed},
		"wild, after a silence": {durations{0, 600 * s, 11 * s}, durations{0, 10 * s, s}, durations{0, s, 0}, capture.Untimed},
		"a step, then silence":  {durations{0, 600 * s, 610 * s}, durations{0, s, 10 * s}, durations{0, noticed, 0}, capture.Exact},
	} {
		delays, found := arrivals(t, frames, c.stamps, c.pauses)
		if !slices.Equal(delays, c.delays) || found[1].Timing != c.second {
			t.Errorf("%s: delays of %v for %+v", name, delays, found)
		}
	}
}

func TestLoneFragmentIsGivenUpInASilence(t *testing.T) {
	first := fragments(udp(2427, []byte("AUEP 1 a@gw MGCP 1.0\r\nF: R,D,S,X,N,I,T,O,ES\r\n")), 4)[0]
	delays, found := arrivals(t, [][]byte{first}, []time.Duration{0}, []time.Duration{0})
	if len(found) != 1 || !found[0].Cut || delays[0] > 3*time.Second {
		t.Errorf("delays of %v for %+v", delays, found)
	}
}
