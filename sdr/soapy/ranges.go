//go:build cgo

package soapy

import (
	"math"
	"slices"

	"github.com/coexistd/coexistd/units"
)

func (r Range[T]) contains(value T) bool { return value >= r.Min && value <= r.Max }

// floor returns the highest setting that does not exceed value, which must be at least Min.
func (r Range[T]) floor(value T) T {
	value = min(value, r.Max)
	if r.Step <= 0 {
		return value
	}
	const rounding = 1e-9
	return r.Min + r.Step*T(math.Floor(float64((value-r.Min)/r.Step)+rounding))
}

// hull returns the least range that holds all of ranges. A driver that reports
// none is given the benefit of the doubt.
func hull(ranges []Range[units.Hertz]) Range[units.Hertz] {
	if len(ranges) == 0 {
		return Range[units.Hertz]{Max: 100 * units.GHz}
	}
	all := Range[units.Hertz]{Min: ranges[0].Min, Max: ranges[0].Max}
	for _, r := range ranges {
		all.Min, all.Max = min(all.Min, r.Min), max(all.Max, r.Max)
	}
	return all
}

func anyContains(ranges []Range[units.Hertz], value units.Hertz) bool {
	return slices.ContainsFunc(ranges, func(r Range[units.Hertz]) bool { return r.contains(value) })
}
