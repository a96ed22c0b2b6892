package sim

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/coexistd/coexistd/iq"
	"github.com/coexistd/coexistd/sdr"
	"github.com/coexistd/coexistd/units"
)

const (
	slowestRate                 = 100 * units.KHz
	defaultRXGain units.Decibel = 40
)

// A model holds the figures of a Profile.
type model struct {
	duplex      sdr.Duplex
	format      iq.Format
	fastestRate units.Hertz
	tuning      units.Band
	// fullScale holds at gain 0, in both directions.
	fullScale sdr.FullScale

	rxGain, txGain         ladder
	rxElements             map[string]ladder
	rxAntennas, txAntennas []string

	noiseFigure units.Decibel
	// converterNoise does not fall with the gain, so at low gain it is all there is.
	converterNoise units.DBFS
	dc             complex64

	// timing also returns how long unread samples last.
	timing func(rate units.Hertz) (sdr.Timing, time.Duration)
	// stop is how long the radio goes on radiating after Mute.
	stop time.Duration
}

var models = map[Profile]*model{HackRF: hackRF(), USRP: usrp(sdr.FullDuplex), Monitor: usrp(sdr.ReceiveOnly)}

func hackRF() *model {
	return &model{
		duplex:      sdr.HalfDuplex,
		format:      iq.CS8,
		fastestRate: 20 * units.MHz,
		tuning:      between(1*units.MHz, 6*units.GHz),
		fullScale:   sdr.FullScale{RX: -10, TX: -30},
		rxGain:      ladder{top: 116, step: 2},
		txGain:      ladder{top: 47, step: 1},
		rxElements:  map[string]ladder{"LNA": {40, 8}, "VGA": {62, 2}, "AMP": {14, 14}},
		rxAntennas:  []string{"TX/RX"},
		txAntennas:  []string{"TX/RX"},

		noiseFigure:    5,
		converterNoise: -47,
		// A quarter of a step off the grid, where rounding neither
		// amplifies nor swallows a signal that is smaller than a step.
		dc: complex(2.25/128, -1.75/128),

		timing: func(rate units.Hertz) (sdr.Timing, time.Duration) {
			block := 131072
			if rate < 8*units.MHz {
				block = 256 * int(math.Round(float64(rate.Samples(13*time.Millisecond))/256))
			}
			return sdr.Timing{
				Restart: 10 * time.Millisecond,
				Retune:  5 * time.Millisecond,
				RXBlock: block,
				Latency: 10 * time.Millisecond,
				Lead:    rate.Duration(2 * block),
				TXBlock: block,
			}, rate.Duration(15 * block)
		},
		stop: time.Millisecond,
	}
}

func usrp(duplex sdr.Duplex) *model {
	return &model{
		duplex:      duplex,
		format:      iq.CS16,
		fastestRate: 61.44 * units.MHz,
		tuning:      between(70*units.MHz, 6*units.GHz),
		fullScale:   sdr.FullScale{RX: 3, TX: -70},
		rxGain:      ladder{top: 76, step: 1},
		txGain:      ladder{top: 89.75, step: 0.25},
		rxElements:  map[string]ladder{"PGA": {76, 1}},
		rxAntennas:  []string{"RX2", "TX/RX"},
		txAntennas:  []string{"TX/RX"},

		noiseFigure:    7,
		converterNoise: -80,

		timing: func(rate units.Hertz) (sdr.Timing, time.Duration) {
			return sdr.Timing{
				Restart:       100 * time.Microsecond,
				Retune:        2 * time.Millisecond,
				RetuneStopsTX: true,
				RXBlock:       rate.Samples(200 * time.Microsecond),
				Latency:       100 * time.Microsecond,
				Lead:          3 * time.Millisecond,
				TXBlock:       1,
			}, 100 * time.Millisecond
		},
		stop: 100 * time.Microsecond,
	}
}

func between(low, high units.Hertz) units.Band {
	return units.Band{Center: (low + high) / 2, Width: high - low}
}

// A ladder is the gains from 0 dB to top.
type ladder struct{ top, step units.Decibel }

func (l ladder) rungs() []units.Decibel {
	gains := make([]units.Decibel, int(l.top/l.step)+1)
	for i := range gains {
		gains[i] = units.Decibel(i) * l.step
	}
	return gains
}

// floor returns the highest rung that is not above gain, if there is one.
func (l ladder) floor(gain units.Decibel) (units.Decibel, bool) {
	return min(l.top, units.Decibel(math.Floor(float64(gain/l.step)))*l.step), gain >= 0
}

// check returns the receive gain that the settings come to.
func (m *model) check(s sdr.Settings) (units.Decibel, error) {
	if !(s.SampleRate >= slowestRate && s.SampleRate <= m.fastestRate) {
		return 0, fmt.Errorf("the sample rate is %v, but must be from %v to %v", s.SampleRate, slowestRate, m.fastestRate)
	}
	if s.RXAntenna != "" && !slices.Contains(m.rxAntennas, s.RXAntenna) {
		return 0, fmt.Errorf("no receive antenna %q: use %s", s.RXAntenna, strings.Join(m.rxAntennas, " or "))
	}
	if s.TXAntenna != "" && !slices.Contains(m.txAntennas, s.TXAntenna) {
		return 0, fmt.Errorf("no transmit antenna %q: use %s", s.TXAntenna, strings.Join(m.txAntennas, " or "))
	}
	switch {
	case len(s.RXElements) > 0:
		return m.sumElements(s.RXElements)
	case s.RXGain == nil:
		return defaultRXGain, nil
	}
	gain, ok := m.rxGain.floor(*s.RXGain)
	if !ok {
		return 0, fmt.Errorf("the receive gain is %v, but must be at least 0 dB", *s.RXGain)
	}
	return gain, nil
}

func (m *model) sumElements(gains map[string]units.Decibel) (units.Decibel, error) {
	var sum units.Decibel
	for _, name := range slices.Sorted(maps.Keys(gains)) {
		element, ok := m.rxElements[name]
		if !ok {
			return 0, fmt.Errorf("no receive gain element %q: use %s", name, strings.Join(slices.Sorted(maps.Keys(m.rxElements)), ", "))
		}
		gain, ok := element.floor(gains[name])
		if !ok {
			return 0, fmt.Errorf("the gain of %s is %v, but must be at least 0 dB", name, gains[name])
		}
		sum += gain
	}
	return sum, nil
}
