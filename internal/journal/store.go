package journal

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"

	"github.com/coexistd/coexistd/internal/status"
)

const (
	// segmentName holds the ID of the file's first entry, so names sort by age
	// whatever the wall clock does.
	segmentName = "journal-%012d.jsonl"
	lockName    = "journal.lock"
	// segmentsPerQuota makes each rotation give up an eighth of the history.
	segmentsPerQuota = 8
)

// A segment is one of the journal's files.
type segment struct {
	path    string
	firstID uint64
	size    int64
}

// listSegments returns the journal's files, oldest first, and no others.
func listSegments(dir string) ([]segment, error) {
	files, err := os.ReadDir(dir)
	var segments []segment
	for _, file := range files {
		s := segment{path: filepath.Join(dir, file.Name())}
		if _, err := fmt.Sscanf(file.Name(), segmentName, &s.firstID); err != nil || file.Name() != fmt.Sprintf(segmentName, s.firstID) {
			continue
		}
		if info, err := file.Info(); err == nil {
			s.size = info.Size()
			segments = append(segments, s)
		}
	}
	return segments, err
}

// A store appends to the files. Decisions are rare, so it looks at the folder
// anew for each: that one path covers a restart, a failed write, files that an
// operator removed, and other daemons that share the folder.
type store struct {
	dir   string
	quota int64
	// left is the newest segment as we left it. While it is unchanged, nextID holds.
	left   segment
	nextID uint64
}

// locked runs do while no other daemon writes to the folder.
func (s *store) locked(do func() error) error {
	if err := os.MkdirAll(s.dir, 0o750); err != nil {
		return err
	}
	lock, err := os.OpenFile(filepath.Join(s.dir, lockName), os.O_RDWR|os.O_CREATE, 0o640)
	if err != nil {
		return err
	}
	if err = syscall.Flock(int(lock.Fd()), syscall.LOCK_EX); err == nil {
		err = do()
	}
	return errors.Join(err, lock.Close())
}

// append adds a decision, and with flush waits until it is on the disk.
func (s *store) append(d status.Decision, flush bool) error {
	entry, inputsErr := newEntry(d)
	return errors.Join(inputsErr, s.locked(func() error {
		segments, err := s.survey()
		if err != nil {
			return err
		}
		entry.ID = s.nextID
		line, err := entry.line(min(s.quota/2, maxLine))
		if err != nil {
			return err
		}
		target, err := s.makeRoom(segments, int64(len(line)))
		if err != nil {
			return err
		}
		return s.write(target, line, flush)
	}))
}

// survey lists the segments, and brings nextID up to date.
func (s *store) survey() ([]segment, error) {
	segments, err := listSegments(s.dir)
	if err != nil || len(segments) == 0 {
		s.nextID = max(s.nextID, 1)
		return nil, err
	}
	newest := &segments[len(segments)-1]
	if *newest == s.left {
		return segments, nil
	}
	lines, err := newest.repair()
	if err == nil {
		// Counting needs no understanding of the lines, which may be damaged or a later release's.
		s.left, s.nextID = *newest, newest.firstID+lines
	}
	return segments, err
}

// repair cuts off a torn last line, and returns the number of whole ones.
func (s *segment) repair() (lines uint64, err error) {
	file, err := os.Open(s.path)
	if err != nil {
		return 0, err
	}
	defer file.Close() //nolint:errcheck // only read

	var whole int64
	for r := bufio.NewReader(io.LimitReader(file, s.size)); ; lines++ {
		_, size, err := nextLine(r)
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return 0, err
		}
		whole += size
	}
	if whole == s.size {
		return lines, nil
	}
	s.size = whole
	return lines, os.Truncate(s.path, whole)
}

// makeRoom removes the oldest segments until size more bytes fit, and returns the one to write to.
func (s *store) makeRoom(segments []segment, size int64) (segment, error) {
	target := segment{path: filepath.Join(s.dir, fmt.Sprintf(segmentName, s.nextID)), firstID: s.nextID}
	if last := len(segments) - 1; last >= 0 && segments[last].size+size <= s.quota/segmentsPerQuota {
		target, segments = segments[last], segments[:last]
	}
	total := target.size + size
	for _, old := range segments {
		total += old.size
	}
	for ; total > s.quota && len(segments) > 0; segments = segments[1:] {
		if err := os.Remove(segments[0].path); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return segment{}, err
		}
		total -= segments[0].size
	}
	return target, nil
}

// write leaves part of a line behind if it fails, which the next survey repairs.
func (s *store) write(target segment, line []byte, flush bool) error {
	file, err := os.OpenFile(target.path, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o640)
	if err != nil {
		return err
	}
	if _, err = file.Write(line); err == nil {
		target.size += int64(len(line))
		s.left, s.nextID = target, s.nextID+1
		if flush {
			err = file.Sync()
		}
	}
	return errors.Join(err, file.Close())
}
