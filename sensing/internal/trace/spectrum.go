// Package trace owns where signals lie in time and frequency: it finds them in a
// waterfall, outlines each, and says how much of the power around it is its own.
//
// All powers are ratios to the receiver's noise, so noise alone reads 1.
// Frequencies are offsets from the receiver's center.
package trace

import (
	"math"

	"github.com/coexistd/coexistd/units"
)

// An Axis divides a receiver's view into cells of equal width.
type Axis struct {
	Cells int
	First units.Hertz // the middle of the lowest
	Step  units.Hertz
}

// Frequency returns the middle of a cell.
func (a Axis) Frequency(cell int) units.Hertz { return a.First + units.Hertz(cell)*a.Step }

// Between returns the cells whose middles lie between two frequencies: from lo up to but without hi.
func (a Axis) Between(f, g units.Hertz) (lo, hi int) {
	above := func(f units.Hertz) int {
		return int(max(0, min(float64(a.Cells), math.Ceil(float64((f-a.First)/a.Step)))))
	}
	return above(min(f, g)), above(max(f, g))
}

// Count returns how many cells make up a width, and at least one.
func (a Axis) Count(width units.Hertz) int {
	return int(max(1, min(float64(a.Cells), math.Round(float64(width/a.Step)))))
}

// A Spectrum is the mean power in each cell during some time.
type Spectrum struct {
	Axis
	Power []float32
	// Shape is 1 / the relative variance of a mean over many cells, for each cell in it.
	Shape float64
}

// A level is the mean power above the noise in some cells, and its standard error were there only noise.
type level struct{ excess, sigma float64 }

func (s Spectrum) level(lo, hi int) level {
	if hi <= lo {
		return level{0, math.Inf(1)}
	}
	n := float64(hi - lo)
	return level{float64(sum(s.Power[lo:hi]))/n - 1, 1 / math.Sqrt(s.Shape*n)}
}

// Excess returns the power above the noise in a band, in units of one cell's noise.
func (s Spectrum) Excess(band units.Band) float64 {
	lo, hi := s.Between(band.Low(), band.High())
	return s.level(lo, hi).excess * float64(hi-lo)
}

// Share returns the part of all the power that stands above the noise in a band.
func (s Spectrum) Share(band units.Band) float64 { return s.Excess(band) / float64(sum(s.Power)) }

// Occupied returns the bandwidth that the power in a band would have if it were flat.
func (s Spectrum) Occupied(band units.Band) units.Hertz {
	var total, squares float64
	lo, hi := s.Between(band.Low(), band.High())
	for _, p := range s.Power[lo:hi] {
		total, squares = total+float64(p), squares+float64(p)*float64(p)
	}
	if !(squares > 0) {
		return s.Step
	}
	// Chance makes even a flat spectrum uneven.
	return min(band.Width, s.Step*units.Hertz(total*total/squares*(1+0.5/s.Shape)))
}

// strongest returns the middle of the n adjacent cells with the most power, and their mean.
func strongest(power []float32, n int) (cell int, mean float32) {
	window := sum(power[:n])
	best, first := window, 0
	// It moves by two cells, which halves the time and costs a window of four little.
	entering := power[n:]
	for i := 0; i < len(entering)-1; i += 2 {
		if window += (entering[i] - power[i]) + (entering[i+1] - power[i+1]); window > best {
			best, first = window, i+2
		}
	}
	if last := len(power) - n; sum(power[last:]) > best {
		first = last
	}
	// The running sum loses the noise after a strong signal has passed through it.
	return first + n/2, sum(power[first:][:n]) / float32(n)
}

func sum(values []float32) (total float32) {
	for _, v := range values {
		total += v
	}
	return total
}
