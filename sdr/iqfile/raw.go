package iqfile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/coexistd/coexistd/internal/datatype"
	"github.com/coexistd/coexistd/internal/textfile"
)

// openRaw opens what has no header that we know.
func (rec *recording) openRaw(in input, name string, head []byte, hints Hints) error {
	if meta := rec.sidecar(hints); meta != nil {
		defer func() { rec.dataPath = rec.path }()
		return rec.openDataset(meta, in)
	}
	given, _ := hints.datatype()
	named, guessed := datatypeByName(name)
	if err := checkBare(head); err != nil {
		return err
	}
	if err := checkHeaderless(name, given, named); err != nil {
		return err
	}
	rec.encoding = encodingOf(named)
	switch hinted := encodingOf(given); {
	case hinted == (encoding{}):
		if guessed {
			rec.guess("format")
		}
	case !hinted.storedAs(rec.encoding):
		if rec.encoding != (encoding{}) {
			rec.warn("reading the samples as %v, although the file's name says %v", hinted, rec.encoding)
		}
		rec.encoding = hinted
	}
	if rec.encoding == (encoding{}) {
		if extension(name) == dataExtension {
			return fmt.Errorf("%s is missing, so %w", stem(name)+metaExtension, ErrUnknownFormat)
		}
		return ErrUnknownFormat
	}
	rec.info = Info{Container: "raw", Captures: []Capture{{}}}
	rec.bytes, rec.rewinds = in.size, in.rewinds
	rec.stream = func() (io.Reader, error) { return in.open() }
	rec.readPortaPackNote()
	return nil
}

// checkHeaderless refuses a file that lacks the header which its name, or the user, promises.
func checkHeaderless(name string, given, named datatype.Datatype) error {
	switch ext := extension(name); {
	case given.Container == "wav", named.Container == "wav" && given.SigMF == "":
		return errors.New("this is not a WAV file: it has no RIFF or RF64 header; if it holds raw samples, give their format")
	case given.Container == "sdriq", named.Container == "sdriq":
		return errors.New("this does not start with the 32-byte header of SDRangel's .sdriq: it is damaged, or from a release that wrote another; cut that off, and rename the file")
	case given.Container == "sigmf", named.Container == "sigmf":
		return errors.New("this is not a SigMF archive: it does not start as a tar file does")
	case plainName(name) != name, ext == ".zip":
		return fmt.Errorf("the name ends in %s, but the data does not start as that kind does, so it cannot be unpacked", ext)
	case slices.Contains([]string{".coco", ".lzma", ".br", ".7z", ".rar", ".lz4"}, ext):
		return fmt.Errorf("%s compression is not supported: %s", ext, unpackIt)
	}
	return nil
}

// maxNote is far more than a PortaPack writes.
const maxNote = 4096

// portaPackSamples returns the file that path describes, if path is a PortaPack's note, and otherwise path.
func portaPackSamples(path string) string {
	if extension(path) != ".txt" || !isRegular(path) {
		return path
	}
	if text, _ := textfile.Read(path, maxNote); bytes.Contains(text, []byte("sample_rate=")) {
		for _, ext := range []string{".C16", ".c16", ".C8", ".c8"} {
			if isRegular(stem(path) + ext) {
				return stem(path) + ext
			}
		}
	}
	return path
}

// readPortaPackNote reads the X.TXT that a PortaPack leaves beside X.C16 or X.C8.
// A file of that name with other text in it is somebody's notes.
func (rec *recording) readPortaPackNote() {
	for _, ext := range []string{".TXT", ".txt"} {
		path := stem(plainName(rec.path)) + ext
		if rec.path == "" || !isRegular(path) {
			continue
		}
		text, _ := textfile.Read(path, maxNote)
		for line := range strings.Lines(string(text)) {
			var err error
			switch key, value, _ := strings.Cut(line, "="); strings.TrimSpace(key) {
			case "sample_rate":
				rec.info.Rate, err = parseRate(value)
			case "center_frequency":
				rec.info.Captures[0].Center, err = parseCenter(value)
			}
			if err != nil {
				rec.warn("ignoring a line of %s: %v", path, err)
			}
		}
	}
}
