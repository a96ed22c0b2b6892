package sensing

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/coexistd/coexistd/iq"
	"github.com/coexistd/coexistd/sensing/internal/synth"
	"github.com/coexistd/coexistd/units"
)

// exhaustive is set by the build tag slow.
var exhaustive bool

func TestKnownPowersReadTrue(t *testing.T) {
	const n = 1 << 17 // the flat-top window leaves a standard deviation of 0.025 dB
	random := synth.Seeded(1)
	noise := synth.Noise(random, n, -21).AddTone(0, -25)
	tone := synth.Noise(random, 1<<14, -45).AddTone(0.2171, -10).AddTone(0, -25)
	for _, format := range []iq.Format{iq.CF32, iq.CS16, iq.CS8, iq.CU8} {
		noise, tone := noise.As(format), tone.As(format)
		for window := range Window(len(windows)) {
			if !exhaustive && format != iq.CS16 && window != Hann {
				continue
			}
			for _, size := range []int{32, 96, 255, 256, 1024, 4096} {
				if size&(size-1) != 0 && (format != iq.CS16 || window != Hann) {
					continue // these sizes take the slow path, which is the same for all
				}
				t.Run(fmt.Sprint(format, "/", window, "/", size), func(t *testing.T) {
					r := newRig(t, Config{SampleRate: 10 * units.MHz, FFTSize: size, Window: window})
					r.Begin(home)
					r.Add(noise)
					look := r.Peek(r.channel(home))
					want := units.DBFS(-21).Add(units.FromRatio(0.8))
					near(t, "the noise's power", look.Power, want, 0.1)
					near(t, "the floor", look.Noise, want, 0.1)
					r.Begin(home)
					r.Add(tone)
					near(t, "the tone's power", r.Peek(units.Band{Center: home, Width: 10 * units.MHz}).Power, -10, 0.1)
				})
			}
		}
	}
}

func TestOnlyTheBandCounts(t *testing.T) {
	r := daemonRig(t, 20*units.MHz)
	r.finish(home, r.noise(40000, -50))
	r.show(home, r.noise(40000, -50).AddBand(r.random, 0.1, 0.3, -25))
	upper := r.Finish(units.Band{Center: home + 4*units.MHz, Width: 5 * units.MHz})
	lower := r.Finish(units.Band{Center: home - 4*units.MHz, Width: 5 * units.MHz})
	if !upper.Occupied || lower.Occupied {
		t.Errorf("upper: %+v, lower: %+v", upper, lower)
	}
	near(t, "the upper power", upper.Power, -25, 0.2)
	near(t, "the lower power", lower.Power, -56.02, 0.2)
	near(t, "the upper floor", upper.Noise, -56.02, 0.2)
}

func TestSignalAcrossTheSpikeKeepsItsPower(t *testing.T) {
	r := daemonRig(t, 20*units.MHz)
	r.finish(home, r.noise(40000, -50).AddTone(0, -35))
	look := r.finish(home, r.noise(1<<17, -50).AddTone(0, -35).AddBand(r.random, -0.025, 0.025, -25))
	near(t, "the power", look.Power, -25, 0.2)
}

func TestBurstIsThePowerWhileOn(t *testing.T) {
	r := daemonRig(t, 20*units.MHz)
	r.finish(home, r.noise(40000, -50))
	s := r.noise(40000, -50)
	s[10100:14100].AddBand(r.random, -0.3, 0.3, -20)
	look := r.finish(home, s)
	near(t, "the mean", look.Power, -30, 0.3)
	near(t, "the burst", look.Burst, -20, 0.5)

	look = r.finish(home, r.noise(40000, -50).AddBand(r.random, 0.1, 0.15, -20))
	near(t, "a steady signal's burst", look.Burst, look.Power, 0)
}

func TestSpectrumRunsFromLowToHigh(t *testing.T) {
	r := daemonRig(t, 20*units.MHz)
	r.show(home, r.noise(4096, -60).AddTone(-0.25, -20))
	spectrum := r.Spectrum(nil)
	if peak := slices.Index(spectrum, slices.Max(spectrum)); len(spectrum) != 256 || peak != 64 {
		t.Errorf("the peak is bin %d of %d", peak, len(spectrum))
	}
	total := 0.0
	for _, bin := range spectrum {
		total += bin.MeanSquare()
	}
	near(t, "the sum of the bins", level(total), -20, 0.01)
}

func TestBlockSizesDoNotMatter(t *testing.T) {
	r := daemonRig(t, units.MHz)
	s := r.noise(3*maxSlots*64+17, -40) // long enough for slots to merge twice
	s[100000:100300].AddTone(0.2, -20)
	block := s.As(iq.CS16)
	r.Begin(home)
	r.Add(block)
	whole := r.Peek(r.channel(home))

	r.Begin(home)
	for at := 0; at < len(s); {
		n := min(r.random.IntN(700), len(s)-at)
		r.Add(block.Slice(at, at+n))
		if at += n; n%50 == 0 {
			r.Peek(r.channel(home))
		}
	}
	pieces := r.Peek(r.channel(home))
	if !whole.Occupied || !pieces.Occupied || pieces.Samples != len(s) {
		t.Errorf("whole: %+v, in pieces: %+v", whole, pieces)
	}
	near(t, "the power", pieces.Power, whole.Power, 0.001)
	near(t, "the burst", pieces.Burst, whole.Burst, 0.001)
}

func TestWhatCannotBeJudgedIsOccupied(t *testing.T) {
	nan, inf := float32(math.NaN()), float32(math.Inf(1))
	for name, c := range map[string]struct {
		length, at int
		sample     complex64
		format     iq.Format
		offset     units.Hertz
		clipped    bool
	}{
		"full scale, cs8":      {1000, 500, 1, iq.CS8, 0, true},
		"full scale, cu8":      {1000, 500, -1i, iq.CU8, 0, true},
		"full scale, cs16":     {1000, 0, -1, iq.CS16, 0, true},
		"after the last frame": {1000, 999, 1, iq.CF32, 0, true},
		"NaN":                  {1000, 500, complex(nan, 0), iq.CF32, 0, true},
		"infinity":             {1000, 0, complex(0, inf), iq.CF32, 0, true},
		"huge":                 {1000, 3, 1e25, iq.CF32, 0, true},
		"less than a frame":    {63, 0, 0, iq.CF32, 0, false},
		"band not sampled":     {1000, 0, 0, iq.CF32, 5 * units.MHz, false},
	} {
		t.Run(name, func(t *testing.T) {
			r := daemonRig(t, units.MHz)
			r.format = c.format
			for range 2 { // without a floor, and with one
				s := r.noise(c.length, -40)
				s[c.at] = c.sample
				r.show(home, s)
				look := r.Finish(r.channel(home + c.offset))
				if !look.Occupied || look.Clipped != c.clipped {
					t.Errorf("got %+v", look)
				}
				for _, l := range append(r.Spectrum(nil), look.Power, look.Burst, look.Noise) {
					near(t, "a level", l, 0, 1000)
				}
				if look := r.finish(home, r.noise(1000, -40)); look.Occupied {
					t.Errorf("the next look: %+v", look)
				}
			}
		})
	}
}
