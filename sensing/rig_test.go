package sensing

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/coexistd/coexistd/iq"
	"github.com/coexistd/coexistd/sensing/internal/synth"
	"github.com/coexistd/coexistd/units"
)

const (
	home   = 2437 * units.MHz
	backup = 2462 * units.MHz
)

// A rig is a detector and the means to show it signals.
type rig struct {
	*Detector
	random *rand.Rand
	format iq.Format
	share  units.Hertz // of the sampled band that the channel takes
}

func newRig(t testing.TB, c Config) *rig {
	t.Helper()
	d, err := NewDetector(c)
	if err != nil {
		t.Fatal(err)
	}
	return &rig{Detector: d, random: synth.Seeded(1), share: 0.8}
}

// daemonRig has the daemon's margin for noise uncertainty.
func daemonRig(t testing.TB, rate units.Hertz) *rig {
	t.Helper()
	return newRig(t, Config{SampleRate: rate, NoiseUncertainty: 1})
}

func (r *rig) channel(center units.Hertz) units.Band {
	return units.Band{Center: center, Width: r.share * r.config.SampleRate}
}

func (r *rig) noise(n int, level units.DBFS) synth.Signal { return synth.Noise(r.random, n, level) }

func (r *rig) show(center units.Hertz, s synth.Signal) {
	r.Begin(center)
	r.Add(s.As(r.format))
}

func (r *rig) finish(center units.Hertz, s synth.Signal) Look {
	r.show(center, s)
	return r.Finish(r.channel(center))
}

// hits returns how many of some looks are occupied.
func (r *rig) hits(center units.Hertz, looks int, signal func() synth.Signal) (hits int) {
	for range looks {
		if r.finish(center, signal()).Occupied {
			hits++
		}
	}
	return hits
}

// white returns a source of looks at white noise. They are cut from one record,
// which is much quicker than drawing each anew.
func (r *rig) white(n int, level units.DBFS) func() synth.Signal {
	record := r.noise(32*n, level)
	return func() synth.Signal { return record[r.random.IntN(31*n):][:n] }
}

func known(level units.DBFS) func(units.Hertz) (units.DBFS, bool) {
	return func(units.Hertz) (units.DBFS, bool) { return level, true }
}

func near(t *testing.T, what string, got, want units.DBFS, within float64) {
	t.Helper()
	if !(math.Abs(float64(got-want)) <= within) {
		t.Errorf("%s is %v, want %v within %g dB", what, got, want, within)
	}
}
