package sensing

import "slices"

// A floor is the receiver's own spectrum at one tuning: noise, roll-off and spurs.
type floor struct {
	*layout
	bins    []float64 // the center bins are unused
	density perGroup  // the mean of bins in each group
	// variance is that of each group's level, relative to a measurement from one frame.
	variance perGroup
	// unsure marks the groups where a weak, narrow line is taken for a spur:
	// those that hold one, and those that have never been seen without a signal.
	unsure [maxGroups]bool
	spike  float64 // the power of the DC offset

	// Set by settle.
	least      float64 // the lowest density that a threshold is set from
	groupNoise [maxGroups]expectation
	whole      expectation
}

// An expectation is what noise alone gives in some bins during one frame.
type expectation struct {
	power      float64
	shape      float64 // 1 / the relative variance of the power
	floorError float64 // the relative variance of our knowledge of it
}

func newFloor(l *layout) *floor { return &floor{layout: l, bins: make([]float64, l.size)} }

func (f *floor) copyFrom(src *floor) {
	bins := f.bins
	*f = *src
	f.bins = append(bins[:0], src.bins...)
}

func (f *floor) clone() *floor {
	c := *f
	c.bins = slices.Clone(f.bins)
	return &c
}

// level returns the whole-band power.
func (f *floor) level() float64 { return f.total(&f.density) }

// fill makes a group flat.
func (f *floor) fill(g int, density float64) {
	for i := f.groups[g].lo; i < f.groups[g].hi; i++ {
		f.bins[i] = density
	}
	f.density[g] = density
}

// blend moves a group towards the look by the given weight.
func (f *floor) blend(g int, e *exposure, weight float64) {
	for i := f.groups[g].lo; i < f.groups[g].hi; i++ {
		f.bins[i] += weight * (e.power[i] - f.bins[i])
	}
	f.density[g] += weight * (e.density[g] - f.density[g])
	f.variance[g] = (1-weight)*(1-weight)*f.variance[g] + weight*weight/float64(e.frames)
}

// bound lowers a group to a density that the receiver's noise cannot exceed.
func (f *floor) bound(g int, density float64) {
	if f.density[g] > density {
		f.fill(g, density)
		f.unsure[g] = true
	}
}

// boundLevel lowers the highest groups until the whole band is at the given level.
// Signals only ever add, so the lowest groups are the ones to believe.
func (f *floor) boundLevel(level float64) {
	if f.level() <= level*(1+1e-9) {
		return
	}
	top := level / float64(f.size)
	for range f.groups {
		room, above := level*float64(f.size-f.center.len())/float64(f.size), 0
		for g, group := range f.groups {
			if f.density[g] > top {
				above += group.len()
			} else {
				room -= f.density[g] * float64(group.len())
			}
		}
		if above == 0 || room/float64(above) <= top {
			break
		}
		top = room / float64(above)
	}
	for g := range f.groups {
		f.bound(g, top)
	}
}

// settle works out what the floor lets us expect.
func (f *floor) settle() {
	for g, group := range f.groups {
		shape := f.shape(group.len())
		f.groupNoise[g] = expectation{max(f.density[g], f.least) * float64(group.len()), shape, f.variance[g] / shape}
	}
	f.whole = f.expect(span{0, f.size})
}

// expect returns what noise gives in some bins, leaving out the center.
func (f *floor) expect(bins span) expectation {
	var power, squares, unknown float64
	count := 0
	for g, group := range f.groups {
		if group.lo >= bins.hi {
			break
		}
		part := group.clip(bins)
		if part.len() == 0 {
			continue
		}
		p := f.groupNoise[g].power
		if part != group {
			p = max(part.sum(f.bins), f.least*float64(part.len()))
		}
		square := p * p / float64(part.len())
		power, squares, unknown, count = power+p, squares+square, unknown+square*f.variance[g], count+part.len()
	}
	if count == 0 {
		return expectation{}
	}
	// Where the floor is not flat, its high bins dominate the sum, which is then worth fewer bins.
	shape := f.shape(count) * power * power / (squares * float64(count))
	return expectation{power, shape, unknown / squares / shape}
}

// against returns the statistic of a power that was measured in some frames.
func (x expectation) against(power float64, frames int) statistic {
	return statistic{power / x.power, x.shape * float64(frames), x.floorError}
}
