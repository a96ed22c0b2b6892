// Package selftest owns the measurements that show whether a real radio behaves
// as the daemon assumes. It uses the radio only through sdr.Device, as the daemon does.
package selftest

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/coexistd/coexistd/sdr"
	"github.com/coexistd/coexistd/units"
)

// A Plan says which radio to test, and where.
type Plan struct {
	Open     func(sdr.Settings) (sdr.Device, error)
	Settings sdr.Settings
	Clock    sdr.Clock
	// Centers are where to listen. The first is home. If there are none, the radio's range decides.
	Centers []units.Hertz
	// NoiseCeiling is the level above which the daemon takes a floor for a signal.
	NoiseCeiling units.DBFS
	// Transmit is nil unless the transmitter is to be tested too.
	Transmit *Transmit
	// Patience is how long a step may take before the driver counts as hung.
	Patience time.Duration
	// Progress is told the name of each step as it begins.
	Progress func(step string)
}

// A session is one run of a Plan.
type session struct {
	Plan
	ctx   context.Context
	radio sdr.Device
	info  sdr.Info
	// levels are those of the Centers.
	levels []levels
	// listening is how long Listen takes where it need not tune.
	listening time.Duration
	// gain is what the transmitter is tested at.
	gain units.Decibel
}

type step struct {
	name string
	run  func() ([]Check, error)
}

var errHung = errors.New("a driver call has not returned")

// Run tests the radio. What goes wrong with an open radio is a finding, and part
// of the Report. The error is for a test that could not begin, or was stopped.
func Run(ctx context.Context, plan Plan) (*Report, error) {
	s := &session{Plan: plan, ctx: ctx}
	s.Settings.Transmit = plan.Transmit != nil
	var err error
	if s.radio, err = s.Open(s.Settings); err != nil {
		return nil, err
	}
	s.info = s.radio.Info()
	steps, err := s.steps()
	if err != nil {
		return nil, errors.Join(err, s.radio.Close())
	}
	report := newReport(s.info)
	for _, step := range steps {
		if err = s.take(step, report); err != nil {
			break
		}
	}
	if !errors.Is(err, errHung) {
		_ = s.take(step{"close", func() ([]Check, error) { return nil, s.radio.Close() }}, report) // it is in the report
	}
	return report, ctx.Err()
}

func (s *session) steps() ([]step, error) {
	if len(s.Centers) == 0 {
		s.Centers = usualCenters(s.info.Tuning)
	}
	for _, center := range s.Centers {
		if !(center >= s.info.Tuning.Low() && center <= s.info.Tuning.High()) {
			return nil, fmt.Errorf("cannot listen at %v: the radio tunes from %v to %v", center, s.info.Tuning.Low(), s.info.Tuning.High())
		}
	}
	steps := []step{
		{"noise", s.noise}, {"restart", s.restart}, {"retune", s.retune},
		{"stale samples", s.backlog}, {"old channel", s.oldChannel}, {"overflows", s.overflows}, {"sample rate", s.sampleRate},
	}
	if s.Transmit == nil {
		return steps, nil
	}
	return append(steps, step{"burst", s.bursts}, step{"own tail", s.tail}), s.consent()
}

// usualCenters returns Wi-Fi channels 6 and 11, or else a pair as far apart that the radio can reach.
func usualCenters(tuning units.Band) []units.Hertz {
	const apart = 25 * units.MHz
	for _, home := range []units.Hertz{2437 * units.MHz, 902 * units.MHz, tuning.Center} {
		if home >= tuning.Low() && home+apart <= tuning.High() {
			return []units.Hertz{home, home + apart}
		}
	}
	return []units.Hertz{tuning.Center}
}

// take runs a step, and adds what it found to the report. A call that hangs keeps the radio for good.
func (s *session) take(st step, report *Report) error {
	if s.Progress != nil {
		s.Progress(st.name)
	}
	type outcome struct {
		checks []Check
		err    error
	}
	done := make(chan outcome, 1)
	go func() {
		checks, err := st.run()
		done <- outcome{checks, err}
	}()
	var got outcome
	select {
	case got = <-done:
	case <-time.After(s.Patience):
		got.err = fmt.Errorf("%w in %v: unplug the radio", errHung, s.Patience)
	}
	if got.err != nil {
		got.checks = append(got.checks, Check{Name: st.name, Result: Fail, Note: got.err.Error()})
	}
	report.add(got.checks)
	return got.err
}

// timed returns how long a call takes.
func (s *session) timed(call func() error) (time.Duration, error) {
	began := s.Clock.Now()
	err := call()
	return s.Clock.Now() - began, err
}
