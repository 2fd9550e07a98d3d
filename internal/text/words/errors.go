package words

import (
	"errors"
	"io/fs"
)

// WithoutPath returns the cause of an error about a file, for a message that names the file itself.
func WithoutPath(err error) error {
	if pathErr := (*fs.PathError)(nil); errors.As(err, &pathErr) {
		return pathErr.Err
	}
	return err
}
