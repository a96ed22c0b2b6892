// Package soapy owns radios that are driven through SoapySDR. It loads
// libSoapySDR when a radio is first asked for, and hides each driver's quirks
// behind sdr.Device. Of a radio that it does not know, it assumes little. Its
// devices are also sdr.DeadlineWriters and sdr.PowerDowners.
//
// Radios are named by SoapySDR arguments, such as "driver=hackrf" or
// "driver=uhd,serial=31E9A2B". Without a driver, SoapySDR asks every module,
// and some of those search the network.
package soapy

import (
	"errors"
	"fmt"
	"log/slog"

	"github.com/coexistd/coexistd/sdr"
	"github.com/coexistd/coexistd/units"
)

// ErrUnusable matches the errors that trying again cannot cure: a missing
// library or module, or a setting that the radio does not have. The errors of
// an absent, busy or failing radio do not match it.
var ErrUnusable = errors.New("the radio cannot be used as configured")

type unusableError struct{ error }

func (unusableError) Is(target error) bool { return target == ErrUnusable }

// unusablef returns an error that matches ErrUnusable without repeating its words.
func unusablef(format string, args ...any) error { return unusableError{fmt.Errorf(format, args...)} }

// Open opens the first radio that matches args. What its driver says goes to
// log, which may be nil.
//
// A driver call that hangs cannot be interrupted, and blocks the method that
// made it. The transmitter then runs dry within three times Timing.Lead.
func Open(args string, s sdr.Settings, log *slog.Logger) (sdr.Device, error) {
	device, err := open(args, s, orDiscard(log))
	if err != nil {
		return nil, fmt.Errorf("open radio %q: %w", args, err)
	}
	return device, nil
}

// Silence opens and closes the first radio that matches args. That stops a
// HackRF which a killed process has left transmitting, and others' carriers.
func Silence(args string, log *slog.Logger) error {
	if err := silence(args, orDiscard(log)); err != nil {
		return fmt.Errorf("silence radio %q: %w", args, err)
	}
	return nil
}

// List describes every radio that matches args, opening each for a moment.
// Finding none is an error only if the driver is not installed.
func List(args string, log *slog.Logger) ([]Radio, error) { return list(args, orDiscard(log)) }

func orDiscard(log *slog.Logger) *slog.Logger {
	if log == nil {
		return slog.New(slog.DiscardHandler)
	}
	return log
}

// A Radio is what List found out about one radio.
type Radio struct {
	// Args select this radio in Open.
	Args   string `json:"args"`
	Driver string `json:"driver"`
	Label  string `json:"label"`
	Serial string `json:"serial,omitzero"`
	// Problem says why the radio could not be opened. The fields below are then empty.
	Problem string     `json:"problem,omitzero"`
	Duplex  sdr.Duplex `json:"duplex,omitzero"`
	RX      *Path      `json:"rx,omitzero"`
	TX      *Path      `json:"tx,omitzero"`
}

// A Path is what a radio's receiver or transmitter can do.
type Path struct {
	Tuning      []Range[units.Hertz] `json:"tuning_hz"`
	SampleRates []Range[units.Hertz] `json:"sample_rates_hz"`
	Filters     []Range[units.Hertz] `json:"filters_hz"`
	Gains       []Element            `json:"gains"`
	Antennas    []string             `json:"antennas"`
	// Format is the sample format that Open would stream.
	Format string `json:"format"`
}

// An Element is one gain stage.
type Element struct {
	Name  string               `json:"name"`
	Range Range[units.Decibel] `json:"range_db"`
}

// A Range is a span of settings, or a single one. Step is 0 where it is not known.
type Range[T units.Hertz | units.Decibel] struct {
	Min  T `json:"min"`
	Max  T `json:"max"`
	Step T `json:"step,omitzero"`
}

// String writes the span, without its step.
func (r Range[T]) String() string {
	if r.Min == r.Max {
		return fmt.Sprint(r.Min)
	}
	return fmt.Sprintf("%v to %v", r.Min, r.Max)
}
