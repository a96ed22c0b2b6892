package analysis

import (
	"fmt"
	"math"
	"testing"

	"github.com/coexistd/coexistd/iq"
	"github.com/coexistd/coexistd/sensing/internal/synth"
	"github.com/coexistd/coexistd/units"
)

// rollOff is the density of noise behind a receiver's filter.
func rollOff(edge, order float64) func(float64) float64 {
	return func(f float64) float64 { return 1 / (1 + math.Pow(math.Abs(f)/edge, 2*order)) }
}

func TestSteadySignalsAreNotTheFloor(t *testing.T) {
	packets := train(emission{9000, 13000, -8, 0.5, 0}, 3, 17000)
	for _, steady := range []emission{
		{0, length, -46, 0, 0.23}, {0, length, -30, 0, -0.4}, {0, length, -24, 0, 0.02},
		{0, length, -35, 0.3, 0.2}, {0, length, -25, 0.6, 0}, {0, length, -35, 0.68, 0}, {0, length, -25, 0.6, -0.15},
		{0, length, -25, 0.76, 0}, {0, length, -30, 0.83, 0}, {0, length, -32, 0, 0.0012}, {0, length, -32, 0, -0.004},
	} {
		for _, bursts := range [][]emission{nil, packets} {
			t.Run(fmt.Sprint(steady, len(bursts)), func(t *testing.T) {
				random := synth.Seeded(1)
				s := synth.Noise(random, length, -44).AddTone(0, -30)
				for _, e := range append(bursts, steady) {
					e.addTo(s, random)
				}
				r := run(t, New(), s.As(iq.CS16))
				if bursts == nil && steady.level > -44 {
					bursts = []emission{steady}
				}
				expectBursts(t, r.Bursts, bursts, 32)
				near(t, "the noise", r.Noise, -44, 0.5)
				near(t, "the steady signal", r.Steady.Power, steady.level, 0.5)
				if !r.Continuous || math.Abs(r.Steady.Offset-steady.frequency) > 0.01 || math.Abs(r.Steady.Width-steady.width) > 0.02 {
					t.Errorf("got %+v", r.Steady)
				}
			})
		}
	}
}

func TestASteadyCarrierIsFoundInALongBusyRecording(t *testing.T) {
	random := synth.Seeded(1)
	s := synth.Noise(random, 3*allFrames*bins, -44).AddTone(0.3, -30)
	for _, e := range train(emission{0, 700, -10, 0, -0.1}, len(s)/1500, 1500) {
		e.addTo(s, random)
	}
	r := run(t, New(), s.As(iq.CS16))
	near(t, "the noise", r.Noise, -44, 0.3)
	near(t, "the carrier", r.Steady.Power, -30, 0.3)
}

func TestBurstsUnderASteadyCarrierAreNotTheFloor(t *testing.T) {
	random := synth.Seeded(1)
	s := synth.Noise(random, length, -55).AddTone(0.17, -18)
	for _, e := range train(emission{9000, 13000, -29, 1, 0}, 3, 17000) {
		e.addTo(s, random)
	}
	r := run(t, New(), s.As(iq.CS16))
	near(t, "the noise", r.Noise, -55, 0.5)
	near(t, "the carrier", r.Steady.Power, -18, 0.3)
}

func TestADigitalFilterIsNoSteadySignal(t *testing.T) {
	for _, format := range []iq.Format{iq.CS8, iq.CS16, iq.CF32} {
		r := run(t, New(), make(synth.Signal, length).AddBand(synth.Seeded(1), -0.4, 0.4, -25).As(format))
		expectBursts(t, r.Bursts, nil, 0)
		near(t, fmt.Sprint("the noise in ", format), r.Noise, -25, 0.3)
	}
}

func TestDeepDipsThatCouldBePausesAreDoubted(t *testing.T) {
	random := synth.Seeded(1)
	s := dipped(synth.Noise(random, length, -30), 25)
	if r := run(t, New(), s.As(iq.CS16)); r.Doubt != PausesOrDips || math.Abs(float64(r.OtherNoise+30)) > 0.3 {
		t.Errorf("a floor of %v is not doubted", r.Noise)
	}
}

func TestAReceiversFilterIsNoSteadySignal(t *testing.T) {
	for _, test := range []struct {
		edge   float64
		bursts []emission
	}{{0.375, nil}, {0.3, nil}, {0.3, []emission{{9000, 13000, -10, 0, 0.1}}}, {0.12, []emission{{9000, 13000, -10, 0, 0.1}}}} {
		random := synth.Seeded(1)
		s := synth.Noise(random, length, -60).AddShaped(random, -40, rollOff(test.edge, 5))
		for _, e := range test.bursts {
			e.addTo(s, random)
		}
		r := run(t, New(), s.As(iq.CS16))
		expectBursts(t, r.Bursts, test.bursts, 12)
		near(t, fmt.Sprint("the noise within ±", test.edge), r.Noise, -40, 0.5)
	}
}

func TestShortDipsAreNotTheFloor(t *testing.T) {
	burst := []emission{{31000, 38000, -15, 0.5, 0}}
	for _, test := range []struct {
		depth        units.Decibel
		count, width int
		edge         float64
		bursts       []emission
	}{
		{3, 4, 500, 9, burst}, {6, 3, 600, 9, nil}, {6, 5, 150, 9, burst}, {8, 5, 900, 9, burst},
		{18, 2, 300, 9, burst}, {12, 5, 900, 9, nil}, {6, 4, 700, 0.375, burst},
	} {
		t.Run(fmt.Sprint(test), func(t *testing.T) {
			random := synth.Seeded(1)
			s := make(synth.Signal, length).AddShaped(random, -36, rollOff(test.edge, 5))
			for _, dip := range train(emission{start: 8000, end: 8000 + test.width}, test.count, 11000) {
				copy(s[dip.start:], s[dip.start:dip.end].Scaled(-test.depth))
			}
			for _, e := range test.bursts {
				e.addTo(s, random)
			}
			r := run(t, New(), s.As(iq.CS16))
			expectBursts(t, r.Bursts, test.bursts, 32)
			near(t, "the noise", r.Noise, -36, 0.3)
			if test.depth > 3 && r.Dips == 0 {
				t.Error("the dips are not reported")
			}
		})
	}
}

// In time alone these are the dips above. The part of the band that the signal leaves free tells them apart.
func TestThePausesOfAWeakSignalAreTheFloor(t *testing.T) {
	for _, signal := range []units.DBFS{-35, -25} {
		random := synth.Seeded(1)
		s := synth.Noise(random, length, -40)
		for _, e := range append(train(emission{0, 14500, signal, 0.8, 0}, 4, 15000), emission{20000, 22000, -8, 0, 0.1}) {
			e.addTo(s, random)
		}
		r := run(t, New(), s.As(iq.CS16))
		near(t, "the noise", r.Noise, -40, 0.5)
		if r.DutyCycle() < 0.9 || r.Dips > 0 || r.Doubt != NoDoubt {
			t.Errorf("at %v: the duty cycle is %g, with %d samples of dips", signal, r.DutyCycle(), r.Dips)
		}
	}
}

// raisedCosine is the density of a single carrier whose pulses roll off by 0.35.
func raisedCosine(width float64) func(float64) float64 {
	return func(f float64) float64 {
		const rollOff = 0.35
		intoSide := (width/2 - math.Abs(f)) / (width * rollOff / (1 + rollOff))
		return math.Pow(math.Sin(math.Pi/2*max(0, min(1, intoSide))), 2)
	}
}

func TestSteadySignalsOfOtherShapes(t *testing.T) {
	random := synth.Seeded(1)
	for name, test := range map[string]struct {
		samples synth.Signal
		bursts  []emission
	}{
		"sloping sides":                 {samples: synth.Noise(random, length, -50).AddShaped(random, -32, raisedCosine(0.63))},
		"sloping, with bursts beside":   {synth.Noise(random, length, -50).AddShaped(random, -32, raisedCosine(0.6)), []emission{{9000, 19000, -15, 0.9, 0}}},
		"as strong as the noise":        {samples: synth.Noise(random, length, -50).AddBand(random, -0.3, 0.3, -50)},
		"faint, with bursts":            {synth.Noise(random, length, -50).AddBand(random, -0.23, 0.23, -47), []emission{{9000, 19000, -25, 0.2, 0}}},
		"two, and little between":       {samples: synth.Noise(random, length, -50).AddBand(random, -0.42, -0.05, -30).AddBand(random, 0.05, 0.42, -38)},
		"behind the receiver's filter":  {samples: make(synth.Signal, length).AddShaped(random, -50, rollOff(0.37, 8)).AddBand(random, -0.1, 0.25, -30)},
		"a carrier whose receiver dips": {dipped(synth.Noise(random, length, -50).AddTone(0.2, -35), 6), []emission{{25000, 29000, -15, 0.5, 0}}},
	} {
		t.Run(name, func(t *testing.T) {
			for _, e := range test.bursts {
				e.addTo(test.samples, synth.Seeded(2))
			}
			r := run(t, New(), test.samples.As(iq.CS16))
			near(t, "the noise", r.Noise, -50, 0.7)
			if !r.Continuous {
				t.Error("no steady signal is reported")
			}
			if test.bursts != nil {
				expectBursts(t, r.Bursts, test.bursts, 32)
			}
		})
	}
}

// dipped lowers three stretches of 600 samples.
func dipped(s synth.Signal, depth units.Decibel) synth.Signal {
	for _, dip := range train(emission{start: 4000, end: 4600}, 3, 15000) {
		copy(s[dip.start:], s[dip.start:dip.end].Scaled(-depth))
	}
	return s
}

func TestAHumpThatCouldBeAFilterIsDoubted(t *testing.T) {
	random := synth.Seeded(1)
	s := synth.Noise(random, length, -50).AddShaped(random, -30, raisedCosine(0.6))
	emission{9000, 19000, -12, 0.2, 0}.addTo(s, random)
	r := run(t, New(), s.As(iq.CS16))
	if r.Doubt != FilterOrSignal {
		t.Errorf("a floor of %v is not doubted", r.Noise)
	}
	near(t, "the other floor", r.OtherNoise, -50, 0.7)
}
