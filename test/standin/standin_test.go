//go:build cgo

package standin_test

import (
	"math"
	"testing"
	"time"

	"github.com/coexistd/coexistd/test/standin"
	"github.com/coexistd/coexistd/units"
)

// The radios themselves are tested by the tests of the SoapySDR back end. These
// are the sums on which those tests rely.
func TestEmissions(t *testing.T) {
	const ms = time.Millisecond
	all := standin.Emissions{
		{Start: 10 * ms, End: 20 * ms, Center: 2437e6, Power: 0},
		{Start: 20 * ms, End: 50 * ms, Center: 2437e6, Power: -10},
		{Start: 70 * ms, End: 80 * ms, Center: 2462e6, Power: -20},
	}
	home := all.In(units.Band{Center: 2437e6, Width: 8e6})
	for what, c := range map[string]struct{ got, want float64 }{
		"air time":        {all.AirTime().Seconds(), 0.05},
		"duty":            {all.Duty(15*ms, 75*ms), 40.0 / 60},
		"start since":     {all.Since(30 * ms).Start().Seconds(), 0.03},
		"end above":       {all.Above(-15).End().Seconds(), 0.05},
		"mean power":      {float64(home.MeanPower()), 10 * math.Log10((10*1+30*0.1)/40)},
		"peak power":      {float64(all.Since(20 * ms).PeakPower()), -10},
		"bursts":          {float64(len(all.Bursts(ms))), 2},
		"longer bursts":   {float64(len(all.Bursts(20 * ms))), 1},
		"start after cut": {all.Start().Seconds(), 0.01},
	} {
		if math.Abs(c.got-c.want) > 1e-9 {
			t.Errorf("%s is %g, want %g", what, c.got, c.want)
		}
	}
	if none := all.Since(time.Second); !math.IsInf(float64(none.MeanPower()), -1) || none.End() != 0 {
		t.Errorf("no emissions have power %v and end at %v", none.MeanPower(), none.End())
	}
}

func TestAPeakOfOneSampleIsNoMeanPower(t *testing.T) {
	peak := standin.Emission{End: 100 * time.Nanosecond, Power: -12.5}
	burst := standin.Emission{Start: time.Millisecond, End: time.Millisecond + 20*time.Microsecond, Power: -5}
	if got := (standin.Emissions{peak, burst}).Above(-15); len(got) != 1 || got[0] != burst {
		t.Errorf("above -15 dBm: %+v", got)
	}
}
