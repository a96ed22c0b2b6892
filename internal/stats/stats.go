// Package stats owns the means and confidence intervals of repeated trials.
package stats

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"
)

// A Sample is one measurement from each trial.
type Sample []float64

// An Estimate is a value and half the width of its 95% confidence interval. Either is NaN if it is not known.
type Estimate struct{ Value, Margin float64 }

// Mean has Student's interval, which takes two trials.
func (s Sample) Mean() Estimate {
	if len(s) < 2 {
		return Estimate{stat.Mean(s, nil), math.NaN()}
	}
	mean, deviation := stat.MeanStdDev(s, nil)
	n := float64(len(s))
	t := distuv.StudentsT{Sigma: 1, Nu: n - 1}.Quantile(0.975)
	return Estimate{mean, t * deviation / math.Sqrt(n)}
}

// Quantile returns the least measurement that a share of all do not exceed.
func (s Sample) Quantile(share float64) float64 {
	return stat.Quantile(share, stat.Empirical, slices.Sorted(slices.Values(s)), nil)
}

// mostZeros is the share of its trials in which the base of a gain may be zero.
const mostZeros = 0.1

// GainOver returns, in percent, how far s's mean is above that of a sample from
// the same trials. The interval is the delta method's for a ratio of paired
// means. Over a base that is zero in a tenth of the trials or more, a ratio
// mostly says how often that is, and it is NaN.
func (s Sample) GainOver(base Sample) Estimate {
	if base.Quantile(mostZeros) == 0 {
		return Estimate{math.NaN(), math.NaN()}
	}
	baseMean := stat.Mean(base, nil)
	ratio, residuals := stat.Mean(s, nil)/baseMean, make(Sample, len(s))
	for i := range s {
		residuals[i] = (s[i] - ratio*base[i]) / baseMean
	}
	return Estimate{100 * (ratio - 1), 100 * residuals.Mean().Margin}
}

// Text writes as much as is known, as in "12.5% ± 0.3".
func (e Estimate) Text(decimals int, unit string) string {
	switch {
	case math.IsNaN(e.Value):
		return "-"
	case math.IsNaN(e.Margin):
		return fmt.Sprintf("%.*f%s", decimals, e.Value, unit)
	}
	return fmt.Sprintf("%.*f%s ± %.*f", decimals, e.Value, unit, decimals, e.Margin)
}

// Gain is Text for a change in percent, with its sign.
func (e Estimate) Gain(decimals int) string {
	if e.Value >= 0 {
		return "+" + e.Text(decimals, "%")
	}
	return e.Text(decimals, "%")
}
