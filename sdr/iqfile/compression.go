package iqfile

import (
	"bytes"
	"compress/bzip2"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/klauspost/compress/zstd"
	"github.com/ulikunitz/xz"
)

const (
	// maxLayers bounds compression and archives within each other.
	maxLayers = 4
	// maxWindow is the memory that zstd's own command allows a stream.
	maxWindow = 128 << 20
)

// A codec is a kind of compression.
type codec struct {
	name       string
	extensions []string
	starts     func(head []byte) bool
	reader     func(io.Reader) (io.Reader, error)
}

var codecs = []codec{
	{
		"gzip", []string{".gz", ".tgz"},
		func(head []byte) bool { return len(head) > 3 && hasAt(head, 0, "\x1f\x8b\x08") && head[3] < 1<<5 },
		func(r io.Reader) (io.Reader, error) { return gzip.NewReader(r) },
	},
	{
		"xz", []string{".xz", ".txz"},
		func(head []byte) bool { return hasAt(head, 0, "\xfd7zXZ\x00") },
		func(r io.Reader) (io.Reader, error) { return xz.NewReader(r) },
	},
	{
		"zstd", []string{".zst", ".zstd"},
		// pzstd starts with a frame that is to be skipped.
		func(head []byte) bool {
			return hasAt(head, 0, "\x28\xb5\x2f\xfd") || hasAt(head, 0, "\x50\x2a\x4d\x18")
		},
		// On one thread, the decoder holds nothing that has to be closed.
		func(r io.Reader) (io.Reader, error) {
			return zstd.NewReader(r, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(maxWindow))
		},
	},
	{
		"bzip2", []string{".bz2"},
		func(head []byte) bool { return hasAt(head, 0, "BZh") && hasAt(head, 4, "1AY&SY") },
		func(r io.Reader) (io.Reader, error) { return bzip2.NewReader(r), nil },
	},
}

func hasAt(data []byte, offset int, text string) bool {
	return len(data) >= offset && bytes.HasPrefix(data[offset:], []byte(text))
}

// plainName returns a file's name without the extension of its compression.
func plainName(name string) string {
	if slices.ContainsFunc(codecs, func(c codec) bool { return slices.Contains(c.extensions, extension(name)) }) {
		return stem(name)
	}
	return name
}

// unpack takes off any compression, which it tells by the data alone, and returns the first bytes under it.
func (rec *recording) unpack(in input) (plain input, head []byte, err error) {
	for {
		if head, err = in.head(); err != nil {
			return in, nil, err
		}
		i := slices.IndexFunc(codecs, func(c codec) bool { return c.starts(head) })
		if i < 0 {
			return in, head, nil
		}
		if err := rec.descend(); err != nil {
			return in, nil, err
		}
		in = codecs[i].unpack(in)
	}
}

// descend goes into compression or an archive, where SigMF metadata cannot point.
func (rec *recording) descend() error {
	rec.dataPath = ""
	if rec.layers++; rec.layers > maxLayers {
		return fmt.Errorf("the data is packed more than %d times over: unpack it first", maxLayers)
	}
	return nil
}

func (c codec) unpack(in input) input {
	open := func() (*cursor, error) {
		packed, err := in.open()
		if err != nil {
			return nil, err
		}
		plain, err := c.reader(packed)
		if err != nil {
			return nil, c.blame(err)
		}
		return newCursor(unpacker{plain, c}), nil
	}
	if in.rewinds {
		return input{size: unknown, rewinds: true, open: open}
	}
	only, err := open()
	return input{size: unknown, open: func() (*cursor, error) { return only, err }}
}

func (c codec) blame(err error) error { return fmt.Errorf("unpacking %s data: %w", c.name, err) }

// An unpacker names its codec in its errors.
type unpacker struct {
	plain io.Reader
	codec codec
}

func (u unpacker) Read(p []byte) (int, error) {
	n, err := u.plain.Read(p)
	if err != nil && !errors.Is(err, io.EOF) && !errors.Is(err, io.ErrUnexpectedEOF) {
		err = u.codec.blame(err)
	}
	return n, err
}
