package modem

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/coexistd/coexistd/config"
	"github.com/coexistd/coexistd/internal/datatype"
)

// CheckSource finds what would keep cfg's source from being opened. It creates nothing.
func CheckSource(cfg *config.Config) error {
	source, rate := cfg.Transmit.Source, cfg.Radio.SampleRate
	switch {
	case rate <= 0:
		return errors.New("a modem needs radio.sample_rate")
	case source.Kind != config.File:
		return checkPlace(source, cfg.Storage.Dir)
	}
	played := 0
	return play(source.Address, rate, func(samples []complex64) bool {
		played += len(samples)
		return played <= keptSamples
	})
}

// CheckSink is CheckSource for the sink. It warns of a file that would be misread.
func CheckSink(cfg *config.Config) (warning string, err error) {
	sink := cfg.Receive.Sink
	if named, err := datatype.Parse(filepath.Ext(sink.Address)); err == nil && sink.Kind == config.File && named.SigMF != "cf32_le" {
		warning = fmt.Sprintf("%s will hold raw cf32, and its extension says otherwise: end it in .cf32", sink.Address)
	}
	return warning, checkPlace(sink, cfg.Storage.Dir)
}

// checkPlace is for a file or FIFO that the daemon creates. It also creates its storage folder.
func checkPlace(at config.Endpoint, storage string) error {
	if at.Kind != config.File && at.Kind != config.FIFO {
		return nil
	}
	folder := filepath.Dir(at.Address)
	switch info, err := os.Stat(at.Address); {
	case errors.Is(err, fs.ErrNotExist):
		if _, err := os.Stat(folder); err != nil && folder != storage {
			return fmt.Errorf("there is no folder %s", folder)
		}
	case err != nil:
		return err
	case at.Kind == config.FIFO && info.Mode().Type() != fs.ModeNamedPipe:
		return fmt.Errorf("%s exists and is not a FIFO; a program that starts before the FIFO is made leaves a plain file", at.Address)
	case at.Kind == config.File && !info.Mode().IsRegular():
		return fmt.Errorf(`%s exists and is not a plain file; for a FIFO, write "fifo:"`, at.Address)
	}
	return nil
}
