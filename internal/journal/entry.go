package journal

import (
	"bufio"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"iter"
	"os"

	"github.com/coexistd/coexistd/internal/status"
)

const (
	// version is that of an entry's format. New fields do not change it.
	version = 1
	// maxLine bounds an entry, for the sake of whoever reads it.
	maxLine = 64 << 20
)

// An Entry is one line of the journal.
type Entry struct {
	Version int `json:"version"`
	// ID counts the journal's entries from 1, across restarts.
	ID uint64 `json:"id"`
	status.Decision
	// Problem and Plan stand in for the Decision's, and stay as they were written,
	// so that listing entries never depends on what today's solver accepts. They
	// are empty if there was no room for them.
	Problem json.RawMessage `json:"problem,omitempty"`
	Plan    json.RawMessage `json:"plan,omitempty"`
}

// newEntry returns an entry even with an error, which is about its inputs.
func newEntry(d status.Decision) (Entry, error) {
	e := Entry{Version: version, Decision: d}
	var problemErr, planErr error
	if d.Problem != nil {
		e.Problem, problemErr = json.Marshal(d.Problem)
	}
	if d.Plan != nil {
		e.Plan, planErr = json.Marshal(d.Plan)
	}
	return e, errors.Join(problemErr, planErr)
}

// line encodes e in at most limit bytes, without its inputs if it must.
func (e Entry) line(limit int64) ([]byte, error) {
	for _, shed := range []func(){func() {}, func() { e.Problem = nil }, func() { e.Plan = nil }} {
		shed()
		line, err := json.Marshal(e)
		if err != nil || int64(len(line)) < limit {
			return append(line, '\n'), err
		}
	}
	return nil, fmt.Errorf("a decision about %d links does not fit: raise storage.journal", len(e.Changes))
}

// Read yields the entries in dir, oldest first, while a daemon may be writing.
// An error stands for one line or file that cannot be read, and more may follow
// it. A last line without its end is no error: it is being written, or never was.
func Read(dir string) iter.Seq2[Entry, error] {
	return func(yield func(Entry, error) bool) {
		segments, err := listSegments(dir)
		if err != nil {
			yield(Entry{}, err)
		}
		for _, segment := range segments {
			if !readSegment(segment.path, yield) {
				return
			}
		}
	}
}

func readSegment(path string, yield func(Entry, error) bool) (more bool) {
	file, err := os.Open(path)
	if err != nil {
		// One that has gone since the listing was rotated away.
		return errors.Is(err, fs.ErrNotExist) || yield(Entry{}, err)
	}
	defer file.Close() //nolint:errcheck // only read

	lines := bufio.NewReader(file)
	for number := 1; ; number++ {
		line, _, err := nextLine(lines)
		if err != nil {
			return errors.Is(err, io.EOF) || yield(Entry{}, err)
		}
		entry, err := parseEntry(line)
		if err != nil {
			err = fmt.Errorf("%s:%d: %w", path, number, err)
		}
		if !yield(entry, err) {
			return false
		}
	}
}

// nextLine returns a whole line and its size, or io.EOF if only part of one is
// left. A line over maxLine is passed over, and comes back cut short.
func nextLine(r *bufio.Reader) (line []byte, size int64, err error) {
	for {
		part, err := r.ReadSlice('\n')
		if size += int64(len(part)); size <= maxLine {
			line = append(line, part...)
		}
		if !errors.Is(err, bufio.ErrBufferFull) {
			return line, size, err
		}
	}
}

func parseEntry(line []byte) (Entry, error) {
	var e Entry
	// Past a field of the wrong type, Unmarshal still fills in the version.
	switch err := json.Unmarshal(line, &e); {
	case e.Version > version:
		return Entry{}, fmt.Errorf("the entry has version %d, and this release reads up to %d", e.Version, version)
	case err != nil:
		return Entry{}, fmt.Errorf("the entry is damaged: %w", err)
	case e.Version < 1:
		return Entry{}, errors.New("the line is not an entry: it has no version")
	}
	return e, nil
}
