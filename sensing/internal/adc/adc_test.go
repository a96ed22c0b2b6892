package adc

import (
	"math"
	"testing"

	"github.com/coexistd/coexistd/iq"
	"github.com/coexistd/coexistd/sensing/internal/synth"
	"github.com/coexistd/coexistd/units"
)

func TestStepIsFoundInAnyFormat(t *testing.T) {
	random := synth.Seeded(1)
	for _, steps := range []float64{127, 128, 2048} {
		for _, level := range []units.DBFS{-46, -30, -15} {
			s := synth.Noise(random, 1000, level)
			for i, x := range s {
				s[i] = complex64(complex(math.Round(float64(real(x))*steps)/steps, math.Round(float64(imag(x))*steps)/steps))
			}
			for _, format := range []iq.Format{iq.CF32, iq.CS16} {
				if format == iq.CS16 && steps == 127 {
					continue // no driver does this, and int16 cannot hold it
				}
				if got, ok := Step(s.As(format)); !ok || math.Abs(got*steps-1) > 0.01 {
					t.Errorf("%g steps at %v as %v: got 1/%g, %v", steps, level, format, 1/got, ok)
				}
			}
		}
	}
}

func TestStepOfOtherSamples(t *testing.T) {
	nan := complex(float32(math.NaN()), float32(math.Inf(1)))
	for name, s := range map[string]synth.Signal{
		"noise":      synth.Noise(synth.Seeded(1), 1000, -40),
		"a square":   {0, 0.5, 0.5, 0},
		"not finite": {0, 1.0 / 128, nan, 0},
	} {
		if got, ok := Step(s.As(iq.CF32)); !ok || got != FormatStep(iq.CF32) {
			t.Errorf("%s: got %g, %v", name, got, ok)
		}
	}
	if _, ok := Step(make(synth.Signal, 100).As(iq.CF32)); ok {
		t.Error("equal samples show a step")
	}
}
