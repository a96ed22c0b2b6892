// Package synth makes seeded test signals of exactly known power. Only tests import it.
package synth

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/dsp/fourier"

	"github.com/coexistd/coexistd/iq"
	"github.com/coexistd/coexistd/units"
)

// A Signal is samples to add things to. Slice it to add them for part of the
// time. Frequencies are shares of the sample rate, from -0.5 to 0.5.
type Signal []complex64

// Seeded returns a source of randomness that is the same in every run.
func Seeded(seed uint64) *rand.Rand { return rand.New(rand.NewPCG(seed, 0)) }

// Noise returns n samples of white Gaussian noise.
func Noise(random *rand.Rand, n int, level units.DBFS) Signal {
	return make(Signal, n).AddNoise(random, level)
}

// AddNoise adds white Gaussian noise.
func (s Signal) AddNoise(random *rand.Rand, level units.DBFS) Signal {
	sigma := math.Sqrt(level.MeanSquare() / 2)
	for i := range s {
		s[i] += complex(float32(sigma*random.NormFloat64()), float32(sigma*random.NormFloat64()))
	}
	return s
}

// AddTone adds a carrier; at frequency zero that is a DC offset.
func (s Signal) AddTone(frequency float64, level units.DBFS) Signal {
	x, turn := cmplx.Rect(math.Sqrt(level.MeanSquare()), 1), cmplx.Rect(1, 2*math.Pi*frequency)
	for i := range s {
		s[i] += complex64(x)
		x *= turn
	}
	return s
}

// AddBand adds Gaussian noise that is flat from low to high, as OFDM is.
func (s Signal) AddBand(random *rand.Rand, low, high float64, level units.DBFS) Signal {
	return s.AddShaped(random, level, func(f float64) float64 {
		if f < low || f >= high {
			return 0
		}
		return 1
	})
}

// AddShaped adds Gaussian noise whose spectrum is proportional to density.
func (s Signal) AddShaped(random *rand.Rand, level units.DBFS, density func(frequency float64) float64) Signal {
	n := 256
	for n < len(s) {
		n *= 2
	}
	bins, total := make([]complex128, n), 0.0
	for k := range bins {
		power := density(math.Mod(float64(k)/float64(n)+0.5, 1) - 0.5)
		bins[k] = complex(math.Sqrt(power)*random.NormFloat64(), math.Sqrt(power)*random.NormFloat64())
		total += 2 * power
	}
	scale := complex(math.Sqrt(level.MeanSquare()/total), 0)
	for i, x := range fourier.SequenceRadix2(bins)[:len(s)] {
		s[i] += complex64(x * scale)
	}
	return s
}

// Scaled returns a copy after a gain.
func (s Signal) Scaled(gain units.Decibel) Signal {
	scaled, factor := slices.Clone(s), float32(math.Sqrt(gain.Ratio()))
	for i, x := range scaled {
		scaled[i] = complex(real(x)*factor, imag(x)*factor)
	}
	return scaled
}

// As returns the samples as a converter of that format delivers them.
func (s Signal) As(format iq.Format) iq.Block {
	if format == iq.CF32 {
		return iq.View(s)
	}
	return iq.Encode(iq.Block{Format: format, Data: make([]byte, len(s)*format.Size())}, s)
}
