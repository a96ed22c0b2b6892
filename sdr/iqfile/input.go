package iqfile

import (
	"bufio"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"os"
)

// unknown is the size of a stream whose end cannot be seen.
const unknown = -1

// An input is a source of bytes: a file, a pipe, or what is packed inside one.
type input struct {
	size int64
	// rewinds is set if each call of open starts anew. Otherwise it carries on.
	rewinds bool
	open    func() (*cursor, error)
}

// inputFrom uses the random access of a regular file, also on standard input.
func inputFrom(r io.Reader) (input, error) {
	if file, ok := r.(*os.File); ok {
		stat, err := file.Stat()
		if err != nil {
			return input{}, err
		}
		if stat.IsDir() {
			return input{}, errors.New("this is a directory, not a recording")
		}
		if start, err := file.Seek(0, io.SeekCurrent); err == nil && stat.Mode().IsRegular() {
			size := max(0, stat.Size()-start)
			return input{size, true, func() (*cursor, error) { return newCursor(io.NewSectionReader(file, start, size)), nil }}, nil
		}
	}
	// A pipe may claim that it can seek.
	only := newCursor(struct{ io.Reader }{r})
	return input{unknown, false, func() (*cursor, error) { return only, nil }}, nil
}

func (in input) gunzip() input {
	unpack := func() (*cursor, error) {
		packed, err := in.open()
		if err != nil {
			return nil, err
		}
		plain, err := gzip.NewReader(packed)
		if err != nil {
			return nil, fmt.Errorf("unpacking: %w", err)
		}
		return newCursor(plain), nil
	}
	if in.rewinds {
		return input{unknown, true, unpack}
	}
	only, err := unpack()
	return input{unknown, false, func() (*cursor, error) { return only, err }}
}

// head returns the first bytes, enough to tell the container, and consumes none.
func (in input) head() ([]byte, error) {
	c, err := in.open()
	if err != nil {
		return nil, err
	}
	return c.peek(512)
}

// A cursor reads an input forward, and skips without reading where it can.
type cursor struct {
	source   io.Reader
	buffer   *bufio.Reader
	position int64
}

func newCursor(source io.Reader) *cursor {
	return &cursor{source: source, buffer: bufio.NewReaderSize(source, 32<<10)}
}

func (c *cursor) Read(p []byte) (int, error) {
	n, err := c.buffer.Read(p)
	c.position += int64(n)
	return n, err
}

// Seek lets archive/tar skip entries. It only goes forward.
func (c *cursor) Seek(offset int64, whence int) (int64, error) {
	if whence != io.SeekCurrent || offset < 0 {
		return 0, errors.ErrUnsupported
	}
	err := c.skip(offset)
	return c.position, err
}

// peek returns the next n bytes, or fewer at the end.
func (c *cursor) peek(n int) ([]byte, error) {
	ahead, err := c.buffer.Peek(n)
	if ended(err) {
		err = nil
	}
	return ahead, err
}

// skip passes over n bytes. Passing the end is not an error; the next Read finds it.
func (c *cursor) skip(n int64) error {
	if file, ok := c.source.(*io.SectionReader); ok && n > int64(c.buffer.Buffered()) {
		c.position += min(n, file.Size()-c.position)
		c.buffer.Reset(file)
		_, err := file.Seek(c.position, io.SeekStart)
		return err
	}
	if _, err := io.CopyN(io.Discard, c, n); !ended(err) {
		return err
	}
	return nil
}

func ended(err error) bool { return errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) }

// toEnd is the length of a run that lasts as long as the input.
const toEnd = 1<<63 - 1

// A runReader joins the runs of samples that lie between a container's headers.
type runReader struct {
	from *cursor
	// next moves the cursor to the next run and returns its length, or io.EOF.
	next func() (int64, error)
	left int64
}

func (r *runReader) Read(p []byte) (n int, err error) {
	for r.left == 0 {
		if r.left, err = r.next(); err != nil {
			return 0, err
		}
	}
	n, err = r.from.Read(p[:min(int64(len(p)), r.left)])
	r.left -= int64(n)
	return n, err
}
