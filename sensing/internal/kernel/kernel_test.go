package kernel

import (
	"math"
	"math/cmplx"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/mjibson/go-dsp/window"

	"github.com/coexistd/coexistd/iq"
)

// exhaustive is set by the build tag slow.
var exhaustive bool

func mustPlan(t testing.TB, window []float64) *Plan {
	t.Helper()
	plan, err := New(window)
	if err != nil {
		t.Fatal(err)
	}
	return plan
}

func TestVariantsMatchGoDSP(t *testing.T) {
	for size := 16; size <= 65536; size *= 2 {
		for _, format := range formats {
			if !exhaustive && size > 4096 && format != iq.CS16 {
				continue
			}
			frames := max(1, min(5, 16384/size))
			src, window := noise(format, frames*size), randomWindow(size)
			want := make([]float32, size)
			wantStats := newPortablePlan(window).accumulate(want, src)
			for _, v := range variants {
				if !v.fits(size) {
					continue
				}
				t.Run(caseName(v.name, format, size), func(t *testing.T) {
					plan := v.newPlan(window)
					for _, shift := range []int{0, 1, 6} {
						got := guarded(t, size, shift)
						checkStats(t, plan.accumulate(got, fenced(t, src, shift)), wantStats, src.Len())
						checkClose(t, got, want)
					}
				})
			}
		}
	}
}

// A tone of amplitude A on bin k reads (A·N)² there and nothing elsewhere. This
// pins scale, bin order and the sign of frequency without reference to go-dsp.
func TestToneLandsInItsBin(t *testing.T) {
	const amplitude, frames = 0.5, 3
	for _, size := range []int{8, 12, 16, 64, 100, 128, 256, 1024, 4096} {
		plan := mustPlan(t, window.Rectangular(size))
		for _, cycles := range []int{0, 1, -3} {
			// Half a frame more, which Accumulate must leave alone.
			tone := make([]complex64, frames*size+size/2)
			for i := range tone {
				tone[i] = complex64(cmplx.Rect(amplitude, 2*math.Pi*float64(cycles*i)/float64(size)))
			}
			got := guarded(t, size, 0)
			stats := plan.Accumulate(got, iq.View(tone))
			if want := amplitude * amplitude * frames * float64(size); stats.Frames != frames || math.Abs(stats.Energy/want-1) > 1e-5 {
				t.Errorf("size %d: %+v, want %d frames of energy %g", size, stats, frames, want)
			}
			for k, p := range got {
				level := float64(p) / (frames * math.Pow(amplitude*float64(size), 2))
				if k == (cycles+size)%size {
					if math.Abs(level-1) > 1e-5 {
						t.Errorf("size %d: bin %d reads %g of the tone's power", size, k, level)
					}
				} else if level > 1e-13 {
					t.Errorf("size %d, tone in bin %d: spur of %.0f dBc in bin %d", size, cycles, 10*math.Log10(level), k)
				}
			}
		}
	}
}

func TestAccumulateAddsAcrossCallsAndFormats(t *testing.T) {
	const size = 256
	window := randomWindow(size)
	plan, reference := mustPlan(t, window), newPortablePlan(window)
	got, want := make([]float32, size), make([]float32, size)
	for _, format := range slices.Concat(formats, formats[:1]) {
		src := noise(format, 70*size)
		wantStats := reference.accumulate(want, src)
		wantStats.Frames = 70
		checkStats(t, plan.Accumulate(got, src), wantStats, src.Len())
	}
	checkClose(t, got, want)
}

func TestLessThanAFrameChangesNothing(t *testing.T) {
	plan := mustPlan(t, randomWindow(64))
	for _, src := range []iq.Block{{}, noise(iq.CS8, 63)} {
		dst := make([]float32, plan.Size())
		if stats := plan.Accumulate(dst, src); stats != (Stats{}) || slices.Max(dst) != 0 {
			t.Errorf("%d samples gave %+v and a bin of %g", src.Len(), stats, slices.Max(dst))
		}
	}
}

func TestShortDestinationNeverReachesC(t *testing.T) {
	plan := mustPlan(t, randomWindow(64))
	defer func() {
		if recover() == nil {
			t.Error("63 bins were accepted for a size of 64")
		}
	}()
	plan.Accumulate(guarded(t, 63, 0), noise(iq.CF32, 64))
}

func TestNewNamesBadWindows(t *testing.T) {
	for want, window := range map[string][]float64{
		"size 0 is too small":     nil,
		"size 7 is too small":     make([]float64, 7),
		"coefficient 7 is NaN":    {7: math.NaN()},
		"coefficient 8 is -1e+39": {8: -1e39},
	} {
		if _, err := New(window); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got error %v, want %q", err, want)
		}
	}
}

// On an emulated processor, this proves that the intended variant is the one under test.
func TestName(t *testing.T) {
	allowed := []string{"avx512", "avx2", "neon", "generic", "go-dsp"}
	if want := os.Getenv("KERNEL_TEST_VARIANT"); want != "" {
		allowed = []string{want}
	}
	if !slices.Contains(allowed, Name()) {
		t.Errorf("variant is %q, want one of %q", Name(), allowed)
	}
}
