package node

import (
	"errors"
	"fmt"
	"math"
	"sort"

	"github.com/coexistd/coexistd/config"
	"github.com/coexistd/coexistd/daemon/internal/protocol"
	"github.com/coexistd/coexistd/sdr"
	"github.com/coexistd/coexistd/units"
)

const (
	// powerSpan bounds the powers offered to the solver, counted down from the highest.
	powerSpan units.Decibel = 90
	// finestStep bounds their number on radios with continuous gain.
	finestStep units.Decibel = 0.25
	// rounding absorbs floating-point error in sums of decibels.
	rounding = 1e-9
)

// A scale turns a radio's levels and gains into powers. It goes by the
// calibration table where that reaches, then by the config's one point, and
// last by the model's nominal figures with a margin on top.
type scale struct {
	table     *sdr.Calibration
	point     sdr.FullScale
	info      sdr.Info
	transmit  config.Transmit
	estimated bool
}

func newScale(cfg *config.Config, table *sdr.Calibration, info sdr.Info, channels []*channel) scale {
	cal := cfg.Calibration
	s := scale{table: table, info: info, transmit: cfg.Transmit, point: sdr.FullScale{
		RX: info.Nominal.RX.Add(cal.Margin),
		TX: info.Nominal.TX.Add(cal.Margin),
	}}
	if cal.RXFullScale != nil {
		s.point.RX = *cal.RXFullScale
	}
	if cal.TXFullScale != nil {
		s.point.TX = *cal.TXFullScale
	}
	for _, ch := range channels {
		if _, ok := s.rxFullScale(ch.Band.Center); !ok && cal.RXFullScale == nil {
			s.estimated = true
		}
		for _, gain := range info.TXGains {
			if _, ok := s.txFullScale(ch.Band.Center, gain); !ok && cal.TXFullScale == nil {
				s.estimated = true
			}
		}
	}
	return s
}

func (s scale) rxFullScale(center units.Hertz) (power units.DBm, fromTable bool) {
	if s.table != nil {
		if power, ok := s.table.RXFullScale(center, s.info.RXGain); ok {
			return power, true
		}
	}
	return s.point.RX, false
}

func (s scale) txFullScale(center units.Hertz, gain units.Decibel) (power units.DBm, fromTable bool) {
	if s.table != nil {
		if power, ok := s.table.TXFullScale(center, gain); ok {
			return power, true
		}
	}
	return s.point.TX.Add(gain), false
}

// temperature converts a level received in a band.
func (s scale) temperature(level units.DBFS, band units.Band) units.Kelvin {
	fullScale, _ := s.rxFullScale(band.Center)
	return level.DBm(fullScale).Watts().Temperature(band.Width)
}

// A step is a transmit gain and the mean power that it gives.
type step struct {
	gain  units.Decibel
	power units.DBm
}

func (s scale) step(center units.Hertz, gain units.Decibel) step {
	fullScale, _ := s.txFullScale(center, gain)
	return step{gain, s.transmit.Level.DBm(fullScale)}
}

// stepBelow rounds a power down to a gain step; ok is false if even the least is too much.
func (s scale) stepBelow(center units.Hertz, power units.DBm) (_ step, ok bool) {
	gains := s.info.TXGains
	above := sort.Search(len(gains), func(i int) bool { return s.step(center, gains[i]).power > power+rounding })
	if above == 0 {
		return step{}, false
	}
	return s.step(center, gains[above-1]), true
}

// levels returns the powers to offer: on every channel, each has a step at or just below it.
func (s scale) levels(channels []*channel) (protocol.Levels, error) {
	gains := s.info.TXGains
	if len(gains) == 0 {
		return protocol.Levels{}, errors.New("it reports no transmit gain")
	}
	lowest, highest := units.DBm(math.Inf(-1)), units.DBm(math.Inf(1))
	for _, ch := range channels {
		least := s.step(ch.Band.Center, gains[0]).power
		most, ok := s.stepBelow(ch.Band.Center, s.transmit.MaxPower)
		if !ok {
			return protocol.Levels{}, fmt.Errorf(
				"its least power on %q is %v, above max_power %v: lower transmit.level, or fit an attenuator and calibrate",
				ch.Name, least, s.transmit.MaxPower)
		}
		lowest, highest = max(lowest, least), min(highest, most.power)
	}
	highest = max(highest, lowest)
	spacing := max(finestStep, gains[min(1, len(gains)-1)]-gains[0])
	return levelsBetween(lowest, highest, spacing, s.transmit.MinPower), nil
}

func levelsBetween(lowest, highest units.DBm, spacing units.Decibel, configured *units.DBm) protocol.Levels {
	if configured != nil {
		lowest = max(lowest, min(*configured, highest))
	}
	span := min(highest.Sub(lowest), powerSpan)
	return protocol.Levels{Max: highest, Step: spacing, Count: int(span/spacing+rounding) + 1}
}
