package live

import (
	"bufio"
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"sync"
	"sync/atomic"
	"time"

	"github.com/mgcpdump/mgcpdump/internal/durable"
	"github.com/mgcpdump/mgcpdump/internal/input/capture"
	"github.com/mgcpdump/mgcpdump/internal/model"
)

const (
	filesInRotation = 10
	largestFile     = 100 << 20
	retryPeriod     = 5 * time.Second
)

var evidenceName = regexp.MustCompile(`^mgcpdump-\d{8}-\d{6}\.\d{6}\.pcapng$`)

// evidence gives each frame the input and number that findings cite it by: those
// in a rotating file if packets are kept, and else those on its interface.
type evidence struct {
	sources []model.Input // the first inputs
	note    func(string)

	dir     string
	limit   int64
	older   []model.Input // oldest first
	current model.Input
	number  int32 // of current
	file    *os.File
	buffer  *bufio.Writer
	writer  *capture.Writer // nil between files
	failed  time.Time
	missed  capture.Drops // between files
	syncing sync.WaitGroup
	lost    atomic.Bool // some packets are in no file

	mu      sync.Mutex
	changed map[int32]model.Input
}

func newEvidence(sources []string, note func(string)) *evidence {
	e := &evidence{note: note, number: int32(len(sources) - 1), changed: map[int32]model.Input{}}
	for _, name := range sources {
		e.sources = append(e.sources, model.Input{Path: name, Format: "live"})
	}
	return e
}

// keepIn counts the files of earlier runs against the limit too.
func (e *evidence) keepIn(dir string, limit int64) (err error) {
	e.limit = limit
	if e.dir, err = filepath.Abs(dir); err == nil {
		err = os.MkdirAll(dir, 0o700)
	}
	entries, errList := os.ReadDir(dir)
	for _, entry := range entries {
		if info, err := entry.Info(); err == nil && evidenceName.MatchString(entry.Name()) {
			e.older = append(e.older, model.Input{FullPath: filepath.Join(e.dir, entry.Name()), Size: info.Size()})
		}
	}
	if err = cmp.Or(err, errList); err == nil {
		err = e.startFile()
	}
	if err != nil {
		return fmt.Errorf("cannot keep packets: %w", err)
	}
	return nil
}

func (e *evidence) fileSize() int64 { return min(e.limit/filesInRotation, largestFile) }

func (e *evidence) cite(source int, f *capture.Frame) int32 {
	in, number := &e.sources[source], int32(source)
	if f.Ready != nil { // a log's message has its line
		return number
	}
	if e.dir != "" && e.write(f) {
		in, number = &e.current, e.number
	}
	in.Frames++
	if in.Frames%256 == 1 { // a pipe may never be idle
		defer e.publish()
	}
	f.Number, in.First, in.Last = in.Frames, cmp.Or(in.First, f.Time), max(in.Last, f.Time)
	return number
}

func (e *evidence) write(f *capture.Frame) (kept bool) {
	const blockOverhead = 256 // with room for a count of drops
	if e.writer != nil && e.writer.Size+int64(len(f.Data))+blockOverhead > e.fileSize() {
		e.check(e.endFile())
	}
	if e.writer == nil && time.Since(e.failed) >= retryPeriod {
		e.check(e.startFile())
	}
	if e.writer != nil {
		e.check(e.writer.Write(f))
	}
	if e.writer == nil {
		e.addDrops(capture.Drops{Count: 1, After: f.Time})
	}
	return e.writer != nil
}

// addDrops records packets that the files lack, so that nobody takes them for the network's loss.
func (e *evidence) addDrops(drops capture.Drops) {
	if e.writer != nil {
		e.writer.AddDrops(drops)
	} else {
		e.missed = capture.Drops{Count: e.missed.Count + drops.Count, After: cmp.Or(e.missed.After, drops.After)}
	}
}

// check gives a file up at its first error. Another is tried a little later.
func (e *evidence) check(err error) {
	if err == nil {
		return
	}
	if time.Since(e.failed) > time.Minute {
		e.note(fmt.Sprintf("cannot keep packets: %v; findings are still reported, and keeping resumes by itself", err))
	}
	e.failed = time.Now()
	e.lost.Store(true)
	_ = e.endFile() // it has failed already
}

func (e *evidence) startFile() (err error) {
	used := e.fileSize()
	for _, old := range e.older {
		used += old.Size
	}
	for ; used > e.limit && len(e.older) > 0; e.older = e.older[1:] {
		used -= e.older[0].Size
		_ = os.Remove(e.older[0].FullPath) // somebody may have tidied up
	}
	_ = os.MkdirAll(e.dir, 0o700) // it may have been removed; opening the file says what is wrong
	path := filepath.Join(e.dir, time.Now().UTC().Format("mgcpdump-20060102-150405.000000")+".pcapng")
	if e.file, err = os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600); err != nil {
		return err
	}
	e.number++
	e.current, e.buffer = model.Input{Path: path, FullPath: path, Format: "pcapng"}, bufio.NewWriterSize(e.file, 256<<10)
	e.writer, err = capture.NewWriter(e.buffer, "Captured by mgcpdump live")
	e.writer.AddDrops(e.missed)
	e.missed = capture.Drops{}
	return err
}

func (e *evidence) endFile() error {
	if e.writer == nil {
		return nil
	}
	err := cmp.Or(e.writer.Finish(), e.buffer.Flush())
	e.publish()
	e.writer = nil
	info, errStat := e.file.Stat()
	if errStat == nil && (info.Size() == 0 || e.current.Frames == 0) {
		_ = e.file.Close() // it holds nothing
		_ = os.Remove(e.current.FullPath)
		return err
	}
	if named, gone := os.Stat(e.current.FullPath); errStat == nil && (gone != nil || !os.SameFile(info, named)) {
		e.lose(e.current.FullPath + " was removed or replaced while it was written")
	} else if errStat == nil {
		e.older = append(e.older, model.Input{FullPath: e.current.FullPath, Size: info.Size()})
	}
	e.syncBehind(e.file)
	return err
}

// syncBehind puts a finished file on the disk while the next is written, since the kernel would drop packets in the wait.
func (e *evidence) syncBehind(file *os.File) {
	e.syncing.Wait()
	e.syncing.Go(func() {
		if err := durable.Close(file); err != nil {
			e.lose(err.Error())
		}
	})
}

// lose tells of packets that were written in vain. Any goroutine may call it.
func (e *evidence) lose(why string) {
	e.lost.Store(true)
	e.note("some kept packets may be lost: " + why)
}

// flush puts on disk what findings may cite next.
func (e *evidence) flush() {
	if e.writer != nil {
		e.check(e.buffer.Flush())
	}
	e.publish()
}

func (e *evidence) publish() {
	e.mu.Lock()
	defer e.mu.Unlock()
	for i, in := range e.sources {
		if in.Frames > 0 || e.dir == "" {
			e.changed[int32(i)] = in
		}
	}
	if e.writer != nil && e.current.Frames > 0 {
		e.current.Size = e.writer.Size
		e.changed[e.number] = e.current
	}
}

// changedInputs is called from the goroutine of the analysis.
func (e *evidence) changedInputs() map[int32]model.Input {
	e.mu.Lock()
	defer e.mu.Unlock()
	changed := e.changed
	e.changed = map[int32]model.Input{}
	return changed
}

func (e *evidence) close() {
	e.flush()
	e.check(e.endFile())
	e.syncing.Wait()
}
