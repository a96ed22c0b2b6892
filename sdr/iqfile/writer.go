package iqfile

import (
	"cmp"
	"crypto/sha512"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"hash"
	"io"
	"io/fs"
	"os"
	"slices"
	"time"

	"github.com/google/renameio/v2"

	"github.com/coexistd/coexistd/iq"
	"github.com/coexistd/coexistd/units"
)

// What this package writes as core:version and core:recorder.
const (
	sigmfVersion = "1.2.0"
	recorder     = "coexistd"
)

// A Header describes a recording to be made. Only Rate is required.
type Header struct {
	Format iq.Format
	Rate   units.Hertz
	// Center and Time are those of the first capture.
	Center      units.Hertz
	Time        time.Time
	Description string
	Hardware    string
	// Replace allows an existing recording of the same name to be deleted.
	Replace bool
}

// A Writer makes a SigMF recording. The pair of files is valid from the start, so
// samples outlive a crash; Close adds the checksum, later captures and annotations.
type Writer struct {
	metaPath    string
	data        *os.File
	format      iq.Format
	global      globalJSON
	captures    []captureJSON
	annotations []Annotation
	samples     int64
	sum         hash.Hash
	closed      bool

	decoded []complex64
	encoded []byte
}

// The stored forms, in the order in which their keys are written.
type (
	documentJSON struct {
		Global      globalJSON       `json:"global"`
		Captures    []captureJSON    `json:"captures"`
		Annotations []annotationJSON `json:"annotations"`
	}
	globalJSON struct {
		Version     string      `json:"core:version"`
		Datatype    string      `json:"core:datatype"`
		Rate        units.Hertz `json:"core:sample_rate"`
		Recorder    string      `json:"core:recorder,omitzero"`
		Hardware    string      `json:"core:hw,omitzero"`
		Description string      `json:"core:description,omitzero"`
		SHA512      string      `json:"core:sha512,omitzero"`
		Trailer     int64       `json:"core:trailing_bytes,omitzero"`
	}
	captureJSON struct {
		Start  int64       `json:"core:sample_start"`
		Center units.Hertz `json:"core:frequency,omitzero"`
		Time   time.Time   `json:"core:datetime,omitzero"`
		Header int64       `json:"core:header_bytes,omitzero"`
	}
)

// Create starts the recording whose files are path with .sigmf-meta and
// .sigmf-data; path may end in either. If one exists, the error is fs.ErrExist.
func Create(path string, h Header) (*Writer, error) {
	if err := cmp.Or(checkRate(h.Rate), checkCenter(h.Center)); err != nil {
		return nil, err
	}
	if ext := extension(path); ext == metaExtension || ext == dataExtension {
		path = stem(path)
	}
	w := &Writer{
		metaPath: path + metaExtension,
		format:   h.Format,
		global: globalJSON{
			Version: sigmfVersion, Datatype: nativeEncodings[h.Format].String(), Rate: h.Rate,
			Recorder: recorder, Hardware: h.Hardware, Description: h.Description,
		},
		captures: []captureJSON{{Center: h.Center, Time: h.Time.UTC()}},
		sum:      sha512.New(),
	}
	text, err := w.metadata()
	if err == nil && h.Replace {
		err = remove(path+dataExtension, w.metaPath)
	}
	if err == nil {
		err = writeNew(w.metaPath, text)
	}
	if err != nil {
		return nil, err
	}
	if w.data, err = createNew(path + dataExtension); err != nil {
		return nil, errors.Join(err, remove(w.metaPath))
	}
	return w, nil
}

// Write appends samples, converting them if they are not in the recording's format.
// After an error, such as a full disk, Close still keeps what was written.
func (w *Writer) Write(block iq.Block) error {
	if block = block.Slice(0, block.Len()); block.Format != w.format {
		w.decoded, w.encoded = resize(w.decoded, block.Len()), resize(w.encoded, block.Len()*w.format.Size())
		block = iq.Encode(iq.Block{Format: w.format, Data: w.encoded}, iq.Decode(w.decoded, block))
	}
	size := w.format.Size()
	n, err := w.data.Write(block.Data)
	w.sum.Write(block.Data[:n-n%size])
	w.samples += int64(n / size)
	if n%size != 0 {
		_, seekErr := w.data.Seek(w.samples*int64(size), io.SeekStart)
		err = errors.Join(err, seekErr, w.data.Truncate(w.samples*int64(size)))
	}
	return err
}

// Samples returns how many samples have been written.
func (w *Writer) Samples() int64 { return w.samples }

// Capture starts a new capture at the next sample. Call it after a retune or a gap.
func (w *Writer) Capture(center units.Hertz, at time.Time) error {
	if err := checkCenter(center); err != nil {
		return err
	}
	if last := len(w.captures) - 1; w.captures[last].Start == w.samples {
		w.captures = w.captures[:last]
	}
	if len(w.captures) == maxCaptures {
		return fmt.Errorf("the recording has reached the limit of %d captures", maxCaptures)
	}
	w.captures = append(w.captures, captureJSON{Start: w.samples, Center: center, Time: at.UTC()})
	return nil
}

// Annotate adds an annotation. They may be added in any order.
func (w *Writer) Annotate(a Annotation) error {
	if err := a.check(); err != nil {
		return err
	}
	w.annotations = append(w.annotations, a)
	return nil
}

// Close flushes the samples to disk and completes the metadata atomically.
// Closing twice is harmless.
func (w *Writer) Close() error {
	if w.closed {
		return nil
	}
	w.closed = true
	if err := errors.Join(w.data.Sync(), w.data.Close()); err != nil {
		return err
	}
	w.global.SHA512 = hex.EncodeToString(w.sum.Sum(nil))
	text, err := w.metadata()
	if err != nil {
		return err
	}
	return renameio.WriteFile(w.metaPath, text, 0o666)
}

// Discard deletes the recording, whether or not it has been closed.
func (w *Writer) Discard() error {
	if !w.closed {
		w.closed = true
		_ = w.data.Close() // its contents no longer matter
	}
	return remove(w.data.Name(), w.metaPath)
}

func (w *Writer) metadata() ([]byte, error) {
	document := documentJSON{w.global, w.captures, []annotationJSON{}}
	for _, a := range w.annotations {
		document.Annotations = append(document.Annotations, a.stored(0))
	}
	slices.SortStableFunc(document.Annotations, func(a, b annotationJSON) int { return cmp.Compare(a.Start, b.Start) })
	text, err := json.MarshalIndent(document, "", "  ")
	if len(text) >= maxMetaSize {
		return nil, fmt.Errorf("with %d annotations, the metadata would be over the limit of %d MiB", len(w.annotations), maxMetaSize>>20)
	}
	return append(text, '\n'), err
}

func createNew(path string) (*os.File, error) {
	return os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
}

// writeNew writes a file that must not exist yet, and leaves none if it fails.
func writeNew(path string, text []byte) error {
	file, err := createNew(path)
	if err != nil {
		return err
	}
	_, err = file.Write(text)
	if err = errors.Join(err, file.Close()); err != nil {
		return errors.Join(err, remove(path))
	}
	return nil
}

func remove(paths ...string) error {
	for _, path := range paths {
		if err := os.Remove(path); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	return nil
}
