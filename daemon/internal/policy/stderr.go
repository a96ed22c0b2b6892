package policy

import (
	"bufio"
	"io"
	"log/slog"
	"strings"
	"time"

	"github.com/coexistd/coexistd/internal/status"
)

// What a policy may put in the log: enough for a few tracebacks.
const (
	longestNote    = 1024 // bytes
	notesPerWindow = 100
	noteWindow     = 10 * time.Second
)

// A stderrLog logs the standard error of one process after another. It never
// holds a process up: what is too much is dropped.
type stderrLog struct {
	log   *slog.Logger
	since time.Time
	notes int // in this window
}

func (s *stderrLog) copy(stderr io.Reader) {
	lines := bufio.NewReaderSize(stderr, longestNote)
	for continued := false; ; {
		line, cut, err := lines.ReadLine()
		if err != nil {
			return
		}
		if !continued && len(line) > 0 {
			s.note(line)
		}
		continued = cut
	}
}

func (s *stderrLog) note(line []byte) {
	if time.Since(s.since) > noteWindow {
		s.since, s.notes = time.Now(), 0
	}
	if s.notes++; s.notes <= notesPerWindow {
		s.log.Info("the policy says", "text", status.PolicyNote(strings.ToValidUTF8(string(line), "\uFFFD")))
	} else if s.notes == notesPerWindow+1 {
		s.log.Warn("the policy says too much, and its next lines are dropped", "lines", notesPerWindow, "per", noteWindow)
	}
}
