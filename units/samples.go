package units

import (
	"math"
	"time"
)

// Samples returns how many whole samples fit into d at the sample rate f.
func (f Hertz) Samples(d time.Duration) int {
	return int(math.Floor(float64(d) * float64(f) / 1e9))
}

// Duration returns how long n samples last at the sample rate f, rounded up,
// so that f.Samples(f.Duration(n)) is n.
func (f Hertz) Duration(n int) time.Duration {
	return time.Duration(math.Ceil(float64(n) * 1e9 / float64(f)))
}
