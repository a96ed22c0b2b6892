package modem

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"syscall"
)

// makeFIFO creates a FIFO, unless there is one.
func makeFIFO(path string) error {
	if err := syscall.Mkfifo(path, 0o660); err != nil && !errors.Is(err, fs.ErrExist) {
		return &fs.PathError{Op: "mkfifo", Path: path, Err: err}
	}
	info, err := os.Stat(path)
	if err == nil && info.Mode().Type() != fs.ModeNamedPipe {
		return fmt.Errorf("%s exists and is not a FIFO; a program that starts before the FIFO is made leaves a plain file", path)
	}
	return err
}

// openFIFO opens one end without waiting for the other.
func openFIFO(path string, mode int) (*os.File, error) {
	if err := makeFIFO(path); err != nil {
		return nil, err
	}
	return os.OpenFile(path, mode|syscall.O_NONBLOCK, 0)
}

// fifoInlet keeps the reading end open, so that writers may come and go.
func fifoInlet(path string, log *slog.Logger) (inlet, error) {
	file, err := openFIFO(path, os.O_RDONLY)
	if err != nil {
		return nil, err
	}
	return func(ctx context.Context, to *intake) {
		defer closeWith(ctx, file)()
		if err := readWriters(file, to); ctx.Err() == nil {
			log.Error("the FIFO cannot be read; sending silence", "error", err)
		}
	}, nil
}

// readWriters reads one writer's stream after another. Without a writer, a FIFO
// reads as ended at once, which File.Read cannot wait on; the poller can.
func readWriters(file *os.File, to *intake) error {
	raw, err := file.SyscallConn()
	if err != nil {
		return err
	}
	for flowing := false; ; {
		var n int
		var readErr error
		err := raw.Read(func(fd uintptr) (done bool) {
			n, readErr = syscall.Read(int(fd), to.space())
			return !errors.Is(readErr, syscall.EAGAIN) && (n != 0 || flowing)
		})
		if err := errors.Join(err, readErr); err != nil {
			return err
		}
		if flowing = n > 0; flowing {
			to.commit(n, lull)
		} else {
			to.commit(0, streamEnd)
		}
	}
}

// serveFIFO writes to one reader after another. Closing in between empties the
// pipe, so that each starts on a whole sample, and a fresh one.
func (s *Sink) serveFIFO(path string) error {
	if err := makeFIFO(path); err != nil {
		return err
	}
	s.serve = func() {
		for again := true; again; again = pause(s.Context()) {
			file, err := openFIFO(path, os.O_WRONLY)
			switch {
			case err == nil:
				hangUp := closeWith(s.cutOff, file)
				s.servePeer(s.cutOff, file)
				hangUp()
			case !errors.Is(err, syscall.ENXIO): // which says that there is no reader
				s.warnings.Error("the FIFO cannot be written", "error", err)
			}
		}
	}
	return nil
}
