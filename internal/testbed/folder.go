package testbed

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/google/renameio/v2"
	"golang.org/x/sys/unix"
)

// The modes of files.
const (
	public fs.FileMode = 0o644
	secret fs.FileMode = 0o600
)

// A folder is a list of files to be written, so that none is until all are known to be right.
type folder []file

type file struct {
	name     string
	contents []byte
	mode     fs.FileMode
}

func (f *folder) add(name string, contents []byte, mode fs.FileMode) {
	*f = append(*f, file{name, contents, mode})
}

// write puts the files in dir, in order, each one atomically.
func (f folder) write(dir string) error {
	for _, file := range f {
		path := filepath.Join(dir, file.name)
		if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
			return err
		}
		if err := renameio.WriteFile(path, file.contents, file.mode); err != nil {
			return err
		}
	}
	return nil
}

// create is write for a dir that must be absent or empty, and is left empty on failure.
func (f folder) create(dir string) error {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return err
	}
	unlock, err := lock(dir)
	if err != nil {
		return err
	}
	defer unlock()
	if entries, err := os.ReadDir(dir); err != nil {
		return err
	} else if len(entries) > 0 {
		return fmt.Errorf(`%s is not empty; "coexistd fleet add" adds hosts to a testbed`, dir)
	}
	if err = f.write(dir); err != nil {
		for _, file := range f {
			top, _, _ := strings.Cut(file.name, string(filepath.Separator))
			_ = os.RemoveAll(filepath.Join(dir, top)) // the first error is the one to report
		}
	}
	return err
}

// lock keeps two commands from writing to one folder at once.
func lock(dir string) (unlock func(), err error) {
	handle, err := os.Open(dir)
	if err != nil {
		return nil, err
	}
	unlock = func() { _ = handle.Close() }
	if err := unix.Flock(int(handle.Fd()), unix.LOCK_EX); err != nil {
		unlock()
		return nil, &fs.PathError{Op: "lock", Path: dir, Err: err}
	}
	return unlock, nil
}
