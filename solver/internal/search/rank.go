package search

import "math"

// A ranked is the bits of a float. Floats that aren't negative order as their
// bits do, and above all that are, so max and min on these need no branch.
// Mispredicted branches are most of what a search of a dozen links costs.
type ranked int64

const indexBits = 1<<16 - 1

func ordered(x float64) ranked { return ranked(math.Float64bits(x)) }

// rank gives up the last bits of a size, 1.5e-11 of it, to carry an index along.
func rank(size float64, index int) ranked { return ordered(size)&^indexBits | ranked(index) }

func (r ranked) float() float64 { return math.Float64frombits(uint64(r)) }
func (r ranked) size() float64  { return (r &^ indexBits).float() }
func (r ranked) index() int     { return int(r & indexBits) }
