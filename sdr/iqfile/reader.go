package iqfile

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/coexistd/coexistd/iq"
	"github.com/coexistd/coexistd/units"
)

// Hints supply what a recording does not say. Rate and Center also override what
// it does say, with a warning. Format applies to raw samples only.
type Hints struct {
	Format *iq.Format
	Rate   units.Hertz
	Center units.Hertz
}

// Info describes a recording.
type Info struct {
	// Container is "sigmf", "wav" or "raw".
	Container string
	// Datatype is the stored form of a sample in SigMF's notation, such as "ci16_be".
	Datatype string
	// Format is that of the blocks that Read returns: the stored form where it is
	// one of iq's, CS16 for other 16-bit forms, and CF32 for wider ones.
	Format iq.Format
	Rate   units.Hertz
	// Center is that of the first capture, or zero if it is not known.
	Center units.Hertz
	// Captures is in order, and its first entry starts at sample 0.
	Captures []Capture
	// Samples is the length, or -1 for a stream whose end cannot be seen.
	Samples int64
	// MetaPath is the SigMF metadata file that was read, if there is one.
	MetaPath string
}

// A Capture is an unbroken run of samples at one tuning. It lasts until the next.
type Capture struct {
	Start int64
	// Center and Time are zero where they are not known.
	Center units.Hertz
	Time   time.Time
}

// Errors of Open and NewReader. Match them with errors.Is.
var (
	ErrEmpty         = errors.New("the recording is empty: it holds no samples")
	ErrUnknownRate   = errors.New("the sample rate is unknown: neither the recording nor its name states it")
	ErrUnknownFormat = errors.New("the sample format is unknown: neither a header nor the file's extension says cs8, cu8, cs16 or cf32")
)

// A NonFiniteError reports the first sample that is NaN or infinite.
type NonFiniteError struct{ Sample int64 }

func (e *NonFiniteError) Error() string {
	return fmt.Sprintf("sample %d is not finite (NaN or infinity): the file is damaged, or its samples are not floats in this byte order", e.Sample)
}

// maxRead bounds the bytes of one Read, and with them a Reader's memory.
const maxRead = 8 << 20

// A Reader streams the samples of one recording.
type Reader struct {
	*recording
	samples  io.Reader // the stored samples, without headers
	position int64
	capture  int // index of the capture of the last block
	stored   []byte
	decoded  []byte
	err      error // ends the stream once the samples before it are delivered
}

// Info describes the recording.
func (r *Reader) Info() Info {
	info := r.info
	info.Captures = slices.Clone(info.Captures)
	return info
}

// Capture returns the capture that the last block belongs to.
func (r *Reader) Capture() Capture { return r.info.Captures[r.capture] }

// Warnings lists the flaws that reading has worked around so far. Some, such as
// a truncated last sample, show only at the end.
func (r *Reader) Warnings() []string { return slices.Clone(r.warnings) }

// Read returns the next samples: at least one, at most limit, and all from one
// capture. The block is valid until the next call. At the end the error is io.EOF.
func (r *Reader) Read(limit int) (iq.Block, error) {
	if limit < 1 {
		return iq.Block{}, fmt.Errorf("cannot read %d samples", limit)
	}
	if r.err == nil {
		if block := r.fill(r.advance(limit)); block.Len() > 0 {
			r.position += int64(block.Len())
			return block, nil
		}
	}
	if errors.Is(r.err, io.EOF) {
		return iq.Block{}, io.EOF
	}
	return iq.Block{}, fmt.Errorf("%s: %w", r.name, r.err)
}

// advance moves on to the capture at the current position, and returns how many
// of the wanted samples to read from it.
func (r *Reader) advance(want int) int {
	want = min(want, maxRead/r.encoding.stride())
	for _, next := range r.info.Captures[r.capture+1:] {
		if next.Start > r.position {
			return int(min(int64(want), next.Start-r.position))
		}
		r.capture++
	}
	return want
}

func (r *Reader) fill(count int) iq.Block {
	stride := r.encoding.stride()
	r.stored = resize(r.stored, count*stride)
	// io.ReadFull would make a stream that breaks off look like one that ends.
	n := 0
	for n < len(r.stored) && r.err == nil {
		var got int
		got, r.err = r.samples.Read(r.stored[n:])
		n += got
	}
	if errors.Is(r.err, io.ErrUnexpectedEOF) {
		r.warn("the compressed or archived data is cut short")
		r.err = io.EOF
	}
	if errors.Is(r.err, io.EOF) && n%stride != 0 {
		r.warn("the last sample is truncated (%d of %d bytes) and is ignored", n%stride, stride)
	}

	block := iq.Block{Format: r.info.Format, Data: r.stored[:n-n%stride]}
	if !r.encoding.native() {
		r.decoded = resize(r.decoded, n/stride*block.Format.Size())
		r.encoding.convert(r.decoded, block.Data)
		block.Data = r.decoded
	}
	if r.encoding.kind == float {
		if bad := firstNonFinite(block.Data); bad >= 0 {
			r.err = &NonFiniteError{r.position + int64(bad)}
			return block.Slice(0, bad)
		}
	}
	return block
}

// Close releases the files that Open opened.
func (r *Reader) Close() error { return r.close() }

func resize[T any](buffer []T, n int) []T { return slices.Grow(buffer[:0], n)[:n] }
