package kernel

import (
	"math"
	"slices"
	"testing"

	"github.com/coexistd/coexistd/iq"
)

func TestKnownStatistics(t *testing.T) {
	const dc = 0.25 - 0.125i
	src := encode(iq.CS16, slices.Repeat([]complex64{dc + 0.5, dc - 0.5, dc + 0.5i, dc - 0.5i}, 25))
	want := Stats{Sum: 100 * dc, Energy: 100 * (0.25 + 0.078125), Peak: 0.75}
	if got := Measure(src); got != want {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestMeasureMatchesPortable(t *testing.T) {
	eachVariant(t, func(t *testing.T, v variant, format iq.Format) {
		for _, n := range []int{0, 1, 3, 4, 15, 16, 17, 31, 32, 48, 63, 1000, 8192, 8209, 20011} {
			src := noise(format, n)
			for _, gap := range []int{0, 3} {
				checkStats(t, v.measure(fenced(t, src, gap)), portableMeasure(src), n)
			}
		}
	})
}

// One odd value must show wherever in a frame it falls, in I or in Q.
func TestNoSampleIsMissed(t *testing.T) {
	const size = 256
	eachVariant(t, func(t *testing.T, v variant, format iq.Format) {
		values := []float32{-1, 1}
		if format == iq.CF32 {
			values = append(values, float32(math.NaN()), float32(math.Inf(-1)))
		}
		plan, dst := v.newPlan(randomWindow(size)), make([]float32, size)
		for at := range size {
			value := values[at/3%len(values)]
			for _, sample := range []complex64{complex(value, 0), complex(0, value)} {
				src := encode(format, make([]complex64, size))
				iq.Encode(src.Slice(at, at+1), []complex64{sample})
				want := portableMeasure(src)
				for _, got := range []Stats{v.measure(src), plan.accumulate(dst, src)} {
					if want.Energy < math.Inf(1) {
						checkStats(t, got, want, size)
					} else if got.Energy < math.Inf(1) {
						t.Fatalf("%v at sample %d gave an energy of %g", sample, at, got.Energy)
					}
				}
			}
		}
	})
}

// A constant is the worst case for single-precision sums: every rounding errs the same way.
func TestLongSumsDoNotDrift(t *testing.T) {
	const n = 1 << 18
	src := iq.View(slices.Repeat([]complex64{0.7 - 0.3i}, n))
	want := portableMeasure(src)
	for _, v := range variants {
		checkStats(t, v.measure(src), want, n)
		checkStats(t, v.newPlan(randomWindow(256)).accumulate(make([]float32, 256), src), want, n)
	}
}
