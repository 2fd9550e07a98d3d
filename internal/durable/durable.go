// Package durable puts finished files on the disk, so that after a power cut a name
// leads to the whole old file or the whole new one, and never to an empty one.
package durable

import (
	"cmp"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"
)

// Rename gives a finished file its name, in place of any file that has it. Nothing
// in this process may have the file open.
func Rename(finished, path string) error {
	file, err := os.OpenFile(finished, os.O_WRONLY, 0) // Windows syncs only what is open for writing
	if err != nil {
		return err
	}
	if err := cmp.Or(file.Sync(), file.Close()); err != nil {
		return err
	}
	if err := os.Rename(finished, path); err != nil {
		return err
	}
	return syncFolderOf(path)
}

// Close closes a file that was written under its final name.
func Close(file *os.File) error {
	if err := cmp.Or(file.Sync(), file.Close()); err != nil {
		return err
	}
	return syncFolderOf(file.Name())
}

func syncFolderOf(path string) error {
	folder, err := os.Open(filepath.Dir(path))
	if err == nil {
		err = cmp.Or(folder.Sync(), folder.Close())
	}
	// Windows, some network file systems and folders that may not be listed offer no such thing.
	if errors.Is(err, fs.ErrPermission) || errors.Is(err, syscall.EINVAL) || errors.Is(err, errors.ErrUnsupported) {
		return nil
	}
	return err
}
