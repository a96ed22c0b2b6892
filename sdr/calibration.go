package sdr

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/coexistd/coexistd/units"
)

// A Calibration ties one radio's digital levels to powers at its connectors,
// over frequency and gain. Any of its tables may be empty.
//
// Look-ups interpolate linearly in decibels, over gain and then over frequency.
// They report false rather than guess: for a receive gain outside those measured,
// and for a center that is neither within 0.5% of a measured one nor between two
// that are at most 10% apart.
type Calibration struct {
	// Driver, Serial and SampleRate are from the Info of the radio that was measured.
	Driver     string
	Serial     string
	SampleRate units.Hertz
	// Measured is when the last points were taken, or zero if that is not known.
	Measured time.Time

	// RX holds the input powers that read 0 dBFS.
	RX []CalibrationPoint[units.DBm]
	// NoiseFloor holds the whole-band levels of a terminated input, without DC.
	NoiseFloor []CalibrationPoint[units.DBFS]
	// TX holds the output powers of a 0 dBFS signal.
	TX []CalibrationPoint[units.DBm]

	// onePoint stands in for the tables.
	onePoint *FullScale
	// fromSheet marks a spreadsheet's table, which need not say what radio it is for.
	fromSheet bool
}

// A CalibrationPoint is one measurement. Points may be in any order, and each
// center may have gains of its own.
type CalibrationPoint[Level units.DBm | units.DBFS] struct {
	Center units.Hertz
	Gain   units.Decibel
	Level  Level
}

// How far a table is trusted, as shares of the frequency. Front ends switch
// paths between bands, so what holds at 900 MHz and 2.4 GHz says nothing of 1.5 GHz.
const (
	edgeReach = 0.005
	widestGap = 0.1
)

// gainTolerance absorbs the rounding of gains in the file and in drivers.
const gainTolerance units.Decibel = 0.01

// OnePoint returns the calibration of a radio that is taken to be flat over
// frequency, with output power that follows gain decibel for decibel. It suits
// any radio, and knows no noise floor.
func OnePoint(scale FullScale) *Calibration { return &Calibration{onePoint: &scale} }

// RXFullScale returns the input power that reads 0 dBFS.
func (c *Calibration) RXFullScale(center units.Hertz, rxGain units.Decibel) (units.DBm, bool) {
	if c.onePoint != nil {
		return c.onePoint.RX, true
	}
	return interpolate(c.RX, center, rxGain, false)
}

// Noise returns the whole-band level of the receiver's own noise, without DC.
func (c *Calibration) Noise(center units.Hertz, rxGain units.Decibel) (units.DBFS, bool) {
	return interpolate(c.NoiseFloor, center, rxGain, false)
}

// TXFullScale returns the output power of a 0 dBFS signal at the given gain.
//
// A transmitter is measured only between a meter's floor and the power that it
// may send. Beyond the measured gains, power is taken to follow gain decibel for
// decibel, so the curve has no jump; at the top, compression makes that an overestimate.
func (c *Calibration) TXFullScale(center units.Hertz, gain units.Decibel) (units.DBm, bool) {
	if c.onePoint != nil {
		return c.onePoint.TX.Add(gain), true
	}
	return interpolate(c.TX, center, gain, true)
}

// Covers reports whether center is within reach of every table that is not empty.
func (c *Calibration) Covers(center units.Hertz) bool {
	return reaches(c.RX, center) && reaches(c.NoiseFloor, center) && reaches(c.TX, center)
}

// Check returns an error unless c was measured on this very radio, at its sample
// rate, and has figures for its receive gain and for some of its transmit gains.
// A spreadsheet's table is held only to as much as it says of its radio.
func (c *Calibration) Check(radio Info) error {
	if c.onePoint != nil {
		return nil
	}
	driver, serial, rate := c.Driver, c.Serial, c.SampleRate
	if c.fromSheet {
		driver, serial, rate = cmp.Or(driver, radio.Driver), cmp.Or(serial, radio.Serial), cmp.Or(rate, radio.SampleRate)
	}
	if !strings.EqualFold(driver, radio.Driver) || !strings.EqualFold(serial, radio.Serial) {
		return fmt.Errorf("the calibration is of another radio: it has driver %q and serial %q, but this radio has driver %q and serial %q",
			c.Driver, c.Serial, radio.Driver, radio.Serial)
	}
	// The rate chooses the filters, and with them the gain and the noise.
	if !(math.Abs(float64(rate/radio.SampleRate)-1) <= 1e-3) {
		return fmt.Errorf("the calibration is for a sample rate of %v, but the radio runs at %v", c.SampleRate, radio.SampleRate)
	}
	if err := checkGains("receive", c.RX, radio.RXGain); err != nil {
		return err
	}
	if err := checkGains("receive", c.NoiseFloor, radio.RXGain); err != nil {
		return err
	}
	return checkGains("transmit", c.TX, radio.TXGains...)
}

// checkGains requires that the measured range holds one of gains.
func checkGains[L units.DBm | units.DBFS](side string, table []CalibrationPoint[L], gains ...units.Decibel) error {
	if len(table) == 0 || len(gains) == 0 {
		return nil
	}
	low, high := table[0].Gain, table[0].Gain
	for _, p := range table {
		low, high = min(low, p.Gain), max(high, p.Gain)
	}
	if slices.ContainsFunc(gains, func(g units.Decibel) bool { return g >= low-gainTolerance && g <= high+gainTolerance }) {
		return nil
	}
	return fmt.Errorf("the calibration is for a %s gain of %s, but the radio has %s",
		side, gainRange(low, high), gainRange(slices.Min(gains), slices.Max(gains)))
}

func gainRange(low, high units.Decibel) string {
	if low == high {
		return low.String()
	}
	return fmt.Sprintf("%v to %v", low, high)
}

func reaches[L units.DBm | units.DBFS](table []CalibrationPoint[L], center units.Hertz) bool {
	_, _, ok := neighbours(table, center)
	return ok || len(table) == 0
}

// neighbours returns the measured centers to interpolate between, which may be the same one.
func neighbours[L units.DBm | units.DBFS](table []CalibrationPoint[L], center units.Hertz) (below, above units.Hertz, ok bool) {
	below, above = units.Hertz(math.Inf(-1)), units.Hertz(math.Inf(1))
	for _, p := range table {
		if p.Center <= center {
			below = max(below, p.Center)
		}
		if p.Center >= center {
			above = min(above, p.Center)
		}
	}
	switch {
	case above-below <= widestGap*below:
		return below, above, true
	case center-below <= edgeReach*below:
		return below, below, true
	case above-center <= edgeReach*center:
		return above, above, center < above
	}
	return 0, 0, false
}

func interpolate[L units.DBm | units.DBFS](table []CalibrationPoint[L], center units.Hertz, gain units.Decibel, extend bool) (L, bool) {
	below, above, ok := neighbours(table, center)
	low, okLow := overGain(table, below, gain, extend)
	high, okHigh := overGain(table, above, gain, extend)
	if !ok || !okLow || !okHigh {
		return 0, false
	}
	return between(below, above, center, low, high), true
}

// overGain interpolates among the points at one measured center, and goes on
// past them with a slope of one if extend is set.
func overGain[L units.DBm | units.DBFS](table []CalibrationPoint[L], center units.Hertz, gain units.Decibel, extend bool) (L, bool) {
	var below, above *CalibrationPoint[L]
	for i := range table {
		switch p := &table[i]; {
		case p.Center != center:
		case math.Abs(float64(p.Gain-gain)) <= float64(gainTolerance):
			return p.Level, true
		case p.Gain < gain && (below == nil || p.Gain > below.Gain):
			below = p
		case p.Gain > gain && (above == nil || p.Gain < above.Gain):
			above = p
		}
	}
	if below != nil && above != nil {
		return between(below.Gain, above.Gain, gain, below.Level, above.Level), true
	}
	if edge := cmp.Or(below, above); extend && edge != nil {
		return edge.Level + L(gain-edge.Gain), true
	}
	return 0, false
}

// between returns the value at x of the line through (x0, y0) and (x1, y1).
func between[X, Y ~float64](x0, x1, x X, y0, y1 Y) Y {
	if x0 == x1 {
		return y0
	}
	return y0 + (y1-y0)*Y((x-x0)/(x1-x0))
}
