// Package calibrate owns the measurements behind an sdr.Calibration, and the
// guidance that keeps the equipment safe while a person makes them.
package calibrate

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/coexistd/coexistd/sdr"
	"github.com/coexistd/coexistd/units"
)

// safeInput is the most that is ever put into a receiver. A HackRF is rated for
// -5 dBm, and a USRP B2xx for -15 dBm.
const safeInput units.DBm = -20

// An Operator is the person at the bench.
type Operator interface {
	// Tell passes on a result or an instruction that needs no answer.
	Tell(text string)
	// Prepare returns once the bench is set up as the step says.
	Prepare(ctx context.Context, step Step) error
	// Confirm asks a question, which only a clear yes answers with true.
	Confirm(ctx context.Context, question string) (bool, error)
	// Meter returns the power meter's reading if the operator has given one. It
	// must not block, as the transmitter is being fed. A meter that shows nothing
	// but its own floor reads ErrTooWeak.
	Meter() (reading units.DBm, given bool, err error)
}

// ErrTooWeak reports a signal that is too weak to measure.
var ErrTooWeak = errors.New("the signal is too weak to measure")

// A Step is a change to the bench.
type Step struct {
	Text string
	// Tone is the frequency that the source must send, or zero if the input
	// must be terminated. Power is the source's setting.
	Tone  units.Hertz
	Power units.DBm
}

// A Session measures one radio, and keeps the results in one file.
type Session struct {
	// Open opens the radio. Its receive gain is fixed while it is open, so it is opened many times.
	Open     func(sdr.Settings) (sdr.Device, error)
	Settings sdr.Settings
	Operator Operator
	// Path is the table's file. One that exists must be this radio's, and keeps
	// the points that are not measured again. It is saved after each frequency,
	// so that stopping loses little.
	Path string

	info  sdr.Info
	table *sdr.Calibration
}

// begin finds out all that could go wrong with the file before anyone touches a cable.
func (s *Session) begin(info sdr.Info, centers []units.Hertz) error {
	if len(centers) == 0 {
		return errors.New("there is no frequency to calibrate at")
	}
	for _, center := range centers {
		if !(center >= info.Tuning.Low() && center <= info.Tuning.High()) {
			return fmt.Errorf("cannot calibrate at %v: the radio tunes from %v to %v", center, info.Tuning.Low(), info.Tuning.High())
		}
	}
	table, err := sdr.LoadCalibration(s.Path)
	if errors.Is(err, fs.ErrNotExist) {
		table, err = &sdr.Calibration{Driver: info.Driver, Serial: info.Serial, SampleRate: info.SampleRate}, nil
	}
	if err != nil {
		return err
	}
	// The table need not have the gains yet: they are about to be measured.
	identity := sdr.Calibration{Driver: table.Driver, Serial: table.Serial, SampleRate: table.SampleRate}
	if err := identity.Check(info); err != nil {
		return fmt.Errorf("%s: %w; name another file", s.Path, err)
	}
	probe, err := os.CreateTemp(filepath.Dir(s.Path), ".calibrate")
	if err != nil {
		return fmt.Errorf("%s could not be saved: %w", s.Path, errors.Unwrap(err))
	}
	s.info, s.table = info, table
	return errors.Join(probe.Close(), os.Remove(probe.Name()))
}

func (s *Session) save() error {
	s.table.Measured = time.Now()
	return s.table.Save(s.Path)
}

func (s *Session) tell(format string, args ...any) { s.Operator.Tell(fmt.Sprintf(format, args...)) }

// withRadio opens the radio for as long as use runs. Closing it mutes it.
func (s *Session) withRadio(settings sdr.Settings, use func(sdr.Device) error) (err error) {
	radio, err := s.Open(settings)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, radio.Close()) }()
	return use(radio)
}

// A fault is a measurement that went wrong at the bench, and that the operator can put right.
type fault struct{ error }

func (f fault) Unwrap() error { return f.error }

// attempt repeats a measurement that ends in a fault for as long as the operator
// wants, having been told what happens otherwise. It reports whether it was made.
func (s *Session) attempt(ctx context.Context, otherwise string, measure func() error) (bool, error) {
	for {
		err := measure()
		if _, curable := errors.AsType[fault](err); !curable {
			return err == nil, err
		}
		again, err := s.Operator.Confirm(ctx, fmt.Sprintf("Not measured: %v. Try again? Otherwise %s.", err, otherwise))
		if !again || err != nil {
			return false, err
		}
	}
}

// put adds a point to a table, in place of any at the same center and gain.
func put[L units.DBm | units.DBFS](table *[]sdr.CalibrationPoint[L], center units.Hertz, gain units.Decibel, level L) {
	*table = slices.DeleteFunc(*table, func(p sdr.CalibrationPoint[L]) bool {
		return sameCenter(p.Center, center) && max(p.Gain-gain, gain-p.Gain) < 0.01
	})
	*table = append(*table, sdr.CalibrationPoint[L]{Center: center, Gain: gain, Level: level})
}

// sameCenter allows for the file's rounding to 1 Hz.
func sameCenter(a, b units.Hertz) bool { return max(a-b, b-a) < 1 }

// nominalTolerance is how far a radio may be from its model's figures without a question.
const nominalTolerance units.Decibel = 10

// doubt asks about a result that is far from what was expected. Most are a
// forgotten attenuator or a slip of the finger.
func (s *Session) doubt(ctx context.Context, what string, got, expected units.DBm, tolerance units.Decibel) error {
	if max(got.Sub(expected), expected.Sub(got)) <= tolerance {
		return nil
	}
	keep, err := s.Operator.Confirm(ctx, fmt.Sprintf("That gives %s of %v, where about %v was expected. Check the cables and the attenuation. Is it right?", what, got, expected))
	if err == nil && !keep {
		err = fault{errors.New("the result was not believed")}
	}
	return err
}
