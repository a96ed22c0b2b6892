package experiment

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"
)

// A sample is one measurement from each of at least two trials.
type sample []float64

// An estimate is a value and half the width of its 95% confidence interval.
type estimate struct{ value, margin float64 }

// mean has Student's interval.
func (s sample) mean() estimate {
	mean, deviation := stat.MeanStdDev(s, nil)
	n := float64(len(s))
	t := distuv.StudentsT{Sigma: 1, Nu: n - 1}.Quantile(0.975)
	return estimate{mean, t * deviation / math.Sqrt(n)}
}

// gainOver returns, in percent, how far s's mean is above that of a sample from
// the same trials. The interval is the delta method's for a ratio of paired
// means. Over a base that is zero in half the trials or more, a ratio says only
// how rare the others are, and it is NaN.
func (s sample) gainOver(base sample) estimate {
	if slices.Sorted(slices.Values(base))[(len(base)-1)/2] == 0 {
		return estimate{math.NaN(), math.NaN()}
	}
	baseMean := stat.Mean(base, nil)
	ratio, residuals := stat.Mean(s, nil)/baseMean, make(sample, len(s))
	for i := range s {
		residuals[i] = (s[i] - ratio*base[i]) / baseMean
	}
	return estimate{100 * (ratio - 1), 100 * residuals.mean().margin}
}

func (e estimate) percent() string {
	if math.IsNaN(e.value) {
		return "undefined"
	}
	return fmt.Sprintf("%+.0f%% ± %.0f", e.value, e.margin)
}
