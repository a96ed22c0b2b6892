package main

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"os"
	"strings"

	"github.com/coexistd/coexistd/config"
	"github.com/coexistd/coexistd/daemon"
	"github.com/coexistd/coexistd/sdr"
	"github.com/coexistd/coexistd/sdr/iqfile"
	"github.com/coexistd/coexistd/units"
)

type radioCommands struct {
	Scan      scanCommand      `cmd:"" help:"Sweep a range, and show each channel's temperature and occupancy."`
	Record    recordCommand    `cmd:"" help:"Record a radio's samples as SigMF."`
	Calibrate calibrateCommand `cmd:"" help:"Measure a radio, so that its powers are true dBm."`
}

// radioFlags choose a radio for the tools that drive one themselves. They override the config.
type radioFlags struct {
	Config     string            `help:"Take the radio from this daemon config." placeholder:"FILE" group:"Radio"`
	Device     string            `help:"SoapySDR arguments such as driver=hackrf, \"sim\", or the path of a recording." placeholder:"ARGS" group:"Radio"`
	Rate       units.Hertz       `help:"Sample rate (default: 10 MHz)." placeholder:"RATE" group:"Radio"`
	Bandwidth  units.Hertz       `help:"Least width of the analogue filter." placeholder:"WIDTH" group:"Radio"`
	RXGain     *units.Decibel    `name:"rx-gain" help:"Overall receive gain." placeholder:"GAIN" xor:"gain" group:"Radio"`
	RXElements map[string]string `name:"rx-elements" help:"Receive gain by element, as in LNA=16dB,VGA=20dB." mapsep:"," placeholder:"NAME=GAIN" xor:"gain" group:"Radio"`
	RXAntenna  string            `name:"rx-antenna" help:"Receive port." placeholder:"NAME" group:"Radio"`
}

// load returns the config with the flags applied. Without --config, it has only a radio.
func (f radioFlags) load() (cfg *config.Config, err error) {
	cfg = &config.Config{}
	if f.Config != "" {
		if cfg, err = config.Load(f.Config); err != nil {
			return nil, err
		}
	}
	cfg.Radio = cmp.Or(cfg.Radio, &config.Radio{})
	r := cfg.Radio
	if f.Device != "" {
		if r.Device, err = parseDeviceFlag(f.Device); err != nil {
			return nil, err
		}
	}
	if r.Device == "" {
		return nil, errors.New(`name a radio with --device, or with a --config that has one; "coexistd devices" lists them`)
	}
	if f.Rate < 0 || f.Bandwidth < 0 {
		return nil, errors.New("--rate and --bandwidth must be above zero")
	}
	r.SampleRate, r.Bandwidth, r.RXAntenna = cmp.Or(f.Rate, r.SampleRate), cmp.Or(f.Bandwidth, r.Bandwidth), cmp.Or(f.RXAntenna, r.RXAntenna)
	if !replays(cfg) {
		r.SampleRate = cmp.Or(r.SampleRate, 10*units.MHz)
	}
	if f.setsGain() {
		r.RXGain, r.RXElements = f.RXGain, map[string]units.Decibel{}
	}
	for name, text := range f.RXElements {
		if r.RXElements[strings.TrimSpace(name)], err = units.ParseDecibel(text); err != nil {
			return nil, fmt.Errorf("--rx-elements: %s: %w", name, err)
		}
	}
	return cfg, nil
}

// parseDeviceFlag also takes a bare word for a recording's name if there is one, as "coexistd record" leaves it.
func parseDeviceFlag(written string) (string, error) {
	device, err := config.ParseDevice(written)
	if err == nil {
		return device, nil
	}
	for _, path := range []string{written, written + ".sigmf-meta"} {
		if _, missing := os.Stat(path); missing == nil {
			return config.ParseDevice("./" + written)
		}
	}
	return "", fmt.Errorf("--device: %w", err)
}

func (f radioFlags) setsGain() bool { return f.RXGain != nil || len(f.RXElements) > 0 }

// replays reports whether the config's radio is a recording.
func replays(cfg *config.Config) bool {
	_, recorded := cfg.Radio.Recording()
	return recorded
}

// openReceiver opens the config's radio, without its transmitter, and warns of settings that it did not take.
func openReceiver(cfg *config.Config, con *console) (sdr.Device, error) {
	configured, err := daemon.RadioOf(cfg, con.log)
	if err != nil {
		return nil, err
	}
	asked := configured.Settings
	radio, err := configured.Open(asked)
	if err != nil {
		return nil, err
	}
	info := radio.Info()
	if replay, ok := radio.(iqfile.Replay); ok && len(replay.Recording().Guessed) > 0 {
		fmt.Fprintf(con.err, "Guessed from the file's name: %s.\n", describeGuesses(replay.Recording()))
	}
	if asked.SampleRate != 0 && math.Abs(float64(info.SampleRate-asked.SampleRate)) >= 1 {
		con.warn("the sample rate is %v, not the %v that was asked for", info.SampleRate, asked.SampleRate)
	}
	if asked.RXGain != nil && !replays(cfg) && math.Abs(float64(info.RXGain-*asked.RXGain)) >= 0.01 {
		con.warn("the receive gain is %v, not the %v that was asked for", info.RXGain, *asked.RXGain)
	}
	if replay, ok := radio.(iqfile.Replay); ok {
		return reportedReplay{replay, con}, nil
	}
	return radio, nil
}

// A reportedReplay tells of its recording's flaws when it is closed, as some show only in the samples.
type reportedReplay struct {
	iqfile.Replay
	con *console
}

func (r reportedReplay) Close() error {
	for _, warning := range r.Warnings() {
		r.con.warn("%s", warning)
	}
	return r.Replay.Close()
}

// describeGuesses says what a recording's name has supplied.
func describeGuesses(info iqfile.Info) string {
	values := map[string]string{"format": info.Datatype, "sample rate": info.Rate.String(), "center": info.Center.String()}
	var guesses []string
	for _, what := range info.Guessed {
		guesses = append(guesses, what+" "+values[what])
	}
	return strings.Join(guesses, ", ")
}
