package iqfile

import (
	"bufio"
	"errors"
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
	// at is nil unless the input is a plain file.
	at io.ReaderAt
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
			return sectionInput(file, start, size), nil
		}
	}
	// A pipe may claim that it can seek.
	only := newCursor(struct{ io.Reader }{r})
	return input{size: unknown, open: func() (*cursor, error) { return only, nil }}, nil
}

func sectionInput(file io.ReaderAt, start, size int64) input {
	open := func() (*cursor, error) { return newCursor(io.NewSectionReader(file, start, size)), nil }
	return input{size: size, rewinds: true, open: open, at: io.NewSectionReader(file, start, size)}
}

// headSize is enough to tell the container.
const headSize = 512

// head returns the first bytes, and consumes none.
func (in input) head() ([]byte, error) {
	c, err := in.open()
	if err != nil {
		return nil, err
	}
	return c.peek(headSize)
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
