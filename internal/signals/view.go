package signals

import (
	"math"
	"math/bits"
	"sync"

	"gonum.org/v1/gonum/dsp/fourier"

	"github.com/coexistd/coexistd/units"
)

const (
	// passband is the share of a receiver's view in which its filter is flat. It
	// falls to nothing at the edge, so that nothing is aliased.
	passband = 0.96
	// usable is the share of a waveform's own rate that it may fill, which leaves
	// the interpolator room for its transition.
	usable = 0.75

	interpolatorTaps   = 24
	interpolatorPhases = 1024
)

// lowpass is a gain that is 1 up to flat, and 0 from stop on.
func lowpass(f, flat, stop units.Hertz) float64 {
	switch f = max(f, -f); {
	case f <= flat:
		return 1
	case f >= stop:
		return 0
	}
	return rise(float64((stop - f) / (stop - flat)))
}

func receiverGain(f, rate units.Hertz) float64 { return lowpass(f, passband*rate/2, rate/2) }

// seen filters a waveform to a receiver's view at its own rate, where nothing
// can alias, and only then samples it at the receiver's.
func (w waveform) seen(rate, offset units.Hertz) []complex64 {
	out := make([]complex64, int(math.Ceil(float64(len(w.samples))*float64(rate/w.rate))))
	if max(offset, -offset) >= (rate+usable*w.rate)/2 {
		return out
	}
	// The padding keeps the ringing of one end out of the other.
	const lead = interpolatorTaps
	x := make([]complex128, 1<<bits.Len(uint(len(w.samples)+len(w.samples)/8+2*lead)))
	copy(x[lead:], w.samples)
	fourier.CoefficientsRadix2(x)
	var before, after float64
	for k, bin := range x {
		f := w.rate * units.Hertz((k+len(x)/2)%len(x)-len(x)/2) / units.Hertz(len(x))
		gain := lowpass(f, 0.9*usable*w.rate/2, usable*w.rate/2)
		if w.mask != nil {
			gain *= w.mask(f)
		}
		power := real(bin)*real(bin) + imag(bin)*imag(bin)
		before, after = before+power, after+power*gain*gain
		x[k] *= complex(gain*receiverGain(f+offset, rate), 0)
	}
	fourier.SequenceRadix2(x)

	kernels := interpolator()
	carrier, step := complex(math.Sqrt(before/after)/float64(len(x)), 0), turn(float64(offset/rate))
	for i := range out {
		at := int(math.Round(float64(i) * float64(w.rate/rate) * interpolatorPhases))
		taps, near := &kernels[at%interpolatorPhases], x[lead+at/interpolatorPhases-interpolatorTaps/2+1:]
		var re, im float64
		for k, tap := range taps {
			re, im = re+tap*real(near[k]), im+tap*imag(near[k])
		}
		out[i] = complex64(complex(re, im) * carrier)
		carrier *= step
	}
	return out
}

// interpolator returns a Blackman-windowed sinc for each fraction of a sample.
var interpolator = sync.OnceValue(func() *[interpolatorPhases][interpolatorTaps]float64 {
	kernels := new([interpolatorPhases][interpolatorTaps]float64)
	for phase := range kernels {
		for k := range interpolatorTaps {
			t := float64(k-interpolatorTaps/2+1) - float64(phase)/interpolatorPhases
			angle := 2 * math.Pi * t / interpolatorTaps
			kernels[phase][k] = sinc(t) * (0.42 + 0.5*math.Cos(angle) + 0.08*math.Cos(2*angle))
		}
	}
	return kernels
})

func sinc(t float64) float64 {
	if t == 0 {
		return 1
	}
	return math.Sin(math.Pi*t) / (math.Pi * t)
}
