package solver

import (
	"math"

	"github.com/coexistd/coexistd/units"
)

const (
	stepBits       = 8
	stepsPerOctave = 1 << stepBits
	mantissaBits   = 52
	// Adding this to a number leaves its nearest integer in the last bits of the sum.
	rounder = 3 << (mantissaBits - 1)
)

// octave holds the bits of 2^(k/stepsPerOctave), less what k itself adds to them in gain.
var octave = func() (bits [stepsPerOctave]uint64) {
	for k := range bits {
		bits[k] = math.Float64bits(math.Exp2(float64(k)/stepsPerOctave)) - uint64(k)<<(mantissaBits-stepBits)
	}
	return bits
}()

// gain is the ratio that a loss within ±3000 dB stands for, good to 1e-12. It
// runs a million times for a thousand links, where math.Exp would use up a short
// deadline. A table gives the nearest step, and three terms of a series the rest.
func gain(loss units.Decibel) float64 {
	steps := float64(loss) * (-math.Ln10 / 10 / math.Ln2 * stepsPerOctave)
	rounded := steps + rounder
	k, x := math.Float64bits(rounded), (steps-(rounded-rounder))*(math.Ln2/stepsPerOctave)
	return math.Float64frombits(octave[k%stepsPerOctave]+k<<(mantissaBits-stepBits)) * (1 + x*(1+x*(1.0/2+x*(1.0/6))))
}

func watts(power units.DBm) float64 { return gain(units.Decibel(30 - power)) }
