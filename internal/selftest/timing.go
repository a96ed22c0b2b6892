package selftest

import (
	"errors"
	"fmt"
	"time"

	"github.com/coexistd/coexistd/units"
)

const (
	trials    = 15
	fewTrials = 5
	// idle is how long the receiver is left alone between looks, as during a burst.
	idle = 15 * time.Millisecond
	// longListen is what it takes to catch a Wi-Fi beacon.
	longListen = 105 * time.Millisecond
)

// look returns how long Listen took, and how long after its start the first sample was taken.
func (s *session) look(center units.Hertz) (listening, blind time.Duration, err error) {
	s.Clock.Sleep(idle)
	began := s.Clock.Now()
	if listening, err = s.timed(func() error { return s.radio.Listen(center) }); err != nil {
		return 0, 0, err
	}
	block, _, err := s.read(s.info.Timing.RXBlock)
	blind = s.Clock.Now() - began - s.info.SampleRate.Duration(max(block.Len(), s.info.Timing.RXBlock))
	return listening, blind, errors.Join(err, s.radio.Rest())
}

func (s *session) restart() ([]Check, error) {
	var listenings, blinds []time.Duration
	for range 1 + trials {
		listening, blind, err := s.look(s.Centers[0])
		if err != nil {
			return nil, err
		}
		listenings, blinds = append(listenings, listening), append(blinds, blind)
	}
	s.listening = quantile(listenings[1:], 0.5) // the first had to tune
	return []Check{duration("restart", blinds[1:], s.info.Timing.Restart, "looks take longer than planned, which costs air time")}, nil
}

// retune goes back and forth between home and each of the other centers.
func (s *session) retune() (checks []Check, err error) {
	home, timing := s.Centers[0], s.info.Timing
	for _, center := range s.Centers[1:] {
		var times []time.Duration
		for range fewTrials {
			for _, to := range []units.Hertz{center, home} {
				listening, _, err := s.look(to)
				if err != nil {
					return checks, err
				}
				times = append(times, listening-s.listening)
			}
		}
		assumed := timing.Retune
		far := timing.Recalibration > 0 && max(center-home, home-center) > timing.CalibratedSpan
		if far {
			assumed += timing.Recalibration
		}
		c := duration("retune", times, assumed, "visits to this frequency cost air time")
		if c.Center = center; far {
			c.Result, c.Note = Warn, fmt.Sprintf("%s; the radio recalibrates, as this is over %v from home", c.Note, timing.CalibratedSpan)
		}
		checks = append(checks, c)
	}
	if checks == nil {
		checks = []Check{{Name: "retune", Note: "it takes two frequencies"}}
	}
	return checks, nil
}

// follow reads a length of samples, and tells of each block: the samples so far, and whether some were lost before it.
func (s *session) follow(length time.Duration, each func(soFar time.Duration, gap bool)) error {
	rate := s.info.SampleRate
	for n := 0; n < rate.Samples(length); {
		block, gap, err := s.read(rate.Samples(time.Millisecond))
		if err != nil {
			return err
		}
		n += block.Len()
		each(rate.Duration(n), gap)
	}
	return nil
}

// backlog lets the driver's queues fill, and listens anew. Samples that come sooner than they can have been taken are old.
func (s *session) backlog() ([]Check, error) {
	var surplus time.Duration
	for _, neglect := range []time.Duration{idle, 4 * idle, 20 * idle} {
		if _, err := s.firstLevel(s.Centers[0]); err != nil {
			return nil, err
		}
		s.Clock.Sleep(neglect)
		began := s.Clock.Now()
		if err := s.radio.Listen(s.Centers[0]); err != nil {
			return nil, err
		}
		err := s.follow(longListen, func(soFar time.Duration, _ bool) { surplus = max(surplus, soFar-(s.Clock.Now()-began)) })
		if err != nil {
			return nil, err
		}
	}
	c := Check{Name: "stale samples", Result: Pass, Figure: milliseconds(surplus, 0)}
	if drift := longListen / 5000; surplus > drift {
		c.Result, c.Note = Fail, "a look begins with samples from before it, so a primary user would be heard late or on the wrong channel"
	}
	return []Check{c}, s.radio.Rest()
}

func (s *session) overflows() ([]Check, error) {
	const listens = 10
	broken := 0
	for range listens {
		if err := s.radio.Listen(s.Centers[0]); err != nil {
			return nil, err
		}
		whole := true
		if err := s.follow(longListen, func(_ time.Duration, gap bool) { whole = whole && !gap }); err != nil {
			return nil, err
		}
		if !whole {
			broken++
		}
	}
	c := Check{Name: "overflows", Result: Pass, Figure: figure(100*float64(broken)/listens, 0, "%")}
	if broken > 0 {
		c.Result, c.Note = Warn, fmt.Sprintf("%d of %d listens of %v lost samples: lower the sample rate, or lighten the host", broken, listens, longListen)
	}
	if broken > listens/2 {
		c.Result = Fail
	}
	return []Check{c}, s.radio.Rest()
}

// sampleRate catches a driver that loses samples without saying so, or samples at
// another rate than it states. The host's delays only make blocks late, so the
// earliest near the start is compared with the earliest near the end.
func (s *session) sampleRate() ([]Check, error) {
	const length, tolerance = 800 * time.Millisecond, 0.02
	type arrival struct{ at, soFar time.Duration }
	var ends [2]*arrival
	broken := false
	if err := s.radio.Listen(s.Centers[0]); err != nil {
		return nil, err
	}
	err := s.follow(length, func(soFar time.Duration, gap bool) {
		now, end := arrival{s.Clock.Now(), soFar}, &ends[0]
		if broken = broken || gap; soFar > length*3/4 {
			end = &ends[1]
		} else if soFar > length/4 && *end != nil {
			return
		}
		if *end == nil || now.at-now.soFar < (*end).at-(*end).soFar {
			*end = &now
		}
	})
	if err != nil {
		return nil, err
	}
	c := Check{Name: "sample rate", Note: "it takes a listen without an overflow"}
	if !broken && ends[0] != nil && ends[1] != nil {
		stated := float64(s.info.SampleRate / units.MHz)
		share := float64(ends[1].soFar-ends[0].soFar) / float64(max(ends[1].at-ends[0].at, 1))
		c.Result, c.Figure, c.Note = Pass, figure(share*stated, stated, "MS/s"), ""
		if max(share-1, 1-share) > tolerance {
			c.Result, c.Note = Fail, "samples are lost without a sign, or the rate is not as the driver states: try a lower rate"
		}
	}
	return []Check{c}, s.radio.Rest()
}
