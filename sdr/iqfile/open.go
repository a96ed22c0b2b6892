package iqfile

import (
	"bufio"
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

	"github.com/coexistd/coexistd/internal/datatype"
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
	// path is the plain file that was opened, beside which others may describe it.
	path string
	// layers counts the compression and the archives around the samples.
	layers  int
	guessed []string
	// rates holds each capture's sample rate, if they differ.
	rates []units.Hertz
	audit audit

	// stream returns the stored samples from the first on. Unless rewinds is set, it works once.
	stream  func() (io.Reader, error)
	rewinds bool
	// bytes is the length of stream, or unknown.
	bytes int64

	// What WriteAnnotations needs to describe the recording.
	meta  *metadata
	hints Hints
	// dataset is the SigMF dataset, with its headers.
	dataset input
	// dataPath is the file that SigMF metadata can point to, if there is one.
	// Of its bytes, header come before the samples and trailer after them.
	dataPath        string
	header, trailer int64
}

// Open opens a recording. Path may be either file of a SigMF pair or their common
// stem, a SigMF archive, a WAV, RF64 or .sdriq file, or raw samples. Gzip, xz,
// zstd, bzip2, zip and tar are unpacked on the way. Errors name the file.
func Open(path string, hints Hints) (*Reader, error) {
	rec := &recording{name: path}
	return rec.start(rec.openPath(path, hints), hints)
}

// NewReader is Open for a stream, such as standard input, that holds anything
// but a zip file. Close leaves r open.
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
	if _, bad := hints.datatype(); bad != nil {
		err = bad
	}
	var reader *Reader
	if err == nil {
		reader, err = rec.newReader()
	}
	if err == nil {
		err = rec.settle(hints)
	}
	if errors.Is(err, ErrUnknownRate) && len(rec.warnings) > 0 {
		err = fmt.Errorf("%w (%s)", err, strings.Join(rec.warnings, "; "))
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
	path = portaPackSamples(path)
	in, err := rec.openFile(path)
	if err != nil {
		return err
	}
	if in.rewinds {
		rec.path, rec.dataPath = path, path
	}
	return rec.openInput(in, filepath.Base(path), hints)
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
	outer := rec.layers
	in, head, err := rec.unpack(in)
	for range rec.layers - outer {
		name = plainName(name)
	}
	switch {
	case err != nil:
		return err
	case len(head) == 0 && rec.layers > outer:
		return fmt.Errorf("%w, or its compressed data is cut short within the first block", ErrEmpty)
	case len(head) == 0:
		return ErrEmpty
	case isTar(head):
		return rec.openArchive(in, in.tar, hints)
	case isZip(head):
		return rec.openArchive(in, in.zip, hints)
	case isWAV(head):
		err = rec.openWAV(in)
	case isSDRIQ(head):
		err = rec.openSDRIQ(in, head)
	case extension(name) == ".sigmf-collection":
		return errors.New("this is a SigMF collection: name one of its recordings")
	default:
		err = rec.openRaw(in, name, head, hints)
	}
	if err == nil && rec.meta == nil {
		rec.readName(name, hints)
	}
	return err
}

// settleEncoding weighs the hinted format and full scale against the recording's own.
func (rec *recording) settleEncoding(hints Hints) error {
	given, _ := hints.datatype()
	scale := hints.FullScale
	if hinted := encodingOf(given); hinted.storedAs(rec.encoding) {
		scale = cmp.Or(scale, hinted.fullScale)
	} else if given.SigMF != "" {
		rec.warn("the format %v is ignored: the recording says that it holds %v", hinted, rec.encoding)
	}
	if scale != 0 {
		if err := datatype.CheckFullScale(scale); err != nil {
			return err
		}
		if stated := rec.encoding.fullScale; stated != 0 && stated != scale {
			rec.warn("using a full scale of %.10g, although the recording says %.10g", scale, stated)
		}
		rec.encoding.fullScale = scale
	}
	if rec.encoding.fullScale == rec.encoding.wordScale() {
		rec.encoding.fullScale = 0
	}
	return nil
}

// settle weighs the hints against the headers, and completes the Info.
func (rec *recording) settle(hints Hints) error {
	if err := rec.settleEncoding(hints); err != nil {
		return err
	}
	rec.hints = hints
	info := &rec.info
	info.Datatype, info.Format, info.Samples = rec.encoding.String(), rec.encoding.format(), unknown
	info.FullScale, info.Guessed = rec.encoding.fullScale, rec.guessed
	if rec.bytes != unknown {
		info.Samples = rec.bytes / int64(rec.encoding.stride())
		info.Captures = slices.DeleteFunc(info.Captures, func(c Capture) bool { return c.Start > 0 && c.Start >= info.Samples })
	}

	rec.noteOverride("sample rate", info.Rate, hints.Rate)
	if hints.Rate != 0 {
		rec.rates = nil
	}
	if info.Rate = cmp.Or(hints.Rate, info.Rate); info.Rate == 0 {
		return ErrUnknownRate
	}
	if err := cmp.Or(checkRate(info.Rate), checkCenter(hints.Center)); err != nil {
		return err
	}
	first := info.Captures[0].Center
	rec.noteOverride("center", first, hints.Center)
	for i, c := range info.Captures {
		info.Captures[i].Center = recenter(c.Center, first, hints.Center)
	}
	info.Center = info.Captures[0].Center
	return nil
}

// recenter returns a capture's center once the first's is moved to hint. The captures of a sweep keep their spacing.
func recenter(center, first, hint units.Hertz) units.Hertz {
	if hint == 0 || center != 0 && first == 0 {
		return center
	}
	return hint + (cmp.Or(center, first) - first)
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

func isRegular(path string) bool {
	stat, err := os.Stat(path)
	return err == nil && stat.Mode().IsRegular()
}
