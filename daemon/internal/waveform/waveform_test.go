package waveform

import (
	"math"
	"math/cmplx"
	"testing"

	"gonum.org/v1/gonum/dsp/fourier"

	"github.com/coexistd/coexistd/units"
)

func level(samples []complex64) units.DBFS {
	var sum float64
	for _, s := range samples {
		sum += float64(real(s)*real(s) + imag(s)*imag(s))
	}
	return units.FromMeanSquare(sum / float64(len(samples)))
}

func TestTheLevelHoldsOverShortStretches(t *testing.T) {
	signal, stretch := NewTest(10*units.MHz, 8*units.MHz, -12, 7), make([]complex64, 300)
	for range 50 {
		signal.Fill(stretch, 0)
		if got := level(stretch); math.Abs(float64(got+12)) > 0.2 {
			t.Fatalf("a stretch is at %v", got)
		}
	}
}

func TestItFillsTheChannelAndNoMore(t *testing.T) {
	const rate = 20 * units.MHz
	for _, width := range []units.Hertz{units.MHz, 8 * units.MHz, 40 * units.MHz} {
		samples, spectrum := make([]complex64, period), make([]complex128, period)
		NewTest(rate, width, -12, 0).Fill(samples, 0)
		for i, s := range samples {
			spectrum[i] = complex128(s)
		}
		fourier.NewCmplxFFT(period).Coefficients(spectrum, spectrum)

		edge, carrier := min(width, rate)/2, cmplx.Abs(spectrum[1])
		for k := 1; k < period; k++ {
			offset, share := rate*units.Hertz(min(k, period-k))/period, cmplx.Abs(spectrum[k])/carrier
			if offset < 0.85*edge && math.Abs(share-1) > 0.01 || offset > 0.95*edge && share > 1e-4 {
				t.Fatalf("in a channel of %v, the amplitude at %v is %.2g of a carrier's", width, offset, share)
			}
		}
	}
}
