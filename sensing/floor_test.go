package sensing

import (
	"fmt"
	"math"
	"testing"

	"github.com/coexistd/coexistd/iq"
	"github.com/coexistd/coexistd/sensing/internal/synth"
	"github.com/coexistd/coexistd/units"
)

// inBand is the 80% of white noise that lies in a rig's channel.
const inBand = -0.97

// butterworth is the power response of a low-pass filter.
func butterworth(order, corner float64) func(float64) float64 {
	return func(f float64) float64 { return 1 / (1 + math.Pow(math.Abs(f)/corner, 2*order)) }
}

func TestReceiverArtefactsAreNotSignals(t *testing.T) {
	for name, receiver := range map[string]func(r *rig, n int) synth.Signal{
		"zeros":             func(_ *rig, n int) synth.Signal { return make(synth.Signal, n) },
		"under one step":    func(r *rig, n int) synth.Signal { return r.noise(n, -54).AddTone(0, -44) },
		"loud":              func(r *rig, n int) synth.Signal { return r.noise(n, -22) },
		"a large DC offset": func(r *rig, n int) synth.Signal { return r.noise(n, -45).AddTone(0, -15) },
		"spurs": func(r *rig, n int) synth.Signal {
			return r.noise(n, -35).AddTone(0.123, -42).AddTone(-0.25, -48).AddTone(0.31, -54)
		},
		"a gentle filter": func(r *rig, n int) synth.Signal {
			return make(synth.Signal, n).AddShaped(r.random, -35, butterworth(1.5, 0.22))
		},
		"a steep filter": func(r *rig, n int) synth.Signal {
			return make(synth.Signal, n).AddShaped(r.random, -30, butterworth(7, 0.35)).AddTone(0, -30).AddTone(0.2, -42)
		},
	} {
		for _, rate := range []units.Hertz{units.MHz, 10 * units.MHz} {
			n := rate.Samples(1e6)
			record := receiver(daemonRig(t, rate), 1<<16)
			for _, format := range []iq.Format{iq.CS8, iq.CF32} {
				t.Run(fmt.Sprint(name, "/", rate, "/", format), func(t *testing.T) {
					for seed := range uint64(3) { // much rests on the first look, so start several times
						r := daemonRig(t, rate)
						r.format, r.share, r.random = format, 1, synth.Seeded(seed)
						if hits := r.hits(home, 6, func() synth.Signal { return record[r.random.IntN(len(record)-n):][:n] }); hits > 0 {
							t.Errorf("%d looks are occupied", hits)
						}
					}
				})
			}
		}
	}
}

func TestEightBitsAreRecognisedInFloats(t *testing.T) {
	r := daemonRig(t, 2*units.MHz)
	// As the offset drifts from a step to between two, the rounded noise grows by 10 dB.
	for _, offset := range []float32{1, 1.5, 1.2, 1, 1.5} {
		s := r.noise(4000, -52)
		for i := range s {
			s[i] += complex(offset/128, offset/128)
		}
		if look := r.finish(home, iq.Decode(s, s.As(iq.CS8))); look.Occupied {
			t.Errorf("at an offset of %g steps: %+v", offset, look)
		}
	}
}

func TestSignalFromTheFirstLookIsNotLearned(t *testing.T) {
	const n = 4096
	white := func(r *rig) synth.Signal { return r.noise(n, -35) }
	for name, c := range map[string]struct {
		config Config
		other  bool // another tuning is seen, after the first look
		signal func(r *rig) synth.Signal
	}{
		"white, above the default ceiling": {signal: func(r *rig) synth.Signal { return r.noise(n, -17) }},
		"white, above a set ceiling":       {config: Config{NoiseCeiling: new(units.DBFS(-40))}, signal: white},
		"white, with known noise":          {config: Config{KnownNoise: known(-45)}, signal: white},
		"white, with another tuning":       {other: true, signal: white},
		"a tone":                           {signal: func(r *rig) synth.Signal { return r.noise(n, -45).AddTone(0.1, -40) }},
		"a tone beside DC":                 {signal: func(r *rig) synth.Signal { return r.noise(n, -45).AddTone(0.002, -35) }},
		"a tone and no noise":              {signal: func(*rig) synth.Signal { return make(synth.Signal, n).AddTone(0.25, -30) }},
		"a carrier at DC":                  {signal: func(r *rig) synth.Signal { return r.noise(n, -45).AddTone(0, -8) }},
		"a twentieth of the band":          {signal: func(r *rig) synth.Signal { return r.noise(n, -45).AddBand(r.random, 0.2, 0.25, -45) }},
		"half of the band":                 {signal: func(r *rig) synth.Signal { return r.noise(n, -45).AddBand(r.random, -0.25, 0.25, -33) }},
		"the whole channel":                {signal: func(r *rig) synth.Signal { return r.noise(n, -45).AddBand(r.random, -0.4, 0.4, -28) }},
		"white, with a pause in each look": {signal: func(r *rig) synth.Signal {
			s := r.noise(n, -45)
			s[:2000].AddNoise(r.random, -33)
			s[2700:].AddNoise(r.random, -33)
			return s
		}},
	} {
		t.Run(name, func(t *testing.T) {
			c.config.SampleRate, c.config.NoiseUncertainty = 10*units.MHz, 1
			r := newRig(t, c.config)
			if c.other {
				r.finish(home, c.signal(r))
				r.finish(backup, r.noise(n, -45))
			}
			signals := []synth.Signal{c.signal(r), c.signal(r), c.signal(r)}
			signal := func() synth.Signal { return signals[r.random.IntN(len(signals))] }
			if hits := r.hits(home, 200, signal); hits != 200 {
				t.Errorf("%d of 200 looks are occupied", hits)
			}
			if name == "a tone and no noise" {
				return
			}
			if hits := r.hits(home, 20, r.white(n, -45)); hits > 0 {
				t.Errorf("%d looks are occupied after the signal has left", hits)
			}
			near(t, "the floor", r.finish(home, r.noise(n, -45)).Noise, -45+inBand, 0.3)
			if !r.finish(home, signal()).Occupied {
				t.Error("the signal's return is missed")
			}
		})
	}
}

func TestSignalOnNineLooksInTenIsNotLearned(t *testing.T) {
	for _, level := range []units.DBFS{-41, -30} {
		r := daemonRig(t, 10*units.MHz)
		on, off := r.white(4096, level), r.white(4096, -45)
		for cycle := range 60 {
			hits, falseHits := r.hits(home, 9, on), r.hits(home, 1, off)
			if cycle >= 4 && hits != 9 || falseHits > 0 {
				t.Fatalf("at %v, cycle %d: %d of 9 hits and %d false ones", level, cycle, hits, falseHits)
			}
		}
		near(t, "the floor", r.finish(home, off()).Noise, -45+inBand, 0.2)
	}
}

func TestFloorFollowsDrift(t *testing.T) {
	for _, drift := range []units.Decibel{5, -5} {
		r := daemonRig(t, units.MHz)
		noise := r.white(1000, -45)
		for i := range 1500 {
			center, gain := home, drift*units.Decibel(i)/1500
			if i%5 == 0 {
				center = backup
			}
			if look := r.finish(center, noise().Scaled(gain)); look.Occupied {
				t.Fatalf("after a drift of %v: %+v", gain, look)
			}
		}
		near(t, "the floor", r.finish(home, noise().Scaled(drift)).Noise, units.DBFS(-45+inBand).Add(drift), 0.4)
	}
}

func TestStepInTheReceiversNoiseDoesNotLatch(t *testing.T) {
	for name, c := range map[string]struct {
		home, backup units.DBFS
		clears       bool
	}{
		"at both tunings": {-41, -41, true},
		"at one tuning":   {-41, -45, false},
		"too large":       {-36, -36, false},
	} {
		t.Run(name, func(t *testing.T) {
			r := daemonRig(t, units.MHz)
			r.hits(home, 50, r.white(1024, -45))
			r.hits(backup, 50, r.white(1024, -45))
			atHome, atBackup := r.white(1024, c.home), r.white(1024, c.backup)
			r.hits(backup, 5, atBackup)
			if hits := r.hits(home, stepLooks, atHome); hits != stepLooks {
				t.Errorf("only %d of the first %d looks are occupied", hits, stepLooks)
			}
			r.hits(home, 500, atHome)
			if cleared := r.hits(home, 10, atHome) == 0; cleared != c.clears {
				t.Errorf("cleared is %v", cleared)
			}
		})
	}
}

func TestGlitchesDoNotLowerTheFloor(t *testing.T) {
	for name, spoil := range map[string]func(s synth.Signal){
		"a driver's zeros":   func(s synth.Signal) { clear(s[3000:6000]) },
		"zeros at the start": func(s synth.Signal) { clear(s[:6000]) },
		"waking up":          func(s synth.Signal) { copy(s, s[:800].Scaled(-15)) },
	} {
		for _, before := range []int{0, 10} {
			r := daemonRig(t, 10*units.MHz)
			noise := r.white(10000, -35)
			r.hits(home, before, noise)
			s := noise().Scaled(0)
			spoil(s)
			r.finish(home, s)
			if hits := r.hits(home, 10, noise); hits > 0 {
				t.Errorf("%s after %d looks: %d of the next are occupied", name, before, hits)
			}
		}
	}
}

func TestCarrierAtTheCenterIsNotTheSpike(t *testing.T) {
	r := daemonRig(t, 10*units.MHz)
	r.finish(home, r.noise(8192, -45).AddTone(0, -40))
	look := r.finish(home, r.noise(8192, -45).AddTone(0, -20))
	if !look.Occupied {
		t.Errorf("got %+v", look)
	}
	near(t, "the power", look.Power, -20, 0.1)
}

func TestPeekLearnsNothingAndFinishLearnsOnce(t *testing.T) {
	floorAfter := func(use func(r *rig)) units.DBFS {
		r := daemonRig(t, units.MHz)
		r.finish(home, r.noise(4000, -40))
		r.show(home, r.noise(4000, -41))
		use(r)
		return r.finish(home, r.noise(4000, -40)).Noise
	}
	finish := func(r *rig) { r.Finish(r.channel(home)) }
	unused, once := floorAfter(func(*rig) {}), floorAfter(finish)
	near(t, "the floor after Peek", floorAfter(func(r *rig) { r.Peek(r.channel(home)) }), unused, 0)
	near(t, "the floor after two of Finish", floorAfter(func(r *rig) { finish(r); finish(r) }), once, 0)
	near(t, "the floor after Finish", once, unused-0.5, 0.25)
}

func TestSweepKeepsMemoryBounded(t *testing.T) {
	r := daemonRig(t, units.MHz)
	noise := r.white(256, -40)
	for i := range 2 * maxTunings {
		if look := r.finish(home+units.Hertz(i)*units.MHz, noise()); look.Occupied {
			t.Fatalf("tuning %d: %+v", i, look)
		}
	}
	if n := len(r.tunings.all); n != maxTunings {
		t.Errorf("%d tunings are kept", n)
	}
}
