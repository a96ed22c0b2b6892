package sensing

import (
	"cmp"
	"fmt"
	"math"

	"github.com/coexistd/coexistd/units"
)

// Defaults for the zero fields of a Config.
const (
	DefaultFalseAlarm              = 1e-7
	DefaultNoiseCeiling units.DBFS = -20
)

// The FFT sizes that a Config accepts. Powers of two are the fast ones.
const (
	MinFFTSize = 32
	MaxFFTSize = 1 << 16
)

// Config describes a receiver and how careful its Detector is. Only SampleRate is required.
type Config struct {
	SampleRate units.Hertz
	// FFTSize is the samples in a frame. Zero picks 64, 128 or 256 by sample
	// rate, so that a frame is no longer than a short burst.
	FFTSize int
	Window  Window
	// FalseAlarm is the probability that noise alone makes a look occupied,
	// over all tests together.
	FalseAlarm float64
	// NoiseUncertainty is how far the noise may be above the floor without
	// being a signal. It raises every threshold by as much. Zero means none.
	NoiseUncertainty units.Decibel
	// NoiseCeiling is a whole-band level that the receiver's own noise cannot
	// exceed. Nil means DefaultNoiseCeiling.
	NoiseCeiling *units.DBFS
	// KnownNoise optionally returns the whole-band noise at a tuning, from a
	// calibration. The floor starts there, and follows drift from there.
	KnownNoise func(center units.Hertz) (units.DBFS, bool)
	// Classify turns on the second stage, which tells FinishFor and PeekFor what is
	// on the air. It keeps a look's samples, in up to 160 kB for each MS/s.
	Classify bool
}

// complete checks c and fills in its defaults.
func (c Config) complete() (Config, error) {
	c.FFTSize = cmp.Or(c.FFTSize, defaultFFTSize(c.SampleRate))
	c.FalseAlarm = cmp.Or(c.FalseAlarm, DefaultFalseAlarm)
	c.NoiseCeiling = cmp.Or(c.NoiseCeiling, new(DefaultNoiseCeiling))
	switch {
	case !(c.SampleRate > 0) || math.IsInf(float64(c.SampleRate), 0):
		return c, fmt.Errorf("sample rate %v: it must be finite and above zero", c.SampleRate)
	case c.FFTSize < MinFFTSize || c.FFTSize > MaxFFTSize:
		return c, fmt.Errorf("FFT size %d: use %d to %d", c.FFTSize, MinFFTSize, MaxFFTSize)
	case int(c.Window) >= len(windows):
		return c, fmt.Errorf("unknown window %d", c.Window)
	case !(c.FalseAlarm > 0 && c.FalseAlarm < 1):
		return c, fmt.Errorf("false-alarm probability %g: it must be between 0 and 1", c.FalseAlarm)
	case !(c.NoiseUncertainty >= 0 && c.NoiseUncertainty <= 60):
		return c, fmt.Errorf("noise uncertainty %v: use 0 to 60 dB", c.NoiseUncertainty)
	case !(*c.NoiseCeiling >= silence && *c.NoiseCeiling <= -silence):
		return c, fmt.Errorf("noise ceiling %v: use %v to %v", *c.NoiseCeiling, silence, -silence)
	}
	return c, nil
}

func defaultFFTSize(rate units.Hertz) int {
	switch {
	case rate >= 8*units.MHz:
		return 256
	case rate >= 4*units.MHz:
		return 128
	default:
		return 64
	}
}
