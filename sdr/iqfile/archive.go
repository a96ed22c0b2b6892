package iqfile

import (
	"archive/tar"
	"errors"
	"fmt"
	"io"
	"path"
	"strings"

	"github.com/coexistd/coexistd/internal/textfile"
)

// maxEntries bounds the files that are looked at in an archive.
const maxEntries = 100_000

func isTar(head []byte) bool { return len(head) >= 262 && string(head[257:262]) == "ustar" }

// An archive is one pass through a tar file. Nothing is ever extracted to disk.
type archive struct {
	*tar.Reader
	seen int
}

func (in input) archive() (*archive, error) {
	from, err := in.open()
	if err != nil {
		return nil, err
	}
	return &archive{Reader: tar.NewReader(from)}, nil
}

// find moves to the next file whose name is wanted, or returns io.EOF.
func (a *archive) find(wanted func(name string) bool) (*tar.Header, error) {
	for ; a.seen < maxEntries; a.seen++ {
		entry, err := a.Next()
		if ended(err) {
			return nil, io.EOF
		} else if err != nil {
			return nil, fmt.Errorf("the archive is damaged: %w", err)
		}
		// macOS adds a "._" twin of each file, which holds its attributes.
		entry.Name = path.Clean(entry.Name)
		if entry.FileInfo().Mode().IsRegular() && !strings.HasPrefix(path.Base(entry.Name), "._") && wanted(entry.Name) {
			return entry, nil
		}
	}
	return nil, fmt.Errorf("the archive has more than the limit of %d files", maxEntries)
}

func isMeta(name string) bool { return extension(name) == metaExtension }

// openArchive opens the first recording in a SigMF archive.
func (rec *recording) openArchive(in input) error {
	rec.dataPath = ""
	pass, err := in.archive()
	if err != nil {
		return err
	}
	entry, err := pass.find(func(name string) bool { return isMeta(name) || !in.rewinds && extension(name) == dataExtension })
	switch {
	case errors.Is(err, io.EOF):
		return errors.New("the archive holds no " + metaExtension + " file, or is cut short before it")
	case err != nil:
		return err
	case !isMeta(entry.Name):
		return errors.New("the archive has its samples before their metadata, so it cannot be read from a pipe: name the file instead")
	}
	meta, err := readArchived(pass)
	if err != nil {
		return fmt.Errorf("%q: %w", entry.Name, err)
	}
	if in.rewinds {
		if other, err := pass.find(isMeta); err == nil {
			rec.warn("the archive holds several recordings: reading %q; unpack it to read others, such as %q", entry.Name, other.Name)
		}
	}

	usual, named := stem(entry.Name)+dataExtension, path.Join(path.Dir(entry.Name), meta.dataset)
	locate := func(a *archive) (*tar.Header, error) {
		data, err := a.find(func(name string) bool { return name == usual || name == named })
		if errors.Is(err, io.EOF) {
			err = fmt.Errorf("the archive lacks the dataset of %q", entry.Name)
		}
		return data, err
	}
	return rec.openMember(meta, in, pass, locate)
}

func readArchived(r io.Reader) (*metadata, error) {
	text, err := textfile.ReadFrom(r, maxMetaSize)
	if err != nil {
		return nil, err
	}
	return parseMetadata(text)
}

// openMember opens the dataset that locate finds: in a pass of its own if the
// input rewinds, and otherwise further on in the current one.
func (rec *recording) openMember(meta *metadata, in input, current *archive, locate func(*archive) (*tar.Header, error)) error {
	member := input{rewinds: in.rewinds}
	reach := func() (c *cursor, err error) {
		pass := current
		if in.rewinds {
			if pass, err = in.archive(); err != nil {
				return nil, err
			}
		}
		entry, err := locate(pass)
		if err != nil {
			return nil, err
		}
		member.size = entry.Size
		return newCursor(pass), nil
	}
	first, err := reach()
	if err != nil {
		return err
	}
	if member.open = reach; !in.rewinds {
		member.open = func() (*cursor, error) { return first, nil }
	}
	return rec.openDataset(meta, member)
}
