package capture_test

import (
	"bytes"
	"fmt"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/mgcpdump/mgcpdump/internal/input/capture"
	"github.com/mgcpdump/mgcpdump/internal/session/pipeline"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenariotest"
	"github.com/mgcpdump/mgcpdump/internal/testkit/testenv"
)

// copied comments on every tenth frame.
func copied(t testing.TB, originals ...capture.Original) ([]byte, *capture.Copier, error) {
	var file bytes.Buffer
	copier := capture.NewCopier(&file)
	for _, original := range originals {
		original.Comment = "the verdict"
		original.CommentsOn = func(frame int64) []string {
			if frame%10 != 0 {
				return nil
			}
			return []string{fmt.Sprint("proof ", frame)}
		}
		if err := copier.Copy(t.Context(), original); err != nil {
			return nil, nil, err
		}
	}
	return file.Bytes(), copier, nil
}

func copyOf(t testing.TB, file []byte) []byte {
	whole, _, err := copied(t, capture.Original{Content: bytes.NewReader(file)})
	scenariotest.Must(t, err)
	return whole
}

// framesOf tells each packet in a line, and counts the places where the file says that some are missing.
func framesOf(t testing.TB, file []byte) (frames []string, gaps int) {
	reader, err := capture.Open([]string{"-"}, capture.Options{Stdin: bytes.NewReader(file), OnFrame: func(_ int32, f *capture.Frame) {
		if f.Ready == nil {
			frames = append(frames, fmt.Sprintf("%d %d %d %d %x", f.Number, f.Time, f.Link, f.Length, f.Data))
		} else if f.Ready.Kind == capture.Gap || f.Ready.Kind == capture.Dropped {
			gaps++
		}
	}})
	scenariotest.Must(t, err)
	_, err = reader.Run(t.Context(), capture.NewDecoder(pipeline.Wanted(true), func(b *capture.Batch) *capture.Batch { return b }))
	scenariotest.Must(t, err)
	return frames, gaps
}

// withOtherBlocks has two interfaces, two byte orders, and blocks that take a number without being packets.
func withOtherBlocks(t testing.TB) []byte {
	records, cooked := plainRecords(t), wrappings["cooked v2"].records(incident(t))
	return join(pcapng(slices.Concat(records[:5], cooked[5:15])), block(le, 0xbad, words(le, 32473, 2)),
		block(le, 0x40000bad, words(le, 32473, 3)), pcapngAs(be, 6, 0x80|20, 1<<20)(records[15:]), block(be, 0xbad, words(be, 32473, 4)))
}

func TestACopyKeepsEveryFrame(t *testing.T) {
	records := plainRecords(t)
	damaged := pcap(records)
	copy(damaged[len(pcap(records[:12]))+8:], words(le, 0x7fffffff))
	for name, file := range map[string][]byte{
		"pcap": pcap(records), "big-endian nanoseconds": pcapAs(be, 0xa1b23c4d, 1, 0)(records), "gzip": packed(t, gzipped, pcap(records)),
		"other blocks": withOtherBlocks(t), "obsolete blocks": pcapngAs(be, 2, 6, 1e6)(records), "damaged": damaged,
		"both formats": join(pcap(records[:15]), pcapngAs(be, 6, 6, 1e6)(records[15:25]), pcap(records[25:])),
		"reconnected":  join(pcapng(records[:15])[:len(pcapng(records[:15]))-30], pcapng(records[15:])),
		"cut":          pcap(records)[:len(pcap(records))-9],
	} {
		t.Run(name, func(t *testing.T) {
			whole := copyOf(t, file)
			want, wantGaps := framesOf(t, file)
			if got, gaps := framesOf(t, whole); !slices.Equal(got, want) || gaps != wantGaps || len(want) < len(records)-1 {
				t.Errorf("%d gaps and\n%s\nwant %d and\n%s", gaps, strings.Join(got, "\n"), wantGaps, strings.Join(want, "\n"))
			}
			if again := copyOf(t, whole); bytes.Count(again, []byte("proof 20")) != 1 || bytes.Count(whole, []byte("the verdict")) != 1 {
				t.Error("a comment is missing or doubled")
			}
		})
	}
}

func TestACopyShowsTheHoleInARotation(t *testing.T) {
	for hole, want := range map[time.Duration]int{0: 0, time.Hour: 1} {
		records := plainRecords(t)
		for i := 20; i < len(records); i++ {
			records[i].time = records[i].time.Add(hole)
		}
		var files []capture.Original
		for part := range slices.Chunk(records, 20) {
			files = append(files, capture.Original{Content: bytes.NewReader(pcap(part)), First: part[0].time.UnixNano()})
		}
		whole, copier, err := copied(t, files...)
		scenariotest.Must(t, err)
		if frames, gaps := framesOf(t, whole); gaps != want || len(frames) != len(records) || copier.Frames != int64(len(records)) {
			t.Errorf("with a hole of %s: %d gaps, %d frames, %d numbers", hole, gaps, len(frames), copier.Frames)
		}
	}
}

func TestWiresharkNumbersACopyAsItsOriginal(t *testing.T) {
	tshark := func(file []byte, args ...string) string {
		cmd := exec.CommandContext(t.Context(), testenv.Tool(t, "tshark"), append([]string{"-n", "-r", "-"}, args...)...)
		cmd.Stdin = bytes.NewReader(file)
		out, err := cmd.Output()
		scenariotest.Must(t, err)
		return string(out)
	}
	file := withOtherBlocks(t)
	whole := copyOf(t, file)
	if got, want := tshark(whole, "-P", "-x", "-t", "e"), tshark(file, "-P", "-x", "-t", "e"); got != want {
		t.Errorf("%s\nwant\n%s", got, want)
	}
	scenariotest.Mentions(t, tshark(whole, "-T", "fields", "-e", "frame.number", "-e", "frame.comment"),
		"\n10\tproof 10\n", "\n20\tproof 20\n")
}

func FuzzCopy(f *testing.F) {
	records := plainRecords(f)[:3]
	f.Add(pcap(records))
	f.Add(join(pcapngAs(be, 2, 6, 1e6)(records), block(be, 0xbad, words(be, 1)), block(be, 3, words(be, 60), records[1].data)))
	f.Fuzz(func(t *testing.T, file []byte) {
		whole, first, err := copied(t, capture.Original{Content: bytes.NewReader(file)})
		if err != nil {
			return // it is no capture
		}
		_, second, err := copied(t, capture.Original{Content: bytes.NewReader(whole)})
		if err != nil || second.Frames != first.Frames || second.Damaged > 0 {
			t.Errorf("the copy has %d frames, and is not read so: %v", first.Frames, err)
		}
	})
}
