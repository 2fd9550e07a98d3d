package session

import (
	"bytes"
	"cmp"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"slices"
	"sync"

	"github.com/mgcpdump/mgcpdump/internal/text/escape"
)

// WayBack is a CSV file that gives the original of each stand-in. Any goroutine may use it.
type WayBack struct {
	path string

	mu      sync.Mutex
	rows    map[[3]string]bool
	changed bool
}

const wayBackHeader = "kind,stand_in,original\n"

// OpenWayBack refuses a path that holds anything but such a file. With a key, stand-ins
// last, so what the file holds is kept; without one, it would contradict the new numbers.
func OpenWayBack(path string, hasKey bool) (*WayBack, error) {
	w := &WayBack{path: path, rows: map[[3]string]bool{}, changed: true}
	rows, err := w.load()
	for i := 0; hasKey && i < len(rows); i++ {
		w.rows[[3]string(rows[i])] = true
	}
	return w, err
}

func (w *WayBack) load() ([][]string, error) {
	file, err := os.Open(w.path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }() // it was only read
	header, err := io.ReadAll(io.LimitReader(file, int64(len(wayBackHeader))))
	if err != nil {
		return nil, err
	}
	if len(header) > 0 && !bytes.Equal(header, []byte(wayBackHeader)) {
		return nil, fmt.Errorf("%s is not a file of --redact-map, and would be overwritten; choose another name", w.path)
	}
	reader := csv.NewReader(file)
	reader.FieldsPerRecord = 3
	rows, err := reader.ReadAll()
	if err != nil {
		return nil, fmt.Errorf("%s: %w", w.path, err)
	}
	return rows, nil
}

func isWayBack(path string) bool {
	rows, _ := (&WayBack{path: path}).load() // any other file has none
	return len(rows) > 0
}

// Add notes a stand-in, for the next Save.
func (w *WayBack) Add(kind, standIn, original string) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if row := [3]string{kind, standIn, escape.Cell(original)}; !w.rows[row] {
		w.rows[row], w.changed = true, true
	}
}

// Save writes the file, if there is anything new.
func (w *WayBack) Save() error {
	w.mu.Lock()
	defer w.mu.Unlock()
	if !w.changed {
		return nil
	}
	stillOurs := func() error { _, err := w.load(); return err } // the run may have given the name to its output
	err := replaceFile(w.path, temporaryFor(w.path), stillOurs, func(out io.Writer) error {
		var rows [][]string
		for row := range maps.Keys(w.rows) {
			rows = append(rows, row[:])
		}
		slices.SortFunc(rows, slices.Compare)
		_, err := io.WriteString(out, wayBackHeader)
		return cmp.Or(err, csv.NewWriter(out).WriteAll(rows))
	})
	w.changed = err != nil
	return err
}
