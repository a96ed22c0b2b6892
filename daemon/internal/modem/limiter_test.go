package modem

import (
	"flag"
	"math"
	"math/cmplx"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/coexistd/coexistd/daemon/internal/waveform"
	"github.com/coexistd/coexistd/units"
)

// stretch draws a part of an unruly waveform.
var stretch = rapid.Custom(func(t *rapid.T) []complex64 {
	n := rapid.OneOf(rapid.IntRange(1, 40), rapid.IntRange(400, 5000)).Draw(t, "length")
	size := rapid.SampledFrom([]float64{0, 1e-3, 0.2, 0.26, 1, 30, 32768, 1e29, 3e38, math.Inf(1), math.NaN()}).Draw(t, "size")
	if rapid.Bool().Draw(t, "noise") {
		return noise(uint64(n), n, size)
	}
	return tone(n, 0.01, size)
})

func TestNoWaveformExceedsTheLevel(t *testing.T) {
	if seed := flag.Lookup("rapid.seed"); seed.Value.String() == "0" {
		must(t, seed.Value.Set("1"))
	}
	rapid.Check(t, func(r *rapid.T) {
		stream := slices.Concat(rapid.SliceOfN(stretch, 1, 12).Draw(r, "stream")...)
		l := newLine(t, rate)
		for part := range slices.Chunk(slices.Clone(stream), rapid.IntRange(50, 9000).Draw(r, "message")) {
			l.add(part, messageEnd)
		}
		l.add(nil, streamEnd)
		if l.queue.tail != int64(len(stream)) {
			r.Fatalf("%d of %d samples are queued", l.queue.tail, len(stream))
		}

		out, start := l.queue.ring, int64(0)
		for i, s := range out[:len(stream)] {
			if !(math.Abs(float64(real(s))) <= 1 && math.Abs(float64(imag(s))) <= 1) || power(s) > power(stream[i]) {
				r.Fatalf("sample %d went from %v to %v", i, stream[i], s)
			}
		}
		for _, end := range l.queue.packets.ends {
			if mean := loudestWindow(out[start:end]); mean > level.MeanSquare() {
				r.Fatalf("the packet from %d to %d reaches %v", start, end, units.FromMeanSquare(mean))
			}
			start = end
		}
	})
}

// loudestWindow leaves out the silence that a packet ends with.
func loudestWindow(packet []complex64) (loudest float64) {
	for len(packet) > 0 && packet[len(packet)-1] == 0 {
		packet = packet[:len(packet)-1]
	}
	window, sum := min(leastWindow, len(packet)), 0.0
	for i, s := range packet {
		if sum += power(s); i >= window {
			sum -= power(packet[i-window])
		}
		loudest = max(loudest, sum/float64(window))
	}
	return loudest
}

func TestQuietWaveformPassesUnchanged(t *testing.T) {
	l := newLine(t, rate)
	stream := slices.Concat(noise(1, 9000, 0.1), make([]complex64, 500), tone(300, 0.1, 0.25))
	if !slices.Equal(l.pass(stream), stream) || l.log.count("level=") > 0 {
		t.Errorf("the samples were changed, or there was a complaint: %s", &l.log.text)
	}
}

func TestLoudPacketsGetOneGainEach(t *testing.T) {
	l := newLine(t, rate)
	for seed := range uint64(5) {
		packet := noise(seed, 3000, 2)
		out := l.pass(packet)
		gain := complex128(out[0] / packet[0])
		for i := range out {
			if cmplx.Abs(complex128(out[i]/packet[i])/gain-1) > 1e-5 {
				t.Fatalf("the gain changes at sample %d", i)
			}
		}
		if below := level - units.FromMeanSquare(meanSquare(out)); below < 0 || below > 1 {
			t.Errorf("the packet is %.2f dB below the level", below)
		}
	}
	if n := l.log.count("turned down"); n != 1 {
		t.Errorf("the limiting was logged %d times", n)
	}
}

func TestGainRampsAndRecovers(t *testing.T) {
	stream := slices.Concat(tone(10_000, 0, 0.2), tone(5000, 0, 0.5), tone(115_000, 0, 0.2))
	out := newLine(t, rate).pass(stream)
	gain := func(i int) float64 { return float64(real(out[i]) / real(stream[i])) }
	for i := 1; i < len(out); i++ {
		if step := math.Abs(gain(i) - gain(i-1)); step > 1e-3 {
			t.Fatalf("the gain jumps by %v at sample %d", step, i)
		}
	}
	// 100,000 samples are half a second.
	if risen := 20 * math.Log10(gain(125_000)/gain(25_000)); gain(0) != 1 || math.Abs(risen-recovery/2) > 0.2 {
		t.Errorf("the gain starts at %v, and recovers %.2f dB in half a second", gain(0), risen)
	}
}

func TestInvalidSamplesBecomeZeros(t *testing.T) {
	l, stream := newLine(t, rate), numbered(0, 100)
	want := slices.Clone(stream)
	stream[10], stream[20] = complex(float32(math.NaN()), 0), complex(0, float32(math.Inf(-1)))
	want[10], want[20] = 0, 0
	if l.pass(stream); !slices.Equal(l.pass(stream), want) || l.log.count("NaN") != 1 {
		t.Errorf("other samples changed, or the log is not one line: %s", &l.log.text)
	}
}

func TestSpill(t *testing.T) {
	const n, width = 4000, rate / 2
	flat := func(width units.Hertz) []complex64 {
		samples := make([]complex64, n)
		waveform.NewTest(rate, width/0.9, level, 0).Fill(samples, n) // it fills 90% of its channel
		return samples
	}
	for name, c := range map[string]struct {
		stream []complex64
		sent   bool
	}{
		"flat up to the edges":   {flat(width), true},
		"5% too wide":            {flat(1.05 * width), false},
		"tone inside":            {tone(n, -0.24, 1), true},
		"tone above":             {tone(n, 0.26, 1), false},
		"tone below":             {tone(n, -0.26, 1), false},
		"white noise":            {noise(1, n, 0.2), false},
		"faint white noise":      {noise(1, n, 0.01), true},
		"short packet inside":    {tone(100, 0.05, 1), true},
		"short packet outside":   {tone(20, 0.4, 1), false},
		"brief splatter, inside": {slices.Concat(tone(1900, 0, 0.25), tone(100, 0.4, 0.25), tone(1900, 0, 0.25)), false},
	} {
		l := newLine(t, width)
		sent, complaints := len(audible(l.pass(c.stream))) > 0, l.log.count("spills outside")
		if sent != c.sent || sent != (complaints == 0) {
			t.Errorf("%s: sent is %v, with %d complaints", name, sent, complaints)
		}
	}
}

func TestSpillMeterReadsTruePower(t *testing.T) {
	m, err := newSpillMeter(rate, rate/4)
	must(t, err)
	for _, n := range []int{100, 1000, 5555} {
		if off := units.FromRatio(m.outside(tone(n, 0.3, 0.1)) / 0.01); math.Abs(float64(off)) > 1.5 {
			t.Errorf("%d samples read %v off", n, off)
		}
	}
}
