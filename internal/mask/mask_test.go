package mask

import (
	"math"
	"testing"

	"github.com/coexistd/coexistd/units"
)

func TestShare(t *testing.T) {
	from := units.Band{Center: 100, Width: 10}
	for _, c := range []struct {
		into units.Band
		aclr units.Decibel
		want float64
	}{
		{from, 20, 1},
		{units.Band{Center: 105, Width: 10}, 0, 0.5},
		{units.Band{Center: 105, Width: 10}, 20, 0.505},
		{units.Band{Center: 110, Width: 10}, 0, 0},
		{units.Band{Center: 90, Width: 10}, 20, 0.01},
		{units.Band{Center: 112, Width: 2}, 30, 0.001},
		{units.Band{Center: 120, Width: 10}, 20, 0},
		{units.Band{Center: 100, Width: 40}, 20, 1},
	} {
		if got := Share(from, c.into, c.aclr); math.Abs(got-c.want) > 1e-12 {
			t.Errorf("into %v at %v: got %v, want %v", c.into, c.aclr, got, c.want)
		}
	}
}
