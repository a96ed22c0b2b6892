// Package modulation owns what can be measured of one signal from its samples:
// its envelope, its symbol clock, its cyclic prefix and its first bits.
//
// Evidence is given in nats: noise reaches an evidence of x with a probability of about e⁻ˣ.
package modulation

import (
	"math"
	"math/cmplx"

	"github.com/coexistd/coexistd/iq"
	"github.com/coexistd/coexistd/sensing/internal/kernel"
	"github.com/coexistd/coexistd/units"
)

// These bound a Meter's memory. A longer signal is measured by its start.
const (
	maxSamples = 1 << 15
	maxTaps    = 1 << 11
)

// A Source is what a receiver delivered while a signal was on.
type Source struct {
	Samples iq.Block
	Rate    units.Hertz
	DC      complex64 // the receiver's offset
	Noise   float64   // the mean square of the noise, were it as dense over the whole view as near the signal
}

// A Signal is one band of a Source, moved to 0 Hz. It is valid until its Meter tunes again.
type Signal struct {
	meter   *Meter
	samples []complex64
	rate    float64
	delay   float64 // the seconds from the source's first sample to this one's
	noise   float64 // as a mean square
	// width is the bandwidth that its power would have if it were flat, and so
	// the rate of its independent samples.
	width float64
}

// A Meter owns the scratch space for measuring signals, so that none of it allocates.
type Meter struct {
	taps              kernel.Taps
	samples, products []complex64
	phase, soft       []float32
}

// NewMeter returns a meter for one goroutine.
func NewMeter() *Meter {
	return &Meter{
		taps:     kernel.Taps{Re: make([]float32, maxTaps), Im: make([]float32, maxTaps)},
		samples:  make([]complex64, maxSamples),
		products: make([]complex64, maxSamples),
		phase:    make([]float32, maxSamples),
		soft:     make([]float32, maxSamples),
	}
}

// Tune filters a band out of the source, at the given rate or up to twice that.
// The band's center is an offset from the receiver's. Occupied is the bandwidth
// that the power in it would have if it were flat.
func (m *Meter) Tune(src Source, band units.Band, rate, occupied units.Hertz) Signal {
	down, up := max(1, int(src.Rate/rate)), max(1, int(math.Ceil(float64(rate/src.Rate))))
	s := Signal{meter: m, rate: float64(src.Rate) * float64(up) / float64(down), noise: src.Noise}
	s.width = float64(min(occupied, band.Width, src.Rate))
	cutoff, center := min(0.5, float64(band.Width/src.Rate)/2), float64(band.Center/src.Rate)
	if up == 1 && down == 1 && cutoff > 0.4 {
		s.samples = iq.Decode(m.samples, src.Samples)
		for i := range s.samples {
			s.samples[i] -= src.DC
		}
		return s
	}

	// A Hann window of 2.7 periods of the cutoff makes the transition about as wide as the passband's half.
	length := min(maxTaps, max(kernel.TapRun, int(2.7/cutoff)))
	s.delay = float64(length/2) / float64(src.Rate)
	for phase := range up {
		taps, gain, noiseGain := m.design(length, cutoff, center, float64(phase)/float64(up))
		out := kernel.Filter(m.products[:maxSamples/up], src.Samples, taps, down)
		s.samples, s.noise = m.samples[:len(out)*up], src.Noise*noiseGain
		dc, carrier, step := complex64(gain)*src.DC, complex128(1), turn(-center*float64(down))
		for i, x := range out {
			s.samples[i*up+phase] = times(x-dc, complex64(carrier))
			carrier *= step
		}
	}
	return s
}

// design returns a windowed sinc that is moved to center and delayed by a
// fraction of a sample, with its gains for 0 Hz and for white noise.
func (m *Meter) design(length int, cutoff, center, fraction float64) (taps kernel.Taps, dc complex128, noise float64) {
	padded := (length + kernel.TapRun - 1) / kernel.TapRun * kernel.TapRun
	taps = kernel.Taps{Re: m.taps.Re[:padded], Im: m.taps.Im[:padded]}
	clear(taps.Re)
	clear(taps.Im)
	t := -float64(length/2) - fraction
	sine, window, carrier := turn(cutoff*t), turn(t/float64(length)), complex128(1)
	sineStep, windowStep, carrierStep := turn(cutoff), turn(1/float64(length)), turn(-center)
	for k := range length {
		h := 2 * cutoff
		if t != 0 {
			h = imag(sine) / (math.Pi * t)
		}
		h *= (1 + real(window)) / 2
		re, im := h*real(carrier), h*imag(carrier)
		taps.Re[k], taps.Im[k] = float32(re), float32(im)
		dc, noise = dc+complex(re, im), noise+h*h
		t, sine, window, carrier = t+1, sine*sineStep, window*windowStep, carrier*carrierStep
	}
	return taps, dc, noise
}

// Seconds returns the signal's length.
func (s Signal) Seconds() float64 { return float64(len(s.samples)) / s.rate }

// Step returns the seconds between two samples.
func (s Signal) Step() float64 { return 1 / s.rate }

// independent returns how many independent samples n consecutive ones are worth.
func (s Signal) independent(n float64) float64 { return n * min(1, s.width/s.rate) }

func turn(turns float64) complex128 { return cmplx.Rect(1, 2*math.Pi*turns) }

// times and against stay in single precision, which Go's complex product does not.
func times(a, b complex64) complex64 {
	return complex(real(a)*real(b)-imag(a)*imag(b), real(a)*imag(b)+imag(a)*real(b))
}

// against returns a·b*.
func against(a, b complex64) complex64 {
	return complex(real(a)*real(b)+imag(a)*imag(b), imag(a)*real(b)-real(a)*imag(b))
}

func norm(x complex64) float32 { return real(x)*real(x) + imag(x)*imag(x) }

func size(x complex64) float64 { return math.Hypot(float64(real(x)), float64(imag(x))) }
