package durable

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"testing"
)

func TestRenameReplacesTheOldFileOrLeavesIt(t *testing.T) {
	dir := t.TempDir()
	finished, path := filepath.Join(dir, "part"), filepath.Join(dir, "report")
	if err := errors.Join(os.WriteFile(finished, []byte("new"), 0o600), os.WriteFile(path, []byte("old"), 0o600)); err != nil {
		t.Fatal(err)
	}
	if err := Rename(finished, path); err != nil {
		t.Fatal(err)
	}
	if err := Rename(finished, path); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("renaming a file that is gone gave %v", err)
	}
	if content, err := os.ReadFile(path); err != nil || string(content) != "new" {
		t.Errorf("the file holds %q, %v", content, err)
	}
}

func TestCloseReportsAFileThatCannotBeSynced(t *testing.T) {
	file, err := os.Create(filepath.Join(t.TempDir(), "packets"))
	if err != nil {
		t.Fatal(err)
	}
	if err := Close(file); err != nil {
		t.Fatal(err)
	}
	if err := Close(file); !errors.Is(err, fs.ErrClosed) {
		t.Errorf("closing it again gave %v", err)
	}
}
