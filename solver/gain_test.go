package solver

import (
	"math"
	"testing"

	"github.com/coexistd/coexistd/units"
)

func TestGainMatchesThePowerOfTen(t *testing.T) {
	for loss := units.Decibel(-3000); loss <= 3000; loss += 0.0371 {
		if got, want := gain(loss), math.Pow(10, float64(-loss/10)); math.Abs(got/want-1) > 1e-12 {
			t.Fatalf("%v is %g, want %g", loss, got, want)
		}
	}
}
