package calibrate

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/coexistd/coexistd/sdr"
	"github.com/coexistd/coexistd/units"
)

const (
	// A source is set to read about aimedLevel, and raised once a lower gain takes it under faintest.
	aimedLevel units.DBFS = -15
	faintest   units.DBFS = -40
	// gainSpan is how far the default gains lie either side of the one in use.
	gainSpan units.Decibel = 10
	// settling is passed over after tuning, while DC and gain loops come to rest.
	settling = 10 * time.Millisecond

	leftOut = "the point is left out"
)

// RX says how to calibrate a receiver.
type RX struct {
	Centers []units.Hertz
	// Gains defaults to the gain of the Settings, and 10 dB either side.
	Gains []units.Decibel
	// Source is the power of a source that cannot be adjusted. If it is nil, the
	// operator is told what to set.
	Source *units.DBm
	// Attenuation is the loss from the source to the radio, cables included.
	Attenuation units.Decibel
	// NoiseOnly stops after the terminated input.
	NoiseOnly bool
}

// A setup is one way to open the receiver.
type setup struct {
	settings sdr.Settings
	info     sdr.Info
}

// Receive measures the noise floor with the input terminated, and then the full
// scale with a tone of known power. It never opens the transmitter.
func (s *Session) Receive(ctx context.Context, rx RX) error {
	switch {
	case rx.Attenuation < 0:
		return fmt.Errorf("the attenuation is %v: give the loss as a positive figure", rx.Attenuation)
	case rx.Source != nil && rx.Source.Add(-rx.Attenuation) > safeInput:
		return fmt.Errorf("%v would reach the receiver, which is above the safe %v: add attenuation", rx.Source.Add(-rx.Attenuation), safeInput)
	case len(rx.Gains) > 0 && len(s.Settings.RXElements) > 0:
		return errors.New("the receive gain is set by element, so it cannot also step through overall gains")
	}
	setups, err := s.setups(rx)
	if err != nil {
		return err
	}
	s.tell("Never put more than %v into the receiver: a HackRF is rated for -5 dBm, and a USRP B2xx for -15 dBm.", safeInput)
	if err := s.measureNoise(ctx, rx, setups); err != nil || rx.NoiseOnly {
		return err
	}
	measured := 0
	for _, center := range rx.Centers {
		n, err := s.measureFullScale(ctx, rx, setups, center)
		if n > 0 {
			err = errors.Join(err, s.save())
		}
		if measured += n; err != nil {
			return err
		}
	}
	if measured == 0 {
		return errors.New("the source was never measured, so the table has no new full scale")
	}
	return nil
}

// setups finds the gains that the radio really sets, from the highest down.
func (s *Session) setups(rx RX) (setups []setup, err error) {
	add := func(settings sdr.Settings) error {
		settings.Transmit = false
		return s.withRadio(settings, func(radio sdr.Device) error {
			info := radio.Info()
			if !slices.ContainsFunc(setups, func(known setup) bool { return known.info.RXGain == info.RXGain }) {
				setups = append(setups, setup{settings, info})
			}
			return nil
		})
	}
	gains := rx.Gains
	if len(gains) == 0 {
		if err := add(s.Settings); err != nil {
			return nil, err
		}
		if usual := setups[0].info.RXGain; len(s.Settings.RXElements) == 0 {
			gains = []units.Decibel{max(usual-gainSpan, min(usual, 0)), usual + gainSpan}
		}
	}
	for _, gain := range gains {
		settings := s.Settings
		settings.RXGain = &gain
		if err := add(settings); err != nil {
			return nil, err
		}
	}
	slices.SortFunc(setups, func(a, b setup) int { return cmp.Compare(b.info.RXGain, a.info.RXGain) })
	return setups, s.begin(setups[0].info, rx.Centers)
}

func (s *Session) measureNoise(ctx context.Context, rx RX, setups []setup) error {
	err := s.Operator.Prepare(ctx, Step{Text: "Take everything off the receiver's input, and screw a 50 Ω terminator onto it."})
	if err != nil {
		return err
	}
	measured := false
	for _, at := range setups {
		err := s.withRadio(at.settings, func(radio sdr.Device) error {
			for _, center := range rx.Centers {
				ok, err := s.attempt(ctx, leftOut, func() error { return s.noisePoint(ctx, radio, center) })
				if measured = measured || ok; err != nil {
					return err
				}
			}
			return nil
		})
		if err != nil {
			return err
		}
	}
	if !measured {
		return errors.New("the noise floor was never measured")
	}
	return s.save()
}

func (s *Session) noisePoint(ctx context.Context, radio sdr.Device, center units.Hertz) error {
	info := radio.Info()
	samples, err := capture(ctx, radio, center, info.SampleRate.Samples(settling), nil)
	if err != nil {
		return err
	}
	level, err := noiseLevel(samples, info.SampleRate)
	if err != nil {
		return fmt.Errorf("%v, gain %v: %w", center, info.RXGain, err)
	}
	put(&s.table.NoiseFloor, center, info.RXGain, level)
	s.tell("%v, gain %v: the noise floor is %v", center, info.RXGain, level)
	return nil
}

// measureFullScale goes through the gains at one center, and returns how many it measured.
func (s *Session) measureFullScale(ctx context.Context, rx RX, setups []setup, center units.Hertz) (measured int, err error) {
	var input units.DBm // what reaches the receiver
	for i, at := range setups {
		wanted := min(safeInput, units.DBm(math.Round(float64(aimedLevel.DBm(at.info.Nominal.RX)))))
		if rx.Source != nil {
			wanted = rx.Source.Add(-rx.Attenuation)
		}
		if i == 0 || wanted != input && input < faintest.DBm(at.info.Nominal.RX) {
			input = wanted
			step := Step{Tone: center, Power: input.Add(rx.Attenuation)}
			step.Text = fmt.Sprintf("Set the source to an unmodulated carrier of %v at %v. Then connect it to the receiver's input", step.Power, center)
			if rx.Attenuation > 0 {
				step.Text += fmt.Sprintf(", through %v of attenuation", rx.Attenuation)
			}
			step.Text += "."
			if err := s.Operator.Prepare(ctx, step); err != nil {
				return measured, err
			}
		}
		err := s.withRadio(at.settings, func(radio sdr.Device) error {
			ok, err := s.attempt(ctx, leftOut, func() error { return s.fullScalePoint(ctx, radio, center, input) })
			if ok {
				measured++
			}
			return err
		})
		if err != nil {
			return measured, err
		}
	}
	return measured, nil
}

func (s *Session) fullScalePoint(ctx context.Context, radio sdr.Device, center units.Hertz, input units.DBm) error {
	info := radio.Info()
	// The radio moves aside, so that the source can stay on a round frequency.
	offset := info.SampleRate * toneShare
	samples, err := capture(ctx, radio, center-offset, info.SampleRate.Samples(settling), nil)
	if err != nil {
		return err
	}
	level, err := toneLevel(samples, info.SampleRate, offset)
	if err != nil {
		return fmt.Errorf("%v, gain %v: %w", center, info.RXGain, err)
	}
	fullScale := input.Add(-units.Decibel(level))
	if err := s.doubt(ctx, "a full scale", fullScale, info.Nominal.RX, nominalTolerance); err != nil {
		return err
	}
	put(&s.table.RX, center, info.RXGain, fullScale)
	s.tell("%v, gain %v: %v reads %v, so full scale is %v", center, info.RXGain, input, level, fullScale)
	return nil
}
