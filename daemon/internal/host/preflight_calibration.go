package host

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/coexistd/coexistd/config"
	"github.com/coexistd/coexistd/internal/soapyargs"
	"github.com/coexistd/coexistd/sdr"
	"github.com/coexistd/coexistd/units"
)

func (c *Checked) checkCalibration() (err error) {
	if c.Calibration.File == "" || c.Radio == nil {
		return nil
	}
	c.Table, err = sdr.LoadCalibration(c.Calibration.File)
	switch {
	case err != nil:
	case c.Info != nil:
		err = c.Table.Check(*c.Info)
	case c.Radio.Hardware():
		err = c.checkTableForHardware()
	}
	if err != nil {
		return fmt.Errorf("calibration.file: %w", err)
	}
	for _, channel := range c.Zone.Channels {
		if !c.Table.Covers(channel.Band.Center) {
			c.warn("calibration.file: the table does not reach channel %q at %v", channel.Name, channel.Band.Center)
		}
	}
	if c.Radio.Simulated() {
		return nil
	}
	if len(c.Table.RX) == 0 && c.Calibration.RXFullScale == nil {
		c.warn("calibration.file: the table has no RX points, so temperatures are estimates, raised by %v", c.Calibration.Margin)
	}
	if len(c.Table.TX) == 0 && c.Calibration.TXFullScale == nil && c.Transmit.Enabled && c.Radio.Hardware() {
		c.warn("calibration.file: the table has no TX points, so powers are estimates, with a margin of %v", c.Calibration.Margin)
	}
	return nil
}

// A table is measured at the rate and the gain that the radio took, which need
// not be those asked for. A leeway is how far apart the two can be.
type leeway struct {
	rate float64 // as a ratio
	gain units.Decibel
}

var (
	// dividedClock suits radios that come near any rate, and whose gain has steps and a top.
	dividedClock = leeway{1.25, 6}
	// leeways lacks the drivers that may take something quite different, such as the nearest of two rates.
	leeways = map[string]leeway{
		"hackrf": {1, 0}, "uhd": dividedClock, "rtlsdr": dividedClock, "bladerf": dividedClock, "lime": dividedClock, "plutosdr": dividedClock,
	}
)

// checkTableForHardware holds the table against the radio as the config describes
// it. What no such radio could make up for is an error, and the rest a warning.
func (c *Checked) checkTableForHardware() error {
	table, args := c.Table, soapyargs.Parse(c.Radio.Device)
	driver := args.Driver()
	gains := measuredGains(table)
	asked := sdr.Info{
		Driver: cmp.Or(args["driver"], table.Driver), Serial: table.Serial,
		SampleRate: c.Radio.SampleRate, RXGain: *cmp.Or(askedGain(c.Radio, driver), &gains[0]),
	}
	// Drivers find a radio by a part of its serial number.
	if serial := args["serial"]; !strings.Contains(strings.ToLower(table.Serial), strings.ToLower(serial)) {
		asked.Serial = serial
	}

	room, known := leeways[driver]
	if !known {
		room = leeway{math.Inf(1), units.Decibel(math.Inf(1))}
	}
	best := asked
	if ratio := float64(table.SampleRate / asked.SampleRate); ratio > 0 && max(ratio, 1/ratio) <= room.rate {
		best.SampleRate = table.SampleRate
	}
	if nearest := max(gains[0], min(gains[1], asked.RXGain)); max(nearest-asked.RXGain, asked.RXGain-nearest) <= room.gain {
		best.RXGain = nearest
	}
	if err := table.Check(best); err != nil {
		return err
	}
	if err := table.Check(asked); err != nil {
		c.warn("calibration.file: unless the driver rounds what is asked of it, the table will be refused: %v", err)
	}
	return nil
}

// measuredGains returns the lowest and the highest receive gain that both of the receiver's tables hold.
func measuredGains(table *sdr.Calibration) [2]units.Decibel {
	rx, noise := gainRange(table.RX), gainRange(table.NoiseFloor)
	return [2]units.Decibel{max(rx[0], noise[0]), min(rx[1], noise[1])}
}

func gainRange[L units.DBm | units.DBFS](points []sdr.CalibrationPoint[L]) [2]units.Decibel {
	if len(points) == 0 {
		return [2]units.Decibel{-math.MaxFloat32, math.MaxFloat32}
	}
	byGain := func(a, b sdr.CalibrationPoint[L]) int { return cmp.Compare(a.Gain, b.Gain) }
	return [2]units.Decibel{slices.MinFunc(points, byGain).Gain, slices.MaxFunc(points, byGain).Gain}
}

// askedGain returns the overall receive gain, or nil if only the radio can tell.
// A HackRF's is exact, as docs/radios.md gives its default, steps and amplifier.
func askedGain(radio *config.Radio, driver string) *units.Decibel {
	if driver != "hackrf" {
		return radio.RXGain
	}
	floor := func(gain, step units.Decibel) units.Decibel {
		return step * units.Decibel(math.Floor(float64(gain/step)))
	}
	if radio.RXGain != nil {
		return new(floor(min(*radio.RXGain, 40+62), 2))
	}
	stages := map[string]units.Decibel{"LNA": 16, "VGA": 16}
	maps.Copy(stages, radio.RXElements)
	gain := floor(stages["LNA"], 8) + floor(stages["VGA"], 2)
	if stages["AMP"] >= 14 {
		gain += 11
	}
	return &gain
}
