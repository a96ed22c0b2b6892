package sensing

import "math"

// A statistic is a measured energy over the energy that noise alone would give.
//
// Under noise the energy is gamma distributed (chi-square with 2·shape degrees of
// freedom), and so is a learned floor, so their ratio follows an F distribution.
type statistic struct {
	ratio      float64
	shape      float64 // 1 / the relative variance of the energy
	floorError float64 // the relative variance of the floor; zero if it is known
}

// deviate returns the standard normal deviate whose upper tail is as likely as s.
//
// It is the saddlepoint approximation r* = r + ln(u/r)/r to the F distribution,
// which is good to a few percent of the probability however far out in the tail,
// and so cheap that no threshold needs to be inverted or cached.
func (s statistic) deviate() float64 {
	t, a := s.ratio, s.shape
	if !(t > 0) {
		return math.Inf(-1)
	}
	excess, e := t-1, a*s.floorError
	u := excess * math.Sqrt(a*(1+e)) / (1 + e*t)
	if math.Abs(u) < 0.01 {
		return u // r* is 0/0 here
	}
	deviance := excess - math.Log(t)
	if e > 1e-9 {
		deviance = (1+1/e)*math.Log1p(excess*e/(1+e)) - math.Log(t)
	}
	r := math.Copysign(math.Sqrt(2*a*deviance), excess)
	return r + math.Log(u/r)/r
}

// rough returns the excess in standard deviations of the energy alone. It costs
// no logarithm, and far out in the upper tail it is never below deviate.
func (s statistic) rough() float64 { return (s.ratio - 1) * math.Sqrt(s.shape) }

// unskewed corrects for a window. It weights samples unequally, which makes the
// energy more skewed than a gamma of the same variance, by the given factor; a
// shifted gamma matches all three moments.
func (s statistic) unskewed(skew float64) statistic {
	return statistic{1 + (s.ratio-1)*skew, s.shape / (skew * skew), s.floorError * skew * skew}
}

// exceeds reports whether noise alone reaches s with less than the given probability.
func (s statistic) exceeds(probability float64) bool {
	return s.ratio > 1 && math.Erfc(s.deviate()/math.Sqrt2)/2 < probability
}

// significance is how many standard deviations make a difference between the
// floor and a look real rather than chance, when learning.
const significance = 4.5

func (s statistic) high() bool { return s.rough() > significance && s.deviate() > significance }

func (s statistic) low() bool {
	// ln t bounds the lower tail's deviate, and 1-1/t bounds ln t.
	return (1-1/s.ratio)*math.Sqrt(s.shape) < -significance && s.deviate() < -significance
}

// headroom returns the factor by which the true level may exceed one measured with
// the given shape: the inverse of the gamma's 3σ low quantile, by Wilson and Hilferty.
func headroom(shape float64) float64 {
	root := max(0.05, 1-1/(9*shape)-1/math.Sqrt(shape))
	return 1 / (root * root * root)
}
