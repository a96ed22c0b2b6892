package iqfile

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/coexistd/coexistd/internal/datatype"
	"github.com/coexistd/coexistd/iq"
	"github.com/coexistd/coexistd/units"
)

// Hints supply what a recording does not say. Rate, Center and FullScale also
// override what it does say, with a warning. Format applies to raw samples only.
type Hints struct {
	Format *iq.Format
	Rate   units.Hertz
	Center units.Hertz
	// Datatype goes before Format. It is any name that a recording's extension
	// can be, such as "sc16", "sc16q11" or "ci32_be".
	Datatype string
	// FullScale is the stored value that is full scale, such as 2048 for 12 bits.
	FullScale float64
}

// datatype returns zero if no format is hinted.
func (h Hints) datatype() (datatype.Datatype, error) {
	switch {
	case h.Datatype != "":
		return datatype.Parse(h.Datatype)
	case h.Format != nil:
		return datatype.Parse(h.Format.String())
	}
	return datatype.Datatype{}, nil
}

// Info describes a recording.
type Info struct {
	// Container is "sigmf", "wav", "sdriq" or "raw".
	Container string
	// Datatype is the stored form of a sample in SigMF's notation, such as "ci16_be".
	Datatype string
	// Format is that of the blocks that Read returns: the stored form where it is
	// one of iq's, CS16 for other 16-bit forms, and CF32 for wider or rescaled ones.
	Format iq.Format
	// Rate is that of the first capture. Seconds allows for others.
	Rate units.Hertz
	// Center is that of the first capture, or zero if it is not known.
	Center units.Hertz
	// Captures is in order, and its first entry starts at sample 0.
	Captures []Capture
	// Samples is the length, or -1 for a stream whose end cannot be seen.
	Samples int64
	// MetaPath is the SigMF metadata file that was read, if there is one.
	MetaPath string
	// FullScale is the stored value that reads as 1, or zero if samples fill their Datatype.
	FullScale float64
	// Guessed lists what only the file's name suggests: "format", "sample rate" or "center".
	Guessed []string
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
	scaled   []complex64
	err      error // ends the stream once the samples before it are delivered
}

// Info describes the recording.
func (r *Reader) Info() Info {
	info := r.info
	info.Captures, info.Guessed = slices.Clone(info.Captures), slices.Clone(info.Guessed)
	return info
}

// Seconds returns how long the samples before the given one last, each at the rate of its capture.
func (r *Reader) Seconds(sample int64) (seconds float64) {
	for i, c := range slices.Backward(r.info.Captures) {
		if sample > c.Start {
			seconds, sample = seconds+float64(sample-c.Start)/float64(r.rateOf(i)), c.Start
		}
	}
	return seconds
}

func (rec *recording) rateOf(capture int) units.Hertz {
	if rec.rates == nil {
		return rec.info.Rate
	}
	return rec.rates[capture]
}

// Capture returns the capture that the last block belongs to.
func (r *Reader) Capture() Capture { return r.info.Captures[r.capture] }

// Warnings lists the flaws that reading has worked around so far, and where
// the samples so far contradict their format or scale. Some, such as a truncated
// last sample, show only at the end.
func (r *Reader) Warnings() []string { return slices.Concat(r.warnings, r.audit.doubts(r.encoding)) }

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

	block := r.decode(r.stored[:n-n%stride])
	if bad := r.audit.observe(r.stored[:n-n%stride], block); bad >= 0 {
		r.err = &NonFiniteError{r.position + int64(bad)}
		return block.Slice(0, bad)
	}
	return block
}

// decode returns stored samples in the format that they are delivered in.
func (r *Reader) decode(stored []byte) iq.Block {
	e := r.encoding
	block := iq.Block{Format: e.wordFormat(), Data: stored}
	if !e.native() {
		r.decoded = resize(r.decoded, len(stored)/e.stride()*block.Format.Size())
		e.convert(r.decoded, stored)
		block.Data = r.decoded
	}
	if e.fullScale == 0 {
		return block
	}
	r.scaled = resize(r.scaled, block.Len())
	e.rescale(iq.Decode(r.scaled, block))
	return iq.View(r.scaled)
}

// Close releases the files that Open opened.
func (r *Reader) Close() error { return r.close() }

func resize[T any](buffer []T, n int) []T { return slices.Grow(buffer[:0], n)[:n] }
