package signals

import (
	"math"
	"math/bits"
	"math/cmplx"
	"slices"
	"testing"
	"time"

	"gonum.org/v1/gonum/dsp/fourier"

	"github.com/coexistd/coexistd/units"
)

func meanPower(x []complex64) (power float64) {
	for _, s := range x {
		power += float64(real(s)*real(s) + imag(s)*imag(s))
	}
	return power / float64(len(x))
}

// powerIn returns the part of the mean power that lies from low to high.
func powerIn(x []complex64, rate, low, high units.Hertz) (power float64) {
	bins := make([]complex128, 1<<bits.Len(uint(len(x))))
	for i, s := range x {
		bins[i] = complex128(s)
	}
	for k, bin := range fourier.CoefficientsRadix2(bins) {
		if f := rate * units.Hertz(math.Remainder(float64(k)/float64(len(bins)), 1)); f >= low && f < high {
			power += real(bin * cmplx.Conj(bin))
		}
	}
	return power / float64(len(bins)*len(x))
}

func TestPowerLengthAndWidth(t *testing.T) {
	const rate, offset, length = 50 * units.MHz, 7 * units.MHz, 2 * time.Millisecond
	for s := range Standard(len(standards)) {
		burst := Burst{s, length, 1}
		if s == LE2M {
			burst.Length /= 2
		}
		x := burst.Samples(rate, offset)
		if got := rate.Duration(len(x)); (got - burst.Length).Abs() > 32*time.Microsecond {
			t.Errorf("%v lasts %v", s, got)
		}
		power := meanPower(x)
		inside := powerIn(x, rate, offset-s.Width()/2, offset+s.Width()/2) / power
		core := powerIn(x, rate, offset-s.Width()/8, offset+s.Width()/8) / power
		if math.Abs(power-1) > 0.07 || inside < 0.98 || core > 0.85 {
			t.Errorf("%v has a power of %.3f: %.3f of it within its width, and %.3f in a quarter of that", s, power, inside, core)
		}
		if !slices.Equal(x, burst.Samples(rate, offset)) || slices.Equal(x, Burst{s, burst.Length, 2}.Samples(rate, offset)) {
			t.Errorf("%v does not follow its seed", s)
		}
	}
}

func TestNarrowViewHoldsOnlyItsPart(t *testing.T) {
	const wide = 80 * units.MHz
	for s := range Standard(len(standards)) {
		burst := Burst{s, 500 * time.Microsecond, 3}
		whole := burst.Samples(wide, 0)
		for _, view := range []struct{ rate, offset units.Hertz }{{1e6, 0}, {2.4e6, 3e6}, {10e6, -10e6}, {10e6, 6.5e6}, {20e6, 30e6}} {
			x := burst.Samples(view.rate, view.offset)
			least := powerIn(whole, wide, -view.offset-passband*view.rate/2, -view.offset+passband*view.rate/2)
			most := powerIn(whole, wide, -view.offset-view.rate/2, -view.offset+view.rate/2)
			if got := meanPower(x); got < 0.97*least-1e-4 || got > 1.03*most+1e-4 {
				t.Errorf("%v in %+v: a power of %.3g, want %.3g to %.3g", s, view, got, least, most)
			}
		}
	}
}

func TestOFDMRepeatsItself(t *testing.T) {
	x := Burst{OFDM, 400 * time.Microsecond, 1}.Samples(20*units.MHz, 0)
	likeness := func(from, to, lag int) float64 {
		var sum complex64
		for i := from; i < to; i++ {
			sum += x[i+lag] * complex(real(x[i]), -imag(x[i]))
		}
		return cmplx.Abs(complex128(sum)) / float64(to-from)
	}
	short, long, data := likeness(8, 136, 16), likeness(168, 248, 64), likeness(400, 7900, 64)
	if short < 0.95 || long < 0.9 || math.Abs(data-0.2) > 0.04 {
		t.Errorf("the short training field repeats by %.2f, the long one by %.2f and the data by %.2f", short, long, data)
	}
}

func TestPublishedCodes(t *testing.T) {
	if got := bits.Reverse64(syncWord(0x9e8b33)); got != 0x475c58cc73345e72 {
		t.Errorf("the general inquiry access code is %x", got)
	}
	if got := chipsOf(9); got != 0b10111000110010010110000001110111 {
		t.Errorf("symbol 9 is %032b", got)
	}
}

func TestMixKeepsToItsDestination(t *testing.T) {
	loop, burst := make([]complex64, 4), []complex64{1, 2, 3i}
	for _, at := range []int{3, 3 - len(loop), 9, -9} {
		Mix(loop, burst, at, 20)
	}
	if want := []complex64{20, 30i, 0, 10}; !slices.Equal(loop, want) {
		t.Errorf("got %v, want %v", loop, want)
	}
}

func BenchmarkSamples(b *testing.B) {
	for s := range Standard(len(standards)) {
		b.Run(s.String(), func(b *testing.B) {
			for b.Loop() {
				Burst{s, time.Millisecond, 1}.Samples(10*units.MHz, units.MHz)
			}
		})
	}
}
