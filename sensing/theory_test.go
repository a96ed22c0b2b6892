package sensing

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/coexistd/coexistd/iq"
	"github.com/coexistd/coexistd/sensing/internal/synth"
	"github.com/coexistd/coexistd/units"
)

func TestSaddlepointMatchesChiSquareAndF(t *testing.T) {
	for _, shape := range []float64{1, 2, 8, 33, 500, 20000} {
		for _, floorShape := range []float64{math.Inf(1), 64 * shape, shape} {
			for _, z := range []float64{0.5, 2, 4, 6, 8} {
				s := statistic{1 + z/math.Sqrt(shape), shape, 1 / floorShape}
				want := distuv.Gamma{Alpha: shape, Beta: shape}.Survival(s.ratio)
				if s.floorError > 0 {
					// The upper tail of F is the lower tail of its reciprocal, which does not round to zero.
					want = distuv.F{D1: 2 * floorShape, D2: 2 * shape}.CDF(1 / s.ratio)
				}
				if got := distuv.UnitNormal.CDF(-s.deviate()); math.Abs(got/want-1) > 0.06 {
					t.Errorf("%+v: the tail is %g, want %g", s, got, want)
				}
			}
		}
	}
}

// falseAlarms returns the share of looks at noise that are occupied, while the floor is learned from them.
func falseAlarms(t *testing.T, c Config, samples, looks int) float64 {
	t.Helper()
	r := newRig(t, c)
	s := make(synth.Signal, samples)
	return float64(r.hits(home, looks, func() synth.Signal {
		clear(s)
		return s.AddNoise(r.random, -40)
	})) / float64(looks)
}

func TestFalseAlarmRateIsAsSet(t *testing.T) {
	for _, window := range []Window{Rectangular, Hann} {
		got := falseAlarms(t, Config{SampleRate: units.MHz, Window: window, FalseAlarm: 0.04}, 512, 4000)
		if got < 0.025 || got > 0.052 {
			t.Errorf("%v: %.3f of the looks are false alarms, want about 0.04", window, got)
		}
	}
}

func TestErrorOfAShortFloorIsAllowedFor(t *testing.T) {
	const looks = 2000
	r := newRig(t, Config{SampleRate: units.MHz, FalseAlarm: 0.1})
	hits := 0
	for range looks {
		r.tunings = tunings{}
		r.finish(home, r.noise(512, -40))
		if r.finish(home, r.noise(512, -40)).Occupied {
			hits++
		}
	}
	if got := float64(hits) / looks; got < 0.05 || got > 0.12 {
		t.Errorf("%.3f of the second looks are false alarms, want about 0.1", got)
	}
}

func TestDetectsMinus15DecibelsIn2Milliseconds(t *testing.T) {
	const looks = 200
	r := newRig(t, Config{SampleRate: 20 * units.MHz, FalseAlarm: 0.01, KnownNoise: known(-40)})
	r.share = 1
	// Looks are drawn piecemeal from a record whose power is exact to 0.004 dB.
	record := r.noise(1<<20, units.DBFS(-40).Add(units.FromRatio(1+units.Decibel(-15).Ratio())))
	hits := 0
	for range looks {
		r.Begin(home)
		for range 40 {
			r.Add(iq.View(record[r.random.IntN(len(record)-1000):][:1000]))
		}
		if r.Peek(r.channel(home)).Occupied {
			hits++
		}
	}
	if hits < 0.9*looks {
		t.Errorf("%d of %d looks are occupied; theory gives 97%%", hits, looks)
	}
}

func TestUncertaintyMakesAWall(t *testing.T) {
	r := newRig(t, Config{SampleRate: 20 * units.MHz, FalseAlarm: 0.01, NoiseUncertainty: 1, KnownNoise: known(-40)})
	wall, noise := units.FromRatio(units.Decibel(1).Ratio()-1), r.noise(1<<18, -40)
	for snr, want := range map[units.Decibel]bool{wall - 0.5: false, wall + 0.5: true} {
		r.show(home, noise.Scaled(units.FromRatio(1+snr.Ratio())))
		if got := r.Peek(r.channel(home)).Occupied; got != want {
			t.Errorf("at %v, with the wall at %v: occupied is %v", snr, wall, got)
		}
	}
}

// Each signal adds less to the look's power than the noise uncertainty hides.
func TestNarrowAndShortSignalsAreNotAveragedAway(t *testing.T) {
	r := daemonRig(t, 20*units.MHz)
	r.share = 1
	const n = 40000
	noise := r.white(n, -40)
	r.hits(home, 20, noise)
	for name, add := range map[string]func(s synth.Signal, along float64){
		"1 MHz in 20": func(s synth.Signal, along float64) { s.AddBand(r.random, 0.9*along-0.48, 0.9*along-0.43, -52) },
		"a tone":      func(s synth.Signal, along float64) { s.AddTone(0.03+0.4*along, -54) },
		"50 µs":       func(s synth.Signal, along float64) { s[int(along*(n-1000)):][:1000].AddNoise(r.random, -38) },
		"1 MHz for 50 µs": func(s synth.Signal, along float64) {
			s[int(along*(n-1000)):][:1000].AddBand(r.random, 0.1, 0.15, -39)
		},
	} {
		r.random = synth.Seeded(2)
		for step := range 8 {
			s := noise().Scaled(0)
			add(s, float64(step)/7)
			r.show(home, s)
			if look := r.Peek(r.channel(home)); !look.Occupied || look.Power > look.Noise+0.5 {
				t.Errorf("%s, at place %d: %+v", name, step, look)
			}
		}
	}
}
