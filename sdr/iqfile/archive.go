package iqfile

import (
	"archive/tar"
	"archive/zip"
	"errors"
	"fmt"
	"io"
	"path"
	"slices"
	"strings"

	"github.com/coexistd/coexistd/internal/textfile"
)

// maxEntries bounds the files that are looked at in an archive.
const maxEntries = 100_000

func isTar(head []byte) bool { return hasAt(head, 257, "ustar") }

func isZip(head []byte) bool { return hasAt(head, 0, "PK\x03\x04") || hasAt(head, 0, "PK\x05\x06") }

// An archive is one pass through a tar or zip file. Nothing is ever extracted to disk.
type archive struct {
	next func() (entry, error)
	seen int
}

// An entry can be opened until its archive moves on.
type entry struct {
	name    string
	size    int64
	regular bool
	open    func() (io.Reader, error)
}

// A lister starts a pass through an archive.
type lister func() (*archive, error)

func (in input) tar() (*archive, error) {
	from, err := in.open()
	if err != nil {
		return nil, err
	}
	r := tar.NewReader(from)
	return &archive{next: func() (entry, error) {
		h, err := r.Next()
		if err != nil {
			return entry{}, err
		}
		return entry{h.Name, h.Size, h.FileInfo().Mode().IsRegular(), func() (io.Reader, error) { return r, nil }}, nil
	}}, nil
}

func (in input) zip() (*archive, error) {
	if in.at == nil {
		return nil, errors.New("this is a zip file, whose list of contents is at its end, so it can only be read as a plain file: name the file instead")
	}
	r, err := zip.NewReader(in.at, in.size)
	if err != nil {
		return nil, fmt.Errorf("the zip file is damaged or cut short: %w", err)
	}
	left := r.File
	return &archive{next: func() (entry, error) {
		if len(left) == 0 {
			return entry{}, io.EOF
		}
		f := left[0]
		left = left[1:]
		return entry{f.Name, int64(min(f.UncompressedSize64, maxCount)), f.Mode().IsRegular(), func() (io.Reader, error) {
			if encrypted := f.Flags&1 != 0; encrypted {
				return nil, errors.New("the zip file is encrypted: " + unpackIt)
			}
			return f.Open()
		}}, nil
	}}, nil
}

// find moves to the next file whose name is wanted, or returns io.EOF.
func (a *archive) find(wanted func(name string) bool) (entry, error) {
	for a.seen < maxEntries {
		e, err := a.next()
		if a.seen++; ended(err) {
			return e, io.EOF
		} else if err != nil {
			return e, fmt.Errorf("the archive is damaged: %w", err)
		}
		// macOS adds a "._" twin of each file, which holds its attributes.
		e.name = path.Clean(e.name)
		if e.regular && !strings.HasPrefix(path.Base(e.name), "._") && wanted(e.name) {
			return e, nil
		}
	}
	return entry{}, fmt.Errorf("the archive has more than the limit of %d files", maxEntries)
}

func isMeta(name string) bool { return extension(name) == metaExtension }

// openArchive opens the first SigMF recording in an archive, or else its one recording of another kind.
func (rec *recording) openArchive(in input, list lister, hints Hints) error {
	rec.path = "" // what lies beside an archive says nothing of the files in it
	if err := rec.descend(); err != nil {
		return err
	}
	pass, err := list()
	if err != nil {
		return err
	}
	var others []string
	found, err := pass.find(func(name string) bool {
		others = append(others, name)
		return isMeta(name) || !in.rewinds && extension(name) == dataExtension
	})
	switch {
	case errors.Is(err, io.EOF):
		return rec.openSoleRecording(in, list, others, hints)
	case err != nil:
		return err
	case !isMeta(found.name):
		return errors.New("the archive has its samples before their metadata, so it cannot be read from a pipe: name the file instead")
	}
	meta, err := readArchived(found)
	if err != nil {
		return fmt.Errorf("%q: %w", found.name, err)
	}
	if !in.rewinds {
		list = func() (*archive, error) { return pass, nil }
	} else if other, err := pass.find(isMeta); err == nil {
		rec.warn("the archive holds several recordings: reading %q; unpack it to read others, such as %q", found.name, other.name)
	}

	usual, named := stem(found.name)+dataExtension, path.Join(path.Dir(found.name), meta.dataset)
	dataset, err := list.member(in.rewinds, func(name string) bool { return plainName(name) == usual || name == named })
	if errors.Is(err, io.EOF) {
		return fmt.Errorf("the archive lacks the dataset of %q", found.name)
	} else if err != nil {
		return err
	}
	return rec.openDataset(meta, dataset)
}

func (rec *recording) openSoleRecording(in input, list lister, names []string, hints Hints) error {
	names = slices.DeleteFunc(names, func(name string) bool { return extension(name) == ".txt" || extension(name) == ".md" })
	if likely := slices.DeleteFunc(slices.Clone(names), func(name string) bool { return !namesRecording(name) }); len(likely) > 0 {
		names = likely
	}
	switch {
	case len(names) == 0 || !in.rewinds:
		return errors.New("the archive holds no " + metaExtension + " file, or is cut short before it")
	case len(names) > 1:
		return fmt.Errorf("the archive holds %d files that may be recordings, such as %q and %q: unpack it, and name one", len(names), names[0], names[1])
	}
	sole, err := list.member(true, func(name string) bool { return name == names[0] })
	if err == nil {
		err = rec.openInput(sole, path.Base(names[0]), hints)
	}
	if err != nil {
		return fmt.Errorf("%q: %w", names[0], err)
	}
	return nil
}

func readArchived(e entry) (*metadata, error) {
	r, err := e.open()
	if err != nil {
		return nil, err
	}
	text, err := textfile.ReadFrom(r, maxMetaSize)
	if err != nil {
		return nil, err
	}
	return parseMetadata(text)
}

// member returns the first file that is wanted. If it rewinds, each opening is a pass of its own.
func (list lister) member(rewinds bool, wanted func(name string) bool) (input, error) {
	in := input{rewinds: rewinds}
	reach := func() (*cursor, error) {
		pass, err := list()
		if err != nil {
			return nil, err
		}
		e, err := pass.find(wanted)
		if err != nil {
			return nil, err
		}
		r, err := e.open()
		in.size = e.size
		return newCursor(r), err
	}
	first, err := reach()
	if in.open = reach; !rewinds {
		in.open = func() (*cursor, error) { return first, nil }
	}
	return in, err
}
