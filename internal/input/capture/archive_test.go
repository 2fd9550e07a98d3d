package capture_test

import (
	"archive/zip"
	"bytes"
	"fmt"
	"hash/crc32"
	"path/filepath"
	"slices"
	"testing"

	"github.com/mgcpdump/mgcpdump/internal/input/capture"
	"github.com/mgcpdump/mgcpdump/internal/session/pipeline"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenariotest"
)

const restart = "RSIP 7 *@gw1 MGCP 1.0\nRM: restart\n"

// zipOf stores the same message under each header, whose sizes and checksum are right unless they are set.
func zipOf(t testing.TB, headers ...zip.FileHeader) []byte {
	var file bytes.Buffer
	archive := zip.NewWriter(&file)
	for _, h := range headers {
		h.CompressedSize64 = max(h.CompressedSize64, uint64(len(restart)))
		h.UncompressedSize64 = max(h.UncompressedSize64, uint64(len(restart)))
		h.CRC32 ^= crc32.ChecksumIEEE([]byte(restart))
		content, err := archive.CreateRaw(&h)
		scenariotest.Must(t, err)
		_, err = content.Write([]byte(restart))
		scenariotest.Must(t, err)
	}
	scenariotest.Must(t, archive.Close())
	return file.Bytes()
}

func TestWhatAnArchiveCannotGiveIsTold(t *testing.T) {
	const deflate64 = 9
	path := scenariotest.WriteFile(t, filepath.Join(t.TempDir(), "traces"), zipOf(t, []zip.FileHeader{
		{Name: `node\a.txt`}, {Name: "node/a.txt"}, {Name: "../../b.txt"}, {Name: "__MACOSX/._a.txt"},
		{Name: "secret.txt", Flags: 1}, {Name: "large.txt", Method: deflate64}, {Name: "damaged.txt", CRC32: 1},
	}...))
	reader, err := pipeline.Open([]string{path}, capture.Options{})
	scenariotest.Must(t, err)
	want := []string{filepath.Join(path, "b.txt"), filepath.Join(path, "damaged.txt"), filepath.Join(path, "node", "a.txt")}
	if !slices.Equal(reader.Paths(), want) {
		t.Errorf("the inputs are %q", reader.Paths())
	}
	result, err := pipeline.Analyze(t.Context(), reader.Run, pipeline.Options{})
	scenariotest.Must(t, err)
	for _, note := range []string{
		"a.txt: skipped: the archive has another", "secret.txt: skipped: it needs a password", "large.txt: skipped: it is packed by", "checksum",
	} {
		mentions(t, result.Overview.Notes, note)
	}
	if result.Overview.PartialInputs != 4 {
		t.Errorf("%d inputs are partial", result.Overview.PartialInputs)
	}
}

func TestAnArchiveBeyondTheLimitsIsRefused(t *testing.T) {
	whole := zipOf(t, zip.FileHeader{Name: "a.txt"})
	for want, content := range map[string][]byte{
		"or 256 GiB":        zipOf(t, zip.FileHeader{Name: "a.txt", UncompressedSize64: 1 << 63}),
		"more room than it": zipOf(t, zip.FileHeader{Name: "a.txt", CompressedSize64: 1 << 20}),
		"cut short":         whole[:len(whole)-30],
		"holds no files":    zipOf(t),
		"Office document":   zipOf(t, zip.FileHeader{Name: "[Content_Types].xml"}),
	} {
		_, err := pipeline.Open([]string{scenariotest.WriteFile(t, filepath.Join(t.TempDir(), "odd.zip"), content)}, capture.Options{})
		mentions(t, []string{fmt.Sprint(err)}, want)
	}
}

func FuzzArchive(f *testing.F) {
	f.Add(zipOf(f, zip.FileHeader{Name: `node\a.txt`}, zip.FileHeader{Name: "../b.txt", Method: zip.Deflate}))
	f.Fuzz(func(t *testing.T, file []byte) {
		path := scenariotest.WriteFile(t, filepath.Join(t.TempDir(), "traces.zip"), file)
		reader, err := pipeline.Open([]string{path}, capture.Options{})
		if err != nil {
			return
		}
		for _, each := range reader.Paths() {
			if capture.OnDisk(each) != path {
				t.Errorf("%q leads out of the archive", each)
			}
		}
		_, _ = pipeline.Analyze(t.Context(), reader.Run, pipeline.Options{}) // it must only end
	})
}
