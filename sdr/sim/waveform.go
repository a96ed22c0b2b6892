package sim

import (
	"math"
	"math/cmplx"
	"math/rand/v2"

	"gonum.org/v1/gonum/dsp/fourier"

	"github.com/coexistd/coexistd/units"
)

const (
	// waveformLength is the period of a primary's waveform. Its frequencies are
	// therefore multiples of the receiver's sample rate over this.
	waveformLength = 1 << 16
	// An OFDM symbol has the subcarriers and the cyclic prefix of 802.11g.
	subcarrierSpacing = 312.5 * units.KHz
	cyclicPrefix      = 0.25
)

// A waveform is the part of a primary that falls into a receiver's band. Its
// frequencies are in cycles per sample, from the receiver's center.
type waveform struct {
	kind      Kind
	low, high float64
	// spacing is that of OFDM subcarriers.
	spacing float64
}

var waveforms = cache[waveform, []complex64]{limit: 128}

// A view remembers how a primary looks from the band that a receiver last heard it in.
type view struct {
	band  units.Band
	table []complex64
}

func (v *view) of(p *primary, band units.Band) []complex64 {
	if v.band == band {
		return v.table
	}
	relative := func(f units.Hertz) float64 { return max(-0.5, min(float64((f-band.Center)/band.Width), 0.5)) }
	w := waveform{kind: p.Kind, low: relative(p.Band.Low()), high: relative(p.Band.High())}
	switch p.Kind {
	case Periodic:
		w.kind = Continuous
	case Tone:
		w.low, w.high = relative(p.Band.Center), relative(p.Band.Center)
	case WiFi, Beacons:
		w.kind, w.spacing = WiFi, float64(subcarrierSpacing/band.Width)
	}
	*v = view{band, waveforms.get(w, waveform.build)}
	return v.table
}

// build returns one period with a mean square of 1. It is cut to its band in
// the frequency domain, so it repeats without a click and leaks nowhere.
func (w waveform) build() []complex64 {
	random := seeded(0, string(w.kind))
	x := make([]complex128, waveformLength)
	first, last := int(math.Round(w.low*waveformLength)), int(math.Round(w.high*waveformLength))-1
	switch {
	case last <= first: // a tone, or as narrow as one
		last = first
		x[first&(waveformLength-1)] = 1
	case w.kind == WiFi:
		w.ofdm(x, random)
		fourier.CoefficientsRadix2(x)
	case w.kind == Narrowband:
		w.fsk(x, random)
		fourier.CoefficientsRadix2(x)
	default:
		for i := range x {
			x[i] = complex(random.NormFloat64(), random.NormFloat64())
		}
	}

	var sum float64
	for i, bin := range x {
		if (i-first)&(waveformLength-1) > last-first {
			x[i] = 0
		} else {
			sum += real(bin)*real(bin) + imag(bin)*imag(bin)
		}
	}
	scale := complex(1/math.Sqrt(sum), 0) // Parseval
	table := make([]complex64, waveformLength)
	for i, s := range fourier.SequenceRadix2(x) {
		table[i] = complex64(s * scale)
	}
	return table
}

// ofdm adds to x the QPSK subcarriers in the band and just beside it.
func (w waveform) ofdm(x []complex128, random *rand.Rand) {
	count, symbol := math.Ceil((w.high-w.low)/w.spacing), max(1, (1+cyclicPrefix)/w.spacing)
	if (count+2)*w.spacing <= 1 { // or they would alias
		count += 2
	}
	for c := range int(count) {
		frequency := (w.low+w.high)/2 + (float64(c)-(count-1)/2)*w.spacing
		turn := cmplx.Rect(1, 2*math.Pi*frequency)
		for i, end := 0, symbol; i < len(x); end += symbol {
			// A subcarrier that runs on for longer than 1/spacing is its own cyclic prefix.
			phasor := [...]complex128{1 + 1i, 1 - 1i, -1 + 1i, -1 - 1i}[random.IntN(4)]
			for ; i < min(int(math.Round(end)), len(x)); i++ {
				x[i] += phasor
				phasor *= turn
			}
		}
	}
}

// fsk sets x to minimum-shift keying whose main lobe takes three quarters of the band.
func (w waveform) fsk(x []complex128, random *rand.Rand) {
	symbol := int(math.Ceil(2 / (w.high - w.low)))
	var phase, frequency float64
	for i := range x {
		if i%symbol == 0 {
			frequency = (w.low+w.high)/2 + float64(2*random.IntN(2)-1)/float64(4*symbol)
		}
		phase += 2 * math.Pi * frequency
		x[i] = cmplx.Rect(1, phase)
	}
}
