package iqfile

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/google/renameio/v2"
)

// A placement says how new SigMF metadata gets its dataset, which must lie beside it.
type placement struct {
	how placing
	// path is the dataset's, and paired is set if that is the name that SigMF assumes.
	path   string
	paired bool
}

type placing int

const (
	// linked is the recording's own file, or a symbolic link to it.
	linked placing = iota
	copied
	// lost is for samples that came through a pipe.
	lost
)

func (r *Reader) placeBeside(metaPath string) *placement {
	usual, name := stem(metaPath)+dataExtension, filepath.Base(r.dataPath)
	_, unfit := parseFileName(name)
	switch {
	// SigMF has no 24-bit type.
	case r.dataPath != "" && unfit == nil && r.encoding.width != 3:
		return &placement{linked, filepath.Join(filepath.Dir(metaPath), name), name == filepath.Base(usual)}
	case r.rewinds:
		return &placement{copied, usual, true}
	}
	return &placement{lost, usual, true}
}

// describe returns SigMF's global object as it must be for this dataset.
func (p *placement) describe(global object) object {
	global = global.without("core:dataset").without("core:metadata_only")
	switch {
	case p.how == lost:
		return global.with("core:metadata_only", []byte("true"))
	case !p.paired:
		return global.with("core:dataset", quote(filepath.Base(p.path)))
	}
	return global
}

// provide puts the dataset in its place, unless it is there.
func (r *Reader) provide(to *placement) error {
	_, absent := os.Lstat(to.path)
	switch {
	case to.how == lost:
		r.warn("samples from a pipe are not kept, so the metadata describes none until they are saved as %s", to.path)
		return nil
	case to.how == linked && absent != nil:
		return link(r.dataPath, to.path)
	case to.how == copied && absent != nil:
		return r.copySamples(to.path)
	case to.how == linked && sameFile(to.path, r.dataPath), r.isHeldIn(to):
		return nil
	}
	return fmt.Errorf("the metadata needs its samples in %s, which holds others: choose another name or folder", to.path)
}

// link is relative, so that it outlives a move of both folders.
func link(target, path string) error {
	var resolved [2]string
	for i, folder := range []string{filepath.Dir(path), filepath.Dir(target)} {
		absolute, err := filepath.Abs(folder)
		if err == nil {
			resolved[i], err = filepath.EvalSymlinks(absolute)
		}
		if err != nil {
			return err
		}
	}
	way, err := filepath.Rel(resolved[0], resolved[1])
	if err != nil {
		return err
	}
	return os.Symlink(filepath.Join(way, filepath.Base(target)), path)
}

func (r *Reader) copySamples(path string) error {
	file, err := renameio.NewPendingFile(path, renameio.WithPermissions(0o666), renameio.WithTempDir(filepath.Dir(path)))
	if err != nil {
		return err
	}
	if err = r.writeDataset(file, copied); err == nil {
		err = file.CloseAtomicallyReplace()
	}
	if err == nil {
		r.warn("SigMF cannot point at the samples as they are stored, so they are copied to %s", path)
	}
	return errors.Join(err, file.Cleanup())
}

// isHeldIn reports whether the file in the dataset's place is a copy of it, as an earlier run leaves.
func (r *Reader) isHeldIn(to *placement) bool {
	ours, theirs := sha256.New(), sha256.New()
	return isRegular(to.path) && copyFile(theirs, to.path) == nil && r.writeDataset(ours, to.how) == nil && bytes.Equal(ours.Sum(nil), theirs.Sum(nil))
}

func copyFile(w io.Writer, path string) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	_, err = io.Copy(w, file)
	return errors.Join(err, file.Close())
}

// writeDataset writes a file or a SigMF dataset as it is, and other samples as they are read.
func (r *Reader) writeDataset(w io.Writer, how placing) error {
	if how == linked {
		return copyFile(w, r.dataPath)
	}
	if r.meta != nil {
		from, err := r.dataset.open()
		if err == nil {
			_, err = io.Copy(w, from)
		}
		return unlessEnded(err)
	}
	again, err := r.newReader()
	for err == nil {
		block, readErr := again.Read(1 << 16)
		if err = readErr; err == nil {
			_, err = w.Write(block.Data)
		}
	}
	return unlessEnded(err)
}

func unlessEnded(err error) error {
	if ended(err) {
		return nil
	}
	return err
}
