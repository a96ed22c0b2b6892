package units

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"
	"time"
)

func TestConversionsGiveTheTextbookFigures(t *testing.T) {
	indoors := PathLoss{AtOneMetre: 40, Exponent: 3}
	for name, pair := range map[string][2]float64{
		"thermal noise in 1 Hz":     {float64(RoomTemperature.Power(1).DBm()), -173.975},
		"-55 dBm in 8 MHz, in MK":   {float64(DBm(-55).Watts().Temperature(8*MHz)) / 1e6, 28.630},
		"30 dBm in watts":           {float64(DBm(30).Watts()), 1},
		"twice the power":           {float64(FromRatio(2)), 3.010},
		"half the amplitude":        {float64(FromMeanSquare(0.25)), -6.021},
		"-20 dBFS as a mean square": {DBFS(-20).MeanSquare(), 0.01},
		"a level in dBm":            {float64(DBFS(-20).Add(3).DBm(-50).Add(1).Sub(-70)), 4},
		"path loss over 10 m":       {float64(indoors.Between(Position{X: 1, Z: 1}, Position{X: 7, Z: 9})), 70},
		"path loss over nothing":    {float64(indoors.Between(Position{}, Position{})), 0},
		"Wi-Fi 1 and 3, in MHz":     {float64(Band{2412 * MHz, 20 * MHz}.Overlap(Band{2422 * MHz, 20 * MHz}) / MHz), 10},
		"Wi-Fi 1 and 6":             {float64(Band{2412 * MHz, 20 * MHz}.Overlap(Band{2437 * MHz, 20 * MHz})), 0},
	} {
		if !(math.Abs(pair[0]-pair[1]) < 1e-3) {
			t.Errorf("%s is %g, want %g", name, pair[0], pair[1])
		}
	}
}

func TestQuantitiesPrintAsRadioPeopleWriteThem(t *testing.T) {
	for want, value := range map[string]fmt.Stringer{
		"2437 MHz": 2.437 * GHz, "-1.5 MHz": -1.5 * MHz, "77.5 kHz": Hertz(77500), "0 Hz": Hertz(0),
		"0 dB": Decibel(-0.001), "-5.25 dBm": DBm(-5.249), "-12 dBFS": DBFS(-12), "2.9e+07 K": Kelvin(2.9e7),
		"250 kbit/s": BitRate(250e3), "54 Mbit/s": BitRate(54e6), "8 MHz at 2437 MHz": Band{2437 * MHz, 8 * MHz},
	} {
		if got := value.String(); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestSamplesUndoesDuration(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for _, rate := range []Hertz{12001, 2.048e6, 10e6, 20e6, 56e6, 61.44e6, 100e6 / 3} {
		for range 10000 {
			n := random.IntN(rate.Samples(time.Minute))
			if got := rate.Samples(rate.Duration(n)); got != n {
				t.Fatalf("at %v, %d samples last %v, which holds %d", rate, n, rate.Duration(n), got)
			}
		}
	}
}
