package vector

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

// guard would swamp any sum that read it.
const guard = 1e18

// guarded returns n numbers from low to high at the given offset in a buffer of guards.
func guarded(rng *rand.Rand, n, offset int, low, high float32) (numbers, buffer []float32) {
	buffer = slices.Repeat([]float32{guard}, offset+n+Lanes)
	numbers = buffer[offset:][:n]
	for i := range numbers {
		numbers[i] = low + (high-low)*rng.Float32()
	}
	return numbers, buffer
}

func near(a, b float32) bool { return math.Abs(float64(a-b)) <= 1e-5*max(1, math.Abs(float64(b))) }

func TestTheLoopsMatchTheirPlainTwins(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 0))
	for _, n := range []int{0, Lanes, 2 * Lanes, Padded(1001)} {
		for offset := range Lanes + 1 {
			base, buffer := guarded(rng, n, offset, 0, 1)
			x, _ := guarded(rng, n, offset+1, 0, 1)
			scale, _ := guarded(rng, n, offset+2, -1, 2)
			bias, _ := guarded(rng, n, offset+3, -1, 0)
			for i := range scale {
				scale[i] = max(0, scale[i])
			}
			factors := [4]float32{-0.5, 0, 0.25, 1}
			var got, want [4]float32
			SquaredExcess(&got, &factors, base, x, scale, bias)
			squaredExcessPlain(&want, &factors, base, x, scale, bias)
			if !slices.EqualFunc(got[:], want[:], near) {
				t.Errorf("SquaredExcess of %d at %d = %v, want %v", n, offset, got, want)
			}

			twin := slices.Clone(buffer)
			AddScaled(base, x, -0.7)
			addScaledPlain(twin[offset:][:n], x, -0.7)
			if !slices.EqualFunc(buffer, twin, near) {
				t.Errorf("AddScaled of %d at %d differs, or wrote outside its slice", n, offset)
			}
		}
	}
}

func TestSquaredExcessCountsOnlyOverload(t *testing.T) {
	// The first receiver is at 0.5 of its headroom, and takes 0.5 more for each unit. Nobody else is tuned in.
	var got [4]float32
	base, x, scale, bias := [Lanes]float32{1, 9}, [Lanes]float32{1, 9}, [Lanes]float32{0.5}, [Lanes]float32{-1, -1}
	if SquaredExcess(&got, &[4]float32{0, 1, 2, 5}, base[:], x[:], scale[:], bias[:]); got != [4]float32{0, 0, 0.25, 4} {
		t.Errorf("got %v", got)
	}
}
