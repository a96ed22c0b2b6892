package frontend

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"
)

// A MuteMarker is the folder in which the operator's stop is kept, as a file
// that exists or not. It is empty, so even a full disk usually has room for it.
type MuteMarker string

func (dir MuteMarker) path() string { return filepath.Join(string(dir), "muted") }

// Exists errs towards silence: a marker that cannot be looked for counts as set.
func (dir MuteMarker) Exists() bool {
	_, err := os.Stat(dir.path())
	return dir != "" && !absent(err)
}

func (dir MuteMarker) set(muted bool) error {
	if dir == "" {
		return errors.New("there is no storage folder")
	}
	if !muted {
		if err := os.Remove(dir.path()); !absent(err) {
			return err
		}
		return nil
	}
	if err := os.MkdirAll(string(dir), 0o750); err != nil {
		return err
	}
	if err := os.WriteFile(dir.path(), nil, 0o640); err != nil {
		return err
	}
	folder, err := os.Open(string(dir))
	if err != nil {
		return err
	}
	return errors.Join(folder.Sync(), folder.Close())
}

func absent(err error) bool { return errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ENOTDIR) }
