package roc

import "gonum.org/v1/gonum/stat/distuv"

// shape is half the degrees of freedom of a look's energy: one for each bin of
// each whole frame, less the five bins at DC, over the Hann window's N·Σw⁴/(Σw²)².
const shape = lookSamples / fftSize * (fftSize - 5) / (35.0 / 18)

// wholeBandShare is the detector's share of its false alarms for the test on the whole look.
const wholeBandShare = 0.5

// theory returns the probability that a look is occupied. Without a signal that
// is the false-alarm rate that was set. With one it is the chance that the
// whole-band test fires: a lower bound, as the tests for narrow and short
// signals catch a few more.
func (p point) theory() float64 {
	if p.snr == noSignal {
		return p.falseAlarm
	}
	var energy interface {
		Quantile(float64) float64
		Survival(float64) float64
	} = distuv.ChiSquared{K: 2 * shape}
	if p.learned {
		energy = distuv.F{D1: 2 * shape, D2: 2 * shape}
	}
	threshold := energy.Quantile(1-wholeBandShare*p.falseAlarm) * p.uncertainty.Ratio()
	return energy.Survival(threshold / (1 + p.snr.Ratio()))
}
