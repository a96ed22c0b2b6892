package selftest

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"time"

	"github.com/coexistd/coexistd/sdr"
	"github.com/coexistd/coexistd/units"
)

// safePower harms no receiver, even one that is cabled straight to the transmitter.
const safePower units.DBm = -20

// ErrDeclined reports that the operator did not allow the transmitter to be keyed.
var ErrDeclined = errors.New("not confirmed, so nothing was transmitted")

// Transmit says how the transmitter may be tested.
type Transmit struct {
	// Band is where the tone goes. Its center must be the first of the Centers.
	Band  units.Band
	Level units.DBFS
	// MaxPower is the most that the tone may have at the radio's connector.
	MaxPower units.DBm
	// Margin is how much hotter than nominal the radio is taken to be.
	Margin units.Decibel
	// FullScale gives the calibrated output at a gain, if there is one. The higher of it and the nominal counts.
	FullScale func(gain units.Decibel) (units.DBm, bool)
	// Confirm asks the operator, and only a clear yes is true.
	Confirm func(ctx context.Context, question string) (bool, error)
}

// power returns the most that the tone may turn out to have at a gain.
func (s *session) power(gain units.Decibel) units.DBm {
	fullScale := s.info.Nominal.TX.Add(gain + s.Transmit.Margin)
	if calibrated, ok := s.Transmit.FullScale(gain); ok {
		fullScale = max(fullScale, calibrated)
	}
	return s.Transmit.Level.DBm(fullScale)
}

// consent chooses the gain, and gets the operator's yes.
func (s *session) consent() error {
	tx := s.Transmit
	if len(s.info.TXGains) == 0 {
		return sdr.ErrReceiveOnly
	}
	s.gain = s.info.TXGains[0]
	if least := s.power(s.gain); !(least <= tx.MaxPower) {
		return fmt.Errorf("even at its lowest gain the radio may send %v, which is above the maximum of %v", least, tx.MaxPower)
	}
	for _, gain := range s.info.TXGains {
		if s.power(gain) > min(tx.MaxPower, safePower) {
			break
		}
		s.gain = gain
	}
	agreed, err := tx.Confirm(s.ctx, fmt.Sprintf("Take the antenna off the transmitter, and put a 50 Ω load or an attenuator in its place.\n"+
		"The radio will send a tone of up to %v near %v, in short bursts, without listening first.\n"+
		"Is it connected, and may the radio transmit?", s.power(s.gain), tx.Band.Center))
	if err == nil && !agreed {
		err = ErrDeclined
	}
	return err
}

// tone returns at least a length of signal, in whole blocks. It lies beside the center, where receivers remove DC.
func (s *session) tone(length time.Duration) []complex64 {
	rate, block := s.info.SampleRate, max(s.info.Timing.TXBlock, 1)
	samples := make([]complex64, (rate.Samples(length)+block-1)/block*block)
	amplitude, cycles := math.Sqrt(s.Transmit.Level.MeanSquare()), float64(min(s.Transmit.Band.Width, rate)/8/rate)
	for i := range samples {
		samples[i] = complex64(cmplx.Rect(amplitude, 2*math.Pi*cycles*float64(i)))
	}
	return samples
}

// send is the only place that keys. It returns the time from the write until end has returned, and mutes whatever happens.
func (s *session) send(signal []complex64, end func() error) (time.Duration, error) {
	if err := s.ctx.Err(); err != nil {
		return 0, err
	}
	if err := s.radio.Key(s.Transmit.Band.Center, s.gain); err != nil {
		return 0, err
	}
	took, err := s.timed(func() error {
		if err := s.radio.Write(signal); err != nil {
			return err
		}
		return end()
	})
	return took, errors.Join(err, s.radio.Mute())
}

func (s *session) bursts() ([]Check, error) {
	timing := s.info.Timing
	signal := s.tone(timing.Lead)
	var drains, mutes []time.Duration
	for range trials {
		took, err := s.send(signal, s.radio.Drain)
		if err != nil {
			return nil, err
		}
		drains = append(drains, took-s.info.SampleRate.Duration(len(signal)))
		_, err = s.send(signal, func() (err error) {
			took, err = s.timed(s.radio.Mute)
			return err
		})
		if err != nil {
			return nil, err
		}
		mutes = append(mutes, took)
	}
	return []Check{
		duration("burst", drains, timing.Latency, "bursts end later than planned, and may reach into quiet periods"),
		duration("mute", mutes, timing.Latency+timing.Lead, "the radio is slow to fall silent"),
	}, nil
}

// tail checks that a burst has left when Drain returns, if the radio can hear itself.
func (s *session) tail() ([]Check, error) {
	c, home, usual := Check{Name: "own tail"}, s.Centers[0], s.levels[0].median
	if s.info.Duplex != sdr.FullDuplex {
		c.Note = "a half-duplex radio cannot hear itself"
		return []Check{c}, nil
	}
	timing, rate := s.info.Timing, s.info.SampleRate
	signal := s.tone(2*timing.Lead + timing.Restart + rate.Duration(timing.RXBlock+glance))
	var durings, afters []units.DBFS
	for range fewTrials {
		var during units.DBFS
		// The look begins first, since Write returns only when most of the burst has left.
		err := s.radio.Listen(home)
		if err == nil {
			_, err = s.send(signal, func() (err error) {
				during, err = s.loudest(len(signal) / glance)
				return errors.Join(err, s.radio.Drain())
			})
		}
		if err == nil {
			_, err = s.send(signal, s.radio.Drain)
		}
		if err != nil {
			return nil, err
		}
		after, err := s.firstLevel(home)
		if err != nil {
			return nil, err
		}
		durings, afters = append(durings, during), append(afters, after)
	}
	if !(quantile(durings, 0.5) > usual.Add(contrast)) {
		c.Note = "the radio does not hear its own bursts: lead them to its receiver through the attenuator"
		return []Check{c}, s.radio.Rest()
	}
	return []Check{judgeFirsts(c, afters, usual, "a burst is still on the air after it has ended, and would pass for a primary user")}, s.radio.Rest()
}

// loudest returns the highest level of the next glances.
func (s *session) loudest(glances int) (units.DBFS, error) {
	loudest := units.DBFS(math.Inf(-1))
	for range glances {
		level, _, err := s.level()
		if err != nil {
			return 0, err
		}
		loudest = max(loudest, level)
	}
	return loudest, nil
}
