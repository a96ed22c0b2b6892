package signals

import (
	"math"
	"math/rand/v2"
	"time"

	"github.com/coexistd/coexistd/units"
)

const widestSweep = 12 * units.MHz

// OvenOn returns the length of an oven's burst. One comes in each cycle of the
// mains, 50 or 60 Hz, because the magnetron conducts for most of one half-wave.
func OvenOn(mains units.Hertz) time.Duration {
	return time.Duration(0.45 * float64(time.Second) / float64(mains))
}

// oven returns a magnetron's carrier. The anode current follows the half-wave and
// pushes the frequency, which so climbs, lingers and falls back. The load, and
// with it the sweep and its top, differs from seed to seed.
func oven(random *rand.Rand, length time.Duration, rate, offset units.Hertz) []complex64 {
	const (
		rampTime  = 100e-6
		lineWidth = 2e3 // Hz, from a random walk of the phase
	)
	sweep := widestSweep * units.Hertz(0.3+0.4*random.Float64())
	top := offset + sweep/2 + widestSweep*units.Hertz(0.3*(random.Float64()-0.5))
	ripple, ripplePhase := 50*units.KHz*units.Hertz(random.Float64()), random.Float64()

	out := make([]complex64, rate.Samples(length))
	phase, walk := 0.0, math.Sqrt(lineWidth/float64(rate)/(2*math.Pi))
	for i := range out {
		t, share := float64(i)/float64(rate), float64(i)/float64(len(out))
		f := top - sweep*units.Hertz(1-math.Sin(math.Pi*share)) + ripple*units.Hertz(math.Sin(2*math.Pi*(5*share+ripplePhase)))
		phase += float64(f/rate) + walk*random.NormFloat64()
		// The sweep is so slow that the receiver's filter acts on the frequency of the moment.
		if gain := receiverGain(f, rate); gain > 0 {
			out[i] = complex64(turn(phase) * complex(gain*rise(min(t, length.Seconds()-t)/rampTime), 0))
		}
	}
	return out
}
