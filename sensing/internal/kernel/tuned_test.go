//go:build cgo

package kernel

import "testing"

func TestPowersOfTwoTakeTheTunedPath(t *testing.T) {
	for size := 16; size <= 65536; size *= 2 {
		if _, tuned := mustPlan(t, make([]float64, size)).spectrum.(*tunedPlan); !tuned {
			t.Errorf("size %d falls back to go-dsp", size)
		}
	}
}

func TestNoAllocationPerBlock(t *testing.T) {
	plan, dst := mustPlan(t, randomWindow(1024)), make([]float32, 1024)
	for _, format := range formats {
		src := noise(format, 4099)
		allocations := testing.AllocsPerRun(10, func() {
			plan.Accumulate(dst, src)
			Measure(src)
		})
		if allocations != 0 {
			t.Errorf("%v: %g allocations per block", format, allocations)
		}
	}
}
