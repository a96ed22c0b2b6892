package modem

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/coexistd/coexistd/iq"
	"github.com/coexistd/coexistd/sdr/iqfile"
	"github.com/coexistd/coexistd/units"
)

const (
	// keptSamples is the longest recording that is looped from memory. A longer one is read anew for each pass.
	keptSamples = 1 << 20
	// rateTolerance is the ratio of sample rates that still counts as equal.
	rateTolerance = 1.001
)

// recordingInlet loops a recording. Each pass is one message.
func recordingInlet(path string, rate units.Hertz, log *slog.Logger) (inlet, error) {
	var kept []complex64
	err := play(path, rate, func(samples []complex64) bool {
		kept = append(kept, samples...)
		return len(kept) <= keptSamples
	})
	if err != nil {
		return nil, err
	}
	if len(kept) > keptSamples {
		kept = nil
	}

	return func(ctx context.Context, to *intake) {
		send := func(samples []complex64) bool {
			for part := range slices.Chunk(samples, chunkSamples) {
				to.commit(copy(to.space(), iq.View(part).Data), midMessage)
			}
			return ctx.Err() == nil
		}
		for ctx.Err() == nil {
			if kept != nil {
				send(kept)
			} else if err := play(path, rate, send); err != nil {
				log.Error("the recording cannot be played; sending silence", "error", err)
				to.commit(0, streamEnd)
				return
			}
			to.commit(0, messageEnd)
		}
	}, nil
}

// play passes a recording's samples to use, until that returns false.
// A recording that does not state its rate is taken to have the radio's.
func play(path string, rate units.Hertz, use func([]complex64) bool) (err error) {
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return fmt.Errorf(`%s is not a plain file, so it cannot be looped; for a FIFO, write "fifo:"`, path)
	}
	r, err := iqfile.Open(path, iqfile.Hints{})
	if errors.Is(err, iqfile.ErrUnknownRate) {
		r, err = iqfile.Open(path, iqfile.Hints{Rate: rate})
	}
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, r.Close()) }()
	if recorded := r.Info().Rate; max(recorded/rate, rate/recorded) > rateTolerance {
		return fmt.Errorf("%s was recorded at %v, but the radio runs at %v; resample it, or change the sample rate", path, recorded, rate)
	}

	buffer := make([]complex64, chunkSamples)
	for empty := true; ; empty = false {
		block, err := r.Read(len(buffer))
		switch {
		case errors.Is(err, io.EOF) && empty:
			return fmt.Errorf("%s: %w", path, iqfile.ErrEmpty)
		case errors.Is(err, io.EOF):
			return nil
		case err != nil || !use(iq.Decode(buffer, block)):
			return err
		}
	}
}

// serveFile writes raw cf32 to a new file.
func (s *Sink) serveFile(path string) error {
	file, err := createBeside(path)
	if err != nil {
		return err
	}
	if file.Name() != path {
		s.log.Warn("the sink's file exists and is left alone", "writing", file.Name())
	}
	t := s.attach()
	s.serve = func() {
		// A disk gets all the time that it needs for the last samples.
		if err := errors.Join(s.pour(context.Background(), t, file), file.Close()); err != nil {
			s.log.Error("the sink's file cannot be written; samples are dropped from here on", "error", err)
		}
	}
	return nil
}

// createBeside creates rx.cf32, or failing that rx.1.cf32, and so on. Refusing
// instead would make every reload and every restart of the daemon fail.
func createBeside(path string) (*os.File, error) {
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return nil, fmt.Errorf(`%s exists and is not a plain file; for a FIFO, write "fifo:"`, path)
	}
	extension := filepath.Ext(path)
	for n, name := 1, path; ; n++ {
		file, err := os.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
		if !errors.Is(err, fs.ErrExist) {
			return file, err
		}
		name = fmt.Sprintf("%s.%d%s", strings.TrimSuffix(path, extension), n, extension)
	}
}
