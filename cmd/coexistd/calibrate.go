package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os/signal"
	"slices"
	"syscall"

	"github.com/coexistd/coexistd/config"
	"github.com/coexistd/coexistd/daemon"
	"github.com/coexistd/coexistd/internal/calibrate"
	"github.com/coexistd/coexistd/sensing"
	"github.com/coexistd/coexistd/units"
)

type calibrateCommand struct {
	RX calibrateRXCommand `cmd:"" name:"rx" help:"Measure the receiver, with a terminator and a source of known power."`
	TX calibrateTXCommand `cmd:"" name:"tx" help:"Measure the transmitter, with a power meter or an attenuated loopback."`
}

type calibrateFlags struct {
	radioFlags
	File        string        `arg:"" optional:"" help:"The table to write or add to (default: the config's calibration.file)."`
	Center      []units.Hertz `help:"A frequency to measure at; may be repeated (default: the config's channels)." placeholder:"FREQ" sep:"none"`
	Attenuation units.Decibel `help:"Loss between the radio and the instrument, cables included." default:"0dB"`
}

var errRecordingIsNoRadio = errors.New(`a recording is not a radio: give SoapySDR arguments, such as "driver=hackrf"`)

// attended also ends with a closed terminal or pipe, or Ctrl-Z, which must not leave a keyed radio unattended.
func attended(ctx context.Context) (context.Context, context.CancelFunc) {
	return signal.NotifyContext(ctx, syscall.SIGHUP, syscall.SIGQUIT, syscall.SIGPIPE, syscall.SIGTSTP)
}

// run guides the user through one measurement.
func (f calibrateFlags) run(ctx context.Context, con *console, measure func(context.Context, *config.Config, *calibrate.Session) error) error {
	cfg, err := f.load()
	if err != nil {
		return err
	}
	path := cmp.Or(f.File, cfg.Calibration.File)
	switch {
	case path == "":
		return errors.New("name the file for the table, such as hackrf.toml")
	case replays(cfg):
		return errRecordingIsNoRadio
	}
	radio, err := daemon.RadioOf(cfg, con.log)
	if err != nil {
		return err
	}
	ctx, stop := attended(ctx)
	defer stop()
	session := &calibrate.Session{Open: radio.Open, Settings: radio.Settings, Operator: calibrate.NewTerminal(ctx, con.in, con.err), Path: path}
	if err = measure(ctx, cfg, session); errors.Is(err, context.Canceled) {
		return fmt.Errorf("stopped; the points that were finished are kept: %w", err)
	} else if err != nil {
		return err
	}
	fmt.Fprintf(con.err, "Saved %s. Name it as file under [calibration] in the daemon's config.\n", path)
	return nil
}

type calibrateRXCommand struct {
	calibrateFlags
	Gain      []units.Decibel `help:"A receive gain to measure at; may be repeated (default: the one in use, and 10 dB either side)." placeholder:"GAIN" sep:"none"`
	Source    *units.DBm      `help:"The power of a source that cannot be adjusted." placeholder:"POWER" xor:"source"`
	NoiseOnly bool            `help:"Measure only the noise floor, which needs no source." xor:"source"`
}

func (c *calibrateRXCommand) Run(ctx context.Context, con *console) error {
	return c.run(ctx, con, func(ctx context.Context, cfg *config.Config, session *calibrate.Session) error {
		return session.Receive(ctx, calibrate.RX{Centers: c.centers(cfg), Gains: c.Gain, Source: c.Source, Attenuation: c.Attenuation, NoiseOnly: c.NoiseOnly})
	})
}

// centers returns those asked for, or where the daemon will tune, or else enough for the 2.4 GHz band.
func (c *calibrateRXCommand) centers(cfg *config.Config) (centers []units.Hertz) {
	for _, ch := range cfg.Zone.Channels {
		centers = append(centers, ch.Band.Center)
		for _, hop := range sensing.Hops(ch.Band, cfg.Radio.SampleRate) {
			centers = append(centers, hop.Center)
		}
	}
	if len(c.Center) > 0 {
		centers = c.Center
	} else if len(centers) == 0 {
		centers = []units.Hertz{2400 * units.MHz, 2430 * units.MHz, 2460 * units.MHz, 2490 * units.MHz}
	}
	slices.Sort(centers)
	return slices.Compact(centers)
}

type calibrateTXCommand struct {
	calibrateFlags
	MaxPower  *units.DBm    `help:"The most that the radio may send (default: the config's max_power)." placeholder:"POWER"`
	Level     *units.DBFS   `help:"The tone's digital level (default: the config's, or -12 dBFS)." placeholder:"LEVEL"`
	Step      units.Decibel `help:"Widest spacing of the measured gains." default:"6dB"`
	Loopback  bool          `help:"Measure with the radio's own calibrated receiver, in place of a meter."`
	TXAntenna string        `name:"tx-antenna" help:"Transmit port." placeholder:"NAME" group:"Radio"`
}

func (c *calibrateTXCommand) Run(ctx context.Context, con *console) error {
	return c.run(ctx, con, func(ctx context.Context, cfg *config.Config, session *calibrate.Session) error {
		tx := calibrate.TX{Level: -12, Margin: 6, Step: c.Step, Attenuation: c.Attenuation, Loopback: c.Loopback}
		if c.Config != "" {
			if err := c.permit(cfg, &tx); err != nil {
				return err
			}
		} else if c.MaxPower == nil || len(c.Center) == 0 {
			return errors.New("say where and how loud the radio may transmit: give --center and --max-power, or --config")
		}
		if len(tx.Bands) == 0 {
			for _, center := range c.Center {
				tx.Bands = append(tx.Bands, units.Band{Center: center})
			}
		}
		tx.MaxPower, tx.Level = *cmp.Or(c.MaxPower, &tx.MaxPower), *cmp.Or(c.Level, &tx.Level)
		session.Settings.TXAntenna = cmp.Or(c.TXAntenna, session.Settings.TXAntenna)
		return session.Transmit(ctx, tx)
	})
}

// permit takes the config's limits, which flags may narrow but not widen.
func (c *calibrateTXCommand) permit(cfg *config.Config, tx *calibrate.TX) error {
	if !cfg.Transmit.Enabled {
		return fmt.Errorf("%s does not enable transmitting", c.Config)
	}
	tx.Level, tx.MaxPower, tx.Margin = cfg.Transmit.Level, cfg.Transmit.MaxPower, cfg.Calibration.Margin
	if c.MaxPower != nil && *c.MaxPower > tx.MaxPower {
		return fmt.Errorf("--max-power %v is above the config's max_power of %v", *c.MaxPower, tx.MaxPower)
	}
	for _, center := range c.Center {
		if !slices.ContainsFunc(cfg.Zone.Channels, func(ch config.Channel) bool { return ch.Band.Center == center }) {
			return fmt.Errorf("--center %v is not that of a channel in the config", center)
		}
	}
	for _, ch := range cfg.Zone.Channels {
		if len(c.Center) == 0 || slices.Contains(c.Center, ch.Band.Center) {
			tx.Bands = append(tx.Bands, ch.Band)
		}
	}
	return nil
}
