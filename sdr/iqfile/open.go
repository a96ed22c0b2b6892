package iqfile

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/coexistd/coexistd/units"
)

// maxHertz is SigMF's bound on rates and frequencies.
const maxHertz = 1000 * units.GHz

// A recording is what is known once the headers have been read.
type recording struct {
	name     string
	info     Info
	encoding encoding
	warnings []string
	files    []*os.File

	// stream returns the stored samples from the first on. Unless rewinds is set, it works once.
	stream  func() (io.Reader, error)
	rewinds bool
	// bytes is the length of stream, or unknown.
	bytes int64

	// What WriteAnnotations needs to describe the recording.
	meta *metadata
	// dataPath is the file that SigMF metadata can point to, if there is one.
	// Of its bytes, header come before the samples and trailer after them.
	dataPath        string
	header, trailer int64
}

// Open opens a recording. Path may be either file of a SigMF pair or their common
// stem, a SigMF archive, a WAV or RF64 file, or raw samples. A name that ends in
// .gz is unpacked on the way. Errors name the file.
func Open(path string, hints Hints) (*Reader, error) {
	rec := &recording{name: path}
	return rec.start(rec.openPath(path, hints), hints)
}

// NewReader is Open for a stream, such as standard input, that holds raw samples,
// WAV, or a SigMF archive. Close leaves r open.
func NewReader(r io.Reader, hints Hints) (*Reader, error) {
	rec := &recording{name: "the input"}
	in, err := inputFrom(r)
	if err == nil {
		err = rec.openInput(in, "", hints)
	}
	return rec.start(err, hints)
}

// start finishes an attempt to open rec, which ended in err.
func (rec *recording) start(err error, hints Hints) (*Reader, error) {
	var reader *Reader
	if err == nil {
		reader, err = rec.newReader()
	}
	if err == nil {
		err = rec.settle(hints)
	}
	if err == nil {
		return reader, nil
	}
	_, named := errors.AsType[namedError](err)
	if pathErr, ok := errors.AsType[*fs.PathError](err); !named && (!ok || pathErr.Path != rec.name) {
		err = fmt.Errorf("%s: %w", rec.name, err)
	}
	return nil, errors.Join(err, rec.close())
}

// newReader returns a Reader at the first sample, which it makes sure is there.
func (rec *recording) newReader() (*Reader, error) {
	stream, err := rec.stream()
	if err != nil {
		return nil, err
	}
	samples := bufio.NewReaderSize(stream, rec.encoding.stride())
	if _, err := samples.Peek(rec.encoding.stride()); ended(err) {
		return nil, ErrEmpty
	} else if err != nil {
		return nil, err
	}
	return &Reader{recording: rec, samples: samples}, nil
}

func (rec *recording) openPath(path string, hints Hints) error {
	if meta, data, ok := findPair(path); ok {
		return rec.openPair(meta, data)
	}
	in, err := rec.openFile(path)
	if err != nil {
		return err
	}
	name := filepath.Base(path)
	if extension(name) == ".gz" {
		in, name = in.gunzip(), stem(name)
	} else if in.rewinds {
		rec.dataPath = path
	}
	return rec.openInput(in, name, hints)
}

func (rec *recording) openFile(path string) (input, error) {
	file, err := os.Open(path)
	if err != nil {
		return input{}, err
	}
	rec.files = append(rec.files, file)
	return inputFrom(file)
}

// openInput tells the container by its first bytes, whatever the name says.
func (rec *recording) openInput(in input, name string, hints Hints) error {
	head, err := in.head()
	switch {
	case err != nil:
		return err
	case len(head) == 0:
		return ErrEmpty
	case isWAV(head):
		err = rec.openWAV(in)
	case isTar(head):
		return rec.openArchive(in)
	case bytes.HasPrefix(head, []byte("version https://git-lfs")):
		return errors.New("this is a Git LFS pointer, not the recording: run git lfs pull")
	default:
		err = rec.openRaw(in, name, hints)
	}
	if err == nil && rec.meta == nil {
		rec.readName(name, hints)
	}
	return err
}

func (rec *recording) openRaw(in input, name string, hints Hints) error {
	switch ext := extension(name); ext {
	case ".zip", ".xz", ".zst", ".bz2", ".7z", ".coco":
		return fmt.Errorf("%s compression is not supported: unpack the file first", ext)
	case ".sigmf":
		return errors.New("this is not a SigMF archive: it does not start as a tar file does")
	case ".sigmf-collection":
		return errors.New("this is a SigMF collection: name one of its recordings")
	case ".wav", ".rf64":
		if hints.Format == nil {
			return errors.New("this is not a WAV file: it has no RIFF or RF64 header; if it holds raw samples, give their format")
		}
	}
	if meta := rec.sidecar(hints); meta != nil {
		return rec.openDataset(meta, in)
	}
	rec.encoding = encodingByName(name)
	if hints.Format != nil {
		if named := rec.encoding; named != (encoding{}) && named != nativeEncodings[*hints.Format] {
			rec.warn("reading the samples as %v, although the file's name says %v", *hints.Format, named)
		}
		rec.encoding = nativeEncodings[*hints.Format]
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
	return nil
}

// settle weighs the hints against the headers, and completes the Info.
func (rec *recording) settle(hints Hints) error {
	info := &rec.info
	info.Datatype, info.Format, info.Samples = rec.encoding.String(), rec.encoding.format(), unknown
	if hints.Format != nil && *hints.Format != info.Format {
		rec.warn("the format %v is ignored: the recording says that it holds %s", *hints.Format, info.Datatype)
	}
	if rec.bytes != unknown {
		info.Samples = rec.bytes / int64(rec.encoding.stride())
		info.Captures = slices.DeleteFunc(info.Captures, func(c Capture) bool { return c.Start > 0 && c.Start >= info.Samples })
	}

	rec.noteOverride("sample rate", info.Rate, hints.Rate)
	if info.Rate = cmp.Or(hints.Rate, info.Rate); info.Rate == 0 {
		return ErrUnknownRate
	}
	if err := cmp.Or(checkRate(info.Rate), checkCenter(hints.Center)); err != nil {
		return err
	}
	if first := info.Captures[0].Center; hints.Center != 0 {
		rec.noteOverride("center", first, hints.Center)
		// The captures of a sweep keep their spacing.
		for i, c := range info.Captures {
			if c.Center == 0 || first != 0 {
				info.Captures[i].Center = hints.Center + (cmp.Or(c.Center, first) - first)
			}
		}
	}
	info.Center = info.Captures[0].Center
	return nil
}

func (rec *recording) noteOverride(what string, stated, hint units.Hertz) {
	if stated != 0 && hint != 0 && math.Abs(float64(stated-hint)) >= 1 {
		rec.warn("using a %s of %v, although the recording says %v", what, hint, stated)
	}
}

func checkRate(rate units.Hertz) error {
	if !(rate >= 1 && rate <= maxHertz) {
		return fmt.Errorf("the sample rate %g Hz is not between 1 Hz and 1 THz", float64(rate))
	}
	return nil
}

func checkCenter(center units.Hertz) error {
	if !(center >= -maxHertz && center <= maxHertz) {
		return fmt.Errorf("the center %g Hz is beyond 1 THz", float64(center))
	}
	return nil
}

// warn records a warning once, however often the recording is passed over.
func (rec *recording) warn(format string, args ...any) {
	if text := fmt.Sprintf(format, args...); !slices.Contains(rec.warnings, text) {
		rec.warnings = append(rec.warnings, text)
	}
}

func (rec *recording) close() (err error) {
	for _, file := range rec.files {
		err = errors.Join(err, file.Close())
	}
	rec.files = nil
	return err
}

func extension(path string) string { return strings.ToLower(filepath.Ext(path)) }

func stem(path string) string { return strings.TrimSuffix(path, filepath.Ext(path)) }

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}
