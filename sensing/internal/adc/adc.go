// Package adc owns what a receiver's converter does to samples at both ends of
// its range: it clips large ones, and rounds small ones to a few steps.
package adc

import (
	"math"

	"github.com/coexistd/coexistd/iq"
)

// ClipLevel is the size of a component that counts as clipped. It is just under
// the largest 8-bit sample, 127/128.
const ClipLevel = 0.99

// LeastNoise returns the lowest whole-band level to set a threshold from: that of
// both components toggling between two steps. Noise below it is not Gaussian, and
// its power swings with the DC offset's place between the steps.
func LeastNoise(step float64) float64 { return step * step / 2 }

// FormatStep returns the finest step that a format holds. Floats get that of their mantissa at full scale.
func FormatStep(f iq.Format) float64 {
	switch f {
	case iq.CS8, iq.CU8:
		return 1.0 / (1 << 7)
	case iq.CS16:
		return 1.0 / (1 << 15)
	default:
		return 1.0 / (1 << 24)
	}
}

const (
	probes    = 64
	coarsest  = 1.0 / 120 // 8 bits, whether a driver scaled them by 127 or by 128
	finest    = 1.0 / 5000
	tolerance = 2e-5 // float32 rounding, after Euclid's algorithm has multiplied it
)

// Step returns the converter's step, which is coarser than the format's where 8
// or 12 bits travel as int16 or float32: the greatest common divisor of the
// differences between samples. It reports false if those it tried are all equal.
func Step(block iq.Block) (float64, bool) {
	fallback := FormatStep(block.Format)
	if fallback > finest {
		return fallback, true
	}
	var first, probe [1]complex64
	iq.Decode(first[:], block)
	step, n := 0.0, block.Len()
	for at := 1; at < n; at += n/probes + 1 {
		iq.Decode(probe[:], block.Slice(at, n))
		for _, difference := range [...]float32{real(probe[0] - first[0]), imag(probe[0] - first[0])} {
			if difference == 0 {
				continue
			}
			size := math.Abs(float64(difference))
			if step = divisor(size, step); !(size <= 2 && step >= finest) {
				return fallback, true
			}
		}
	}
	if step > coarsest {
		return fallback, true // a made-up waveform, not a converter
	}
	return max(step, fallback), step > 0
}

// divisor is Euclid's algorithm for numbers with rounding errors.
func divisor(a, b float64) float64 {
	for b > tolerance {
		a, b = b, math.Abs(a-b*math.Round(a/b))
	}
	return a
}
