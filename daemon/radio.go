package daemon

import (
	"cmp"
	"errors"
	"log/slog"

	"github.com/coexistd/coexistd/config"
	"github.com/coexistd/coexistd/daemon/internal/radios"
	"github.com/coexistd/coexistd/internal/clock"
	"github.com/coexistd/coexistd/sdr"
	"github.com/coexistd/coexistd/sensing"
)

// A Radio is a config's radio, for a program that drives it in the daemon's place.
type Radio struct {
	// Open opens it, as often as it is closed again.
	Open func(sdr.Settings) (sdr.Device, error)
	// Settings are those that the daemon would open it with, but for the transmitter, which is off.
	Settings sdr.Settings
	// Detector is how the daemon would sense with it. Its SampleRate is left for the open radio to give.
	Detector sensing.Config
}

// RadioOf returns the radio of a config, without opening it.
func RadioOf(cfg *config.Config, log *slog.Logger) (r Radio, err error) {
	if cfg.Radio == nil {
		return Radio{}, errors.New("the config has no [radio]")
	}
	if r.Detector, err = radios.Detector(cfg.Sensing, 0); err != nil {
		return Radio{}, err
	}
	r.Settings = radios.Settings(cfg)
	r.Open, err = radios.NewOpener(*cfg.Radio, clock.Real{}, cmp.Or(log, slog.Default()))
	return r, err
}
