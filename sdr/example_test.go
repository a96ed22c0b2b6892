package sdr_test

import (
	"fmt"

	"github.com/coexistd/coexistd/sdr"
	"github.com/coexistd/coexistd/units"
)

func ExampleCalibration() {
	table := sdr.Calibration{RX: []sdr.CalibrationPoint[units.DBm]{
		{Center: 2412 * units.MHz, Gain: 32, Level: -41},
		{Center: 2462 * units.MHz, Gain: 32, Level: -39},
	}}
	fullScale, ok := table.RXFullScale(2437*units.MHz, 32)
	fmt.Println(units.DBFS(-25).DBm(fullScale), ok)

	_, ok = table.RXFullScale(5800*units.MHz, 32)
	fmt.Println(ok)
	// Output:
	// -65 dBm true
	// false
}

func ExampleOnePoint() {
	flat := sdr.OnePoint(sdr.FullScale{RX: -50, TX: -30})
	fullScale, _ := flat.TXFullScale(2437*units.MHz, 20)
	fmt.Println("a waveform at -12 dBFS leaves with", units.DBFS(-12).DBm(fullScale))
	// Output: a waveform at -12 dBFS leaves with -22 dBm
}
