// Package radios owns the step from what a user names as a device to an open
// radio, for the daemon and the tools alike.
package radios

import (
	"errors"
	"fmt"
	"log/slog"

	"github.com/coexistd/coexistd/config"
	"github.com/coexistd/coexistd/sdr"
	"github.com/coexistd/coexistd/sdr/soapy"
	"github.com/coexistd/coexistd/sensing"
	"github.com/coexistd/coexistd/units"
)

// NearTuning is how far a B2xx tunes without calibrating itself again, which takes 50 ms or more.
const NearTuning = 100 * units.MHz

// ErrUnusable marks a failure to open that trying again cannot cure.
var ErrUnusable = soapy.ErrUnusable

// An Opener opens one radio, as often as it is closed again.
type Opener func(sdr.Settings) (sdr.Device, error)

// NewOpener returns the Opener of a configured radio.
func NewOpener(radio config.Radio, clock sdr.Clock, log *slog.Logger) (Opener, error) {
	switch path, isFile := radio.Recording(); {
	case radio.Simulated():
		_, open, err := Alone(radio.Sim, clock)
		return open, err
	case isFile:
		return func(sdr.Settings) (sdr.Device, error) { return incurable(replay(path, radio, clock)) }, nil
	default:
		return func(s sdr.Settings) (sdr.Device, error) { return soapy.Open(radio.Device, s, log) }, nil
	}
}

// incurable marks the failure of a back end that has nothing to wait for.
func incurable(device sdr.Device, err error) (sdr.Device, error) {
	if err != nil && !errors.Is(err, ErrUnusable) {
		return nil, fmt.Errorf("%w: %w", ErrUnusable, err)
	}
	return device, err
}

// Settings returns what a config asks of its radio, with the transmitter off.
func Settings(cfg *config.Config) sdr.Settings {
	r := cfg.Radio
	s := sdr.Settings{
		SampleRate: r.SampleRate, Bandwidth: r.Bandwidth,
		RXGain: r.RXGain, RXElements: r.RXElements, RXAntenna: r.RXAntenna, TXAntenna: r.TXAntenna,
		StreamArgs: r.StreamArgs,
	}
	if r.Bandwidth == 0 {
		for _, ch := range cfg.Zone.Channels {
			s.Bandwidth = max(s.Bandwidth, min(ch.Band.Width, r.SampleRate))
		}
	}
	return s
}

// Detector returns what a config asks of the detector behind a radio.
func Detector(s config.Sensing, rate units.Hertz) (c sensing.Config, err error) {
	c = sensing.Config{
		SampleRate: rate, FFTSize: s.FFTSize,
		FalseAlarm: s.FalseAlarm, NoiseUncertainty: s.NoiseUncertainty, NoiseCeiling: s.NoiseCeiling,
	}
	if s.Window != "" {
		c.Window, err = sensing.ParseWindow(s.Window)
	}
	return c, err
}
