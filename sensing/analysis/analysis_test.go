package analysis

import (
	"fmt"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/coexistd/coexistd/iq"
	"github.com/coexistd/coexistd/sensing/internal/synth"
	"github.com/coexistd/coexistd/units"
)

func run(t *testing.T, s *Analyzer, block iq.Block) Result {
	t.Helper()
	for at := 0; at < block.Len(); at += 5003 {
		if err := s.Add(block.Slice(at, min(at+5003, block.Len()))); err != nil {
			t.Fatal(err)
		}
	}
	r, err := s.Finish()
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func near(t *testing.T, what string, got, want units.DBFS, within float64) {
	t.Helper()
	if !(math.Abs(float64(got-want)) <= within) {
		t.Errorf("%s is %v, want %v within %g dB", what, got, want, within)
	}
}

// An emission is a burst that a test puts on the air.
type emission struct {
	start, end int
	level      units.DBFS
	width      float64 // of its noise-like spectrum; zero for a carrier
	frequency  float64
}

func (e emission) addTo(s synth.Signal, random *rand.Rand) {
	if e.width == 0 {
		s[e.start:e.end].AddTone(e.frequency, e.level)
		return
	}
	s[e.start:e.end].AddBand(random, e.frequency-e.width/2, e.frequency+e.width/2, e.level)
}

// train returns n like emissions, each period samples after the last.
func train(first emission, n, period int) (all []emission) {
	for range n {
		all = append(all, first)
		first.start, first.end = first.start+period, first.end+period
	}
	return all
}

func expectBursts(t *testing.T, got []Burst, want []emission, within int64) {
	t.Helper()
	if !slices.EqualFunc(got, want, func(b Burst, e emission) bool {
		start, end := b.Start-int64(e.start), b.End-int64(e.end)
		return max(start, -start, end, -end) <= within
	}) {
		t.Errorf("got %d bursts %v, want %d within %d samples: %v", len(got), got[:min(12, len(got))], len(want), within, want[:min(12, len(want))])
	}
}

const length = 60007

var scenes = map[string]struct {
	emissions []emission
	within    int64
}{
	"quiet":             {},
	"one packet":        {[]emission{{10005, 30011, -15, 0, 0.1}}, 5},
	"from sample 0":     {[]emission{{0, 30011, -15, 0.8, 0}}, 12},
	"to the end":        {[]emission{{3001, length, -15, 0.8, 0}}, 12},
	"one short pause":   {[]emission{{0, 40000, -15, 0.8, 0}, {40250, length, -15, 0.8, 0}}, 12},
	"nearly all busy":   {train(emission{0, 2900, -15, 0.8, 0}, 20, 3000), 12},
	"pulses":            {train(emission{5000, 5100, -10, 0, -0.2}, 100, 203), 5},
	"pulses at 0 Hz":    {train(emission{500, 4500, -20, 0, 0}, 12, 5000), 8},
	"weak pulses":       {train(emission{5000, 5200, -28, 0, -0.2}, 100, 400), 16},
	"a short burst":     {[]emission{{777, 827, -25, 0, 0.3}}, 12},
	"weak":              {train(emission{5000, 13000, -37, 0.8, 0}, 3, 20000), 200},
	"narrow and strong": {train(emission{5000, 20000, -15, 0.02, 0.2}, 2, 25000), 64},
	"narrow and weak":   {train(emission{5000, 20000, -30, 0.05, 0.2}, 2, 25000), 64},
	"weak and strong": {[]emission{
		{2000, 8000, -33, 0.5, 0}, {9000, 12000, -8, 0, 0.1}, {12100, 20000, -25, 0.8, 0}, {30000, 31000, -32, 0, -0.3},
	}, 32},
	"weak touching strong": {[]emission{{2000, 12000, -32, 0.5, 0}, {12000, 20000, -12, 0.5, 0}, {20000, 40000, -30, 0, 0.2}}, 32},
}

func TestScenes(t *testing.T) {
	for name, scene := range scenes {
		for i, format := range []iq.Format{iq.CF32, iq.CS8} {
			t.Run(fmt.Sprint(name, "/", format), func(t *testing.T) {
				random := synth.Seeded(uint64(i))
				s := synth.Noise(random, length, -40).AddTone(0, -36)
				for _, e := range scene.emissions {
					e.addTo(s, random)
				}
				r := run(t, New(), s.As(format))
				expectBursts(t, r.Bursts, scene.emissions, scene.within)
				near(t, "the noise", r.Noise, -39.8, 0.9)
				near(t, "the DC offset", r.DC, -36, 1)
			})
		}
	}
}

func TestKnownPowersReadTrue(t *testing.T) {
	s := synth.Noise(synth.Seeded(1), 200_000, -24).AddTone(0, -24)
	s[50_000:100_000].AddTone(0.1, -8)
	for _, format := range []iq.Format{iq.CF32, iq.CS16, iq.CS8, iq.CU8} {
		r := run(t, New(), s.As(format))
		near(t, "the power", r.Power, level(2*units.DBFS(-24).MeanSquare()+units.DBFS(-8).MeanSquare()/4), 0.02)
		near(t, "the noise", r.Noise, -24, 0.05)
		near(t, "the burst", r.Bursts[0].Power, -7.89, 0.02)
		if math.Abs(r.DutyCycle()-0.25) > 1e-4 || r.Samples != 200_000 {
			t.Errorf("%v: the duty cycle is %g in %d samples", format, r.DutyCycle(), r.Samples)
		}
	}
}

func TestOddNoiseIsQuiet(t *testing.T) {
	random := synth.Seeded(1)
	filtered := func(width float64) iq.Block {
		return make(synth.Signal, 1<<17).AddBand(random, -width/2, width/2, -40).As(iq.CF32)
	}
	coarse := func(level, offset units.DBFS) iq.Block {
		return synth.Noise(random, 1<<17, level).AddTone(0, offset).As(iq.CS8)
	}
	for name, block := range map[string]iq.Block{
		"a tenth of the band":   filtered(0.1),
		"a fifth of the band":   filtered(0.2),
		"half of the band":      filtered(0.5),
		"half a step":           coarse(-45, -40),
		"a fifth of a step":     coarse(-53, -90),
		"between two steps":     coarse(-60, -44),
		"eight bits in a float": iq.View(iq.Decode(make([]complex64, 1<<17), coarse(-53, -90))),
	} {
		t.Run(name, func(t *testing.T) {
			s := synth.Signal(iq.Decode(make([]complex64, block.Len()), block))
			want := level(float64(summarise(s).variance))
			burst := emission{60000, 64000, -20, 0, 0.1}
			burst.addTo(s, random)
			r := run(t, New(), iq.Encode(block, s))
			expectBursts(t, r.Bursts, []emission{burst}, 5)
			near(t, "the noise", r.Noise, want, 0.5)
		})
	}
}

func TestDigitalSilence(t *testing.T) {
	random := synth.Seeded(1)
	r := run(t, New(), make(synth.Signal, length).As(iq.CF32))
	if r.Power != Silence || r.Noise != Silence || len(r.Bursts) > 0 {
		t.Errorf("only zeros: %v, %v, %v", r.Power, r.Noise, r.Bursts)
	}
	for _, pulses := range [][]emission{
		train(emission{1000, 4000, -30, 0.8, 0}, 10, 5000),
		train(emission{1000, 2000, -10, 0, 0}, 10, 5000),
		{{1000, 55000, -30, 0, 0.1}},
	} {
		s := make(synth.Signal, length)
		for _, e := range pulses {
			e.addTo(s, random)
		}
		r = run(t, New(), s.As(iq.CF32))
		expectBursts(t, r.Bursts, pulses, 12)
		near(t, "the noise between noiseless pulses", r.Noise, Silence, 0)
	}
	for _, format := range []iq.Format{iq.CF32, iq.CS8} {
		s, burst := synth.Noise(random, length, -35).AddTone(0, -25), emission{20000, 30000, -15, 0, 0.1}
		burst.addTo(s, random)
		clear(s[:4001])
		clear(s[50003:])
		r = run(t, New(), s.As(format))
		expectBursts(t, r.Bursts, []emission{burst}, 5)
		near(t, "the noise of a padded recording", r.Noise, -35, 0.3)
	}
}

func TestReceiverThatWakesUpIsNoBurst(t *testing.T) {
	random, burst := synth.Seeded(1), emission{20000, 30000, -15, 0, 0.1}
	s := synth.Noise(random, length, -40)
	copy(s, synth.Noise(random, 2000, -46))
	burst.addTo(s, random)
	r := run(t, New(), s.As(iq.CF32))
	expectBursts(t, r.Bursts, []emission{burst}, 5)
	near(t, "the noise", r.Noise, -40, 0.3)
}

func TestSignalThatNeverPauses(t *testing.T) {
	for _, e := range []emission{{0, length, -20, 0, 0.1}, {0, length, -20, 0.4, 0.1}} {
		random := synth.Seeded(1)
		s := synth.Noise(random, length, -40)
		e.addTo(s, random)
		r := run(t, New(), s.As(iq.CF32))
		expectBursts(t, r.Bursts, []emission{e}, 0)
		near(t, "the noise", r.Noise, -40, 0.3)
		if !r.Continuous {
			t.Errorf("%+v is not continuous", e)
		}
	}
}

func TestLeakageBetweenPulsesIsNotABurst(t *testing.T) {
	random := synth.Seeded(1)
	s, pulses := synth.Noise(random, length, -60), train(emission{5000, 5500, -10, 0, 0.1}, 20, 1500)
	s[4950:34050].AddTone(0.1, -45)
	for _, e := range pulses {
		e.addTo(s, random)
	}
	expectBursts(t, run(t, New(), s.As(iq.CF32)).Bursts, pulses, 5)
}

func TestSeamsBetweenStretchesDoNotShow(t *testing.T) {
	for name, emissions := range map[string][]emission{
		"across seams":         {{4000, 4200, -20, 0, 0.1}, {8192, 12288, -20, 0, 0.1}, {16000, 45000, -20, 0.8, 0}},
		"busy from the start":  {{0, 30000, -20, 0.8, 0}, {50000, length, -20, 0, 0.1}},
		"a carrier at 0 Hz":    {{10000, 40000, -20, 0, 0}},
		"0 Hz from the start":  {{0, 30000, -20, 0, 0}},
		"weaker, then quieter": {{0, 20000, -10, 0, 0.1}, {24000, 40000, -25, 0, 0.1}},
	} {
		t.Run(name, func(t *testing.T) {
			random := synth.Seeded(1)
			s := synth.Noise(random, length, -40)
			for _, e := range emissions {
				e.addTo(s, random)
			}
			analyzer := New()
			analyzer.stretchCells = runSize / cellSize
			r := run(t, analyzer, s.As(iq.CS16))
			expectBursts(t, r.Bursts, emissions, 12)
			near(t, "the noise", r.Noise, -40, 0.2)
		})
	}
}

func TestEveryShortLength(t *testing.T) {
	s := make(synth.Signal, 2*runSize).AddTone(0.25, -20)
	for _, n := range []int{1, 2, 15, 16, 63, 64, 65, 255, 256, runSize - 1, runSize, runSize + 1} {
		r := run(t, New(), s[:n].As(iq.CF32))
		near(t, fmt.Sprint("the power of ", n), r.Power, -20, 0.001)
		near(t, fmt.Sprint("the noise of ", n), r.Noise, -100, 100)
	}
}

func TestClippingIsCounted(t *testing.T) {
	s := synth.Noise(synth.Seeded(1), length, -30)
	s[5], s[9000], s[length-1] = 2, -2i, 2+2i
	if r := run(t, New(), s.As(iq.CU8)); r.Clipped != 3 {
		t.Errorf("%d samples are clipped", r.Clipped)
	}
}

func TestBadSamplesAreNamed(t *testing.T) {
	for want, x := range map[string]float64{"5000 is not finite": math.NaN(), "is not finite (NaN": math.Inf(-1), "times full scale": 1e30} {
		s, analyzer := make(synth.Signal, 3*runSize), New()
		s[5000] = complex(0, float32(x))
		if err := analyzer.Add(s.As(iq.CF32)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	if _, err := New().Finish(); err == nil || !strings.Contains(err.Error(), "empty") {
		t.Errorf("got %v for no samples", err)
	}
}

func TestSpectrogramShowsWhereAndWhen(t *testing.T) {
	s := make(synth.Signal, 3*maxColumns*bins)
	s[len(s)/2:].AddTone(-0.25, -20)
	gram := run(t, New(), s.As(iq.CS16)).Spectrogram
	if n := len(gram.Columns); n > maxColumns || int64(n)*gram.ColumnSamples != int64(len(s)) {
		t.Fatalf("%d columns of %d samples", n, gram.ColumnSamples)
	}
	before, after := gram.Columns[len(gram.Columns)/2-1], gram.Columns[len(gram.Columns)/2]
	near(t, "the peak before the tone", slices.Max(before), Silence, 0)
	near(t, "the tone's bin", after[bins/4], -21.76, 0.01) // a Hann window's main bin holds 2/3
}

func BenchmarkAnalyzer(b *testing.B) {
	random := synth.Seeded(1)
	s := synth.Noise(random, 1<<20, -35)
	s[:1<<18].AddNoise(random, -20)
	block, analyzer := s.As(iq.CS8), New()
	for b.Loop() {
		if err := analyzer.Add(block); err != nil {
			b.Fatal(err)
		}
	}
	var memory runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&memory)
	b.ReportMetric(float64(memory.HeapAlloc)/1e6, "MB-held")
	b.ReportMetric(float64(analyzer.samples)/1e6/b.Elapsed().Seconds(), "MS/s")
}
