package calibrate

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/coexistd/coexistd/sdr"
	"github.com/coexistd/coexistd/units"
)

const (
	// leastLoopback protects the receiver even from a radio at full power.
	leastLoopback units.Decibel = 30
	// stepTolerance is how far a reading may be from what the one before predicts without a question.
	stepTolerance units.Decibel = 3
	// rounding lets a gain that lands exactly on MaxPower pass.
	rounding units.Decibel = 1e-6
)

// ErrDeclined reports that the operator did not allow the transmitter to be keyed.
var ErrDeclined = errors.New("not confirmed, so nothing was transmitted")

// TX says how to calibrate a transmitter.
type TX struct {
	// Bands are where the tone may go. A band without width is just a center.
	Bands []units.Band
	// Level is the tone's. It should be the waveform's, so that the gains reach as far as the daemon needs.
	Level units.DBFS
	// MaxPower is the most that the tone may have at the radio's connector.
	MaxPower units.DBm
	// Margin is how much hotter than nominal the radio is taken to be until there is a reading.
	Margin units.Decibel
	// Step is the widest spacing of the measured gains.
	Step units.Decibel
	// Attenuation is the loss from the transmitter to the meter or the receiver, cables included.
	Attenuation units.Decibel
	// Loopback measures with the radio's own calibrated receiver, in place of a meter.
	Loopback bool
}

// Transmit measures output power from the lowest gain upward, and stops short of
// the first gain that the readings so far put above MaxPower. It keys only after
// the operator's yes, and only while it measures.
func (s *Session) Transmit(ctx context.Context, tx TX) error {
	settings := s.Settings
	settings.Transmit = true
	return s.withRadio(settings, func(radio sdr.Device) error {
		var centers []units.Hertz
		for _, band := range tx.Bands {
			centers = append(centers, band.Center)
		}
		if err := s.begin(radio.Info(), centers); err != nil {
			return err
		}
		if err := s.checkTX(tx); err != nil {
			return err
		}
		if agreed, err := s.Operator.Confirm(ctx, briefing(tx, centers)); err != nil {
			return err
		} else if !agreed {
			return ErrDeclined
		}
		for _, band := range tx.Bands {
			if err := s.measureOutput(ctx, radio, tx, band); err != nil {
				return err
			}
		}
		return nil
	})
}

func (s *Session) checkTX(tx TX) error {
	switch {
	case len(s.info.TXGains) == 0:
		return sdr.ErrReceiveOnly
	case !(tx.Level <= 0 && tx.Level >= -40):
		return fmt.Errorf("the tone's level is %v, but must be from -40 to 0 dBFS", tx.Level)
	case !(tx.Step > 0):
		return fmt.Errorf("the gain step is %v, but must be above zero", tx.Step)
	case !(tx.Attenuation >= 0):
		return fmt.Errorf("the attenuation is %v: give the loss as a positive figure", tx.Attenuation)
	}
	if least := tx.Level.DBm(s.info.Nominal.TX).Add(s.info.TXGains[0] + tx.Margin); !(least <= tx.MaxPower) {
		return fmt.Errorf("even at its lowest gain the radio may send %v, which is above the maximum of %v", least, tx.MaxPower)
	}
	if !tx.Loopback {
		return nil
	}
	if s.info.Duplex != sdr.FullDuplex {
		return errors.New("a half-duplex radio cannot hear itself: use a power meter")
	}
	if need := max(leastLoopback, tx.MaxPower.Sub(safeInput)); tx.Attenuation < need {
		return fmt.Errorf("a loopback through %v could damage the receiver: use at least %v of attenuation", tx.Attenuation, need)
	}
	for _, band := range tx.Bands {
		if _, ok := s.table.RXFullScale(band.Center, s.info.RXGain); !ok {
			return fmt.Errorf("a loopback needs the receiver calibrated first, at %v and a receive gain of %v", band.Center, s.info.RXGain)
		}
	}
	return nil
}

func briefing(tx TX, centers []units.Hertz) string {
	target := "the power meter"
	if tx.Loopback {
		target = "the radio's own receive input"
	}
	if tx.Attenuation > 0 {
		target += fmt.Sprintf(", through %v of attenuation", tx.Attenuation)
	}
	where := fmt.Sprintf("near %v", centers[0])
	if len(centers) > 1 {
		where = fmt.Sprintf("at %d frequencies from %v to %v", len(centers), slices.Min(centers), slices.Max(centers))
	}
	return fmt.Sprintf("Take the antenna off. Connect the transmitter by cable to %s.\n"+
		"The radio will send a carrier of up to %v %s. Up to %v will arrive: make sure that it can take that.\n"+
		"Is it connected, and may the radio transmit?", target, tx.MaxPower, where, tx.MaxPower.Add(-tx.Attenuation))
}

// measureOutput climbs through the gains at one center, and saves what it found
// even if it is stopped on the way.
func (s *Session) measureOutput(ctx context.Context, radio sdr.Device, tx TX, band units.Band) error {
	c := climb{Session: s, tx: tx, center: band.Center, carrier: newCarrier(radio, band, tx.Level), atZero: tx.Level.DBm(s.info.Nominal.TX)}
	err := c.run(ctx)
	if len(c.points) == 0 {
		if err == nil {
			err = fmt.Errorf("nothing was measured at %v, at any gain that is sure to stay under %v", band.Center, tx.MaxPower)
		}
		return err
	}
	// Old points at other gains would mix two states of the radio in one curve.
	s.table.TX = slices.DeleteFunc(s.table.TX, func(p sdr.CalibrationPoint[units.DBm]) bool { return sameCenter(p.Center, band.Center) })
	s.table.TX = append(s.table.TX, c.points...)
	return errors.Join(err, s.save())
}

// A climb is the way up through the gains at one center.
type climb struct {
	*Session
	tx      TX
	center  units.Hertz
	carrier *carrier
	// atZero is the tone's power at gain 0, as the last reading implies or else the nominal figure.
	atZero units.DBm
	points []sdr.CalibrationPoint[units.DBm]
}

func (c *climb) run(ctx context.Context) error {
	for gain, more := c.info.TXGains[0], true; more; gain, more = c.next(gain) {
		// There is no climbing past a failed point: the next gain's power would be a guess.
		switch made, err := c.attempt(ctx, "the calibration stops here", func() error { return c.point(ctx, gain) }); {
		case errors.Is(err, errTooStrong):
			c.tell("%v: the receiver is overdriven from gain %v up. To go higher, add attenuation.", c.center, gain)
			return nil
		case err != nil:
			return err
		case !made:
			return fmt.Errorf("stopped at %v and gain %v; the points before that are kept", c.center, gain)
		}
	}
	return nil
}

// next returns the highest gain within a step of the last that stays under
// MaxPower, or the very next one if the step is finer than the radio's.
func (c *climb) next(last units.Decibel) (next units.Decibel, ok bool) {
	headroom := c.tx.MaxPower.Sub(c.atZero) + rounding
	if len(c.points) == 0 {
		headroom -= c.tx.Margin
	}
	for _, gain := range c.info.TXGains {
		if gain > last && gain <= headroom && (!ok || gain <= last+c.tx.Step) {
			next, ok = gain, true
		}
	}
	return next, ok
}

func (c *climb) point(ctx context.Context, gain units.Decibel) error {
	read := c.readMeter
	if c.tx.Loopback {
		read = c.readLoopback
	}
	reading, err := read(ctx, gain)
	switch {
	case errors.Is(err, ErrTooWeak) && len(c.points) == 0:
		c.tell("%v, gain %v: too weak to measure, and left out", c.center, gain)
		return nil
	case errors.Is(err, ErrTooWeak):
		return fault{errors.New("the signal has gone, although the gain rose")}
	case errors.Is(err, errTooStrong):
		return errTooStrong // no fault: trying again cannot help
	case err != nil:
		return err
	}
	power, tolerance := reading.Add(c.tx.Attenuation), stepTolerance
	if len(c.points) == 0 {
		tolerance = nominalTolerance
	}
	fullScale := power.Add(-units.Decibel(c.tx.Level))
	if last := len(c.points) - 1; last >= 0 && fullScale < c.points[last].Level-1 {
		return fault{fmt.Errorf("%v is less than at the gain before", power)}
	}
	if err := c.doubt(ctx, "an output", power, c.atZero.Add(gain), tolerance); err != nil {
		return err
	}
	c.atZero = power.Add(-gain)
	c.points = append(c.points, sdr.CalibrationPoint[units.DBm]{Center: c.center, Gain: gain, Level: fullScale})
	c.tell("%v, gain %v: the output is %v, so full scale is %v", c.center, gain, power, fullScale)
	return nil
}

func (c *climb) readMeter(ctx context.Context, gain units.Decibel) (reading units.DBm, err error) {
	err = c.carrier.send(gain, func() error {
		// Writes return at once until the radio's queue is full, and that is a few leads long.
		if err := c.carrier.hold(ctx, c.info.Timing.Latency+4*c.info.Timing.Lead+meterSettling); err != nil {
			return err
		}
		c.tell("ON AIR at %v, gain %v. What does the meter show? (as in \"-23.4 dBm\", or \"low\" if it shows only its floor)", c.center+c.carrier.offset, gain)
		for range longestKeyed / meterPoll {
			var given bool
			if reading, given, err = c.Operator.Meter(); given || err != nil {
				return err
			}
			if err := c.carrier.hold(ctx, meterPoll); err != nil {
				return err
			}
		}
		return fault{fmt.Errorf("there was no reading within %v, so the transmitter is now off", longestKeyed)}
	})
	return reading, err
}

func (c *climb) readLoopback(ctx context.Context, gain units.Decibel) (units.DBm, error) {
	radio, rate := c.carrier.radio, c.info.SampleRate
	// Tuning the receiver may interrupt a burst, so that is done first.
	if err := errors.Join(radio.Listen(c.center), radio.Rest()); err != nil {
		return 0, err
	}
	var samples []complex64
	err := c.carrier.send(gain, func() (err error) {
		samples, err = capture(ctx, radio, c.center, rate.Samples(c.info.Timing.Latency+settling), c.carrier.write)
		return err
	})
	if err != nil {
		return 0, err
	}
	level, err := toneLevel(samples, rate, c.carrier.offset)
	fullScale, _ := c.table.RXFullScale(c.center, c.info.RXGain)
	return level.DBm(fullScale), err
}
