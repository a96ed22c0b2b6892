package sensing

import (
	"math"

	"github.com/coexistd/coexistd/units"
)

// admitSpurs adds the look's spurs to the floor, in the groups where it is unsure
// or in all. A spur is no wider than the window's main lobe, and weaker than
// the noise of the whole band; any other line is a signal.
func (d *Detector) admitSpurs(everywhere bool) (found bool) {
	e, f := d.look, d.floor
	d.lesson.spurs = [maxGroups]bool{}
	chance := 1 + significance/math.Sqrt(float64(e.frames)) + significance*significance/(2*float64(e.frames))
	at := func(i int) float64 {
		if i = (i + e.size) % e.size; i < e.center.lo || i >= e.center.hi {
			return e.power[i]
		}
		return 0
	}
	for g, group := range e.groups {
		if !everywhere && !f.unsure[g] {
			continue
		}
		// The group's own density may hold the spur already, so ask its neighbours too.
		noise := max(f.least, min(f.density[g], max(f.density[max(0, g-2)], f.density[min(len(e.groups)-1, g+2)])))
		for i := group.lo; i < group.hi; i++ {
			peak := e.power[i]
			if peak < 2*chance*noise || peak < at(i-1) || peak < at(i+1) ||
				max(at(i-e.lobe-1), at(i+e.lobe+1)) > max(min(peak/4, 2*chance*noise), peak/100) {
				continue
			}
			line, power := span{i - e.lobe, i + e.lobe + 1}.clip(span{0, e.size}), 0.0
			for k := line.lo; k < line.hi; k++ {
				power += at(k)
			}
			if power > f.whole.power {
				continue
			}
			for k := line.lo; k < line.hi; k++ {
				f.bins[k] = max(f.bins[k], at(k))
			}
			d.lesson.spurs[g], f.unsure[g], found = true, true, true
		}
	}
	if found {
		f.densities(&f.density, f.bins)
	}
	return found
}

// A rollOff knows which spectra a receiver's filters can give its noise: level
// in the middle, and falling towards the edges, but not off a cliff.
type rollOff struct {
	// above[i][j] is how many times denser group j may be than group i, and
	// aboveShelf the same where the spectrum is level from i outwards.
	above, aboveShelf [maxGroups]perGroup
}

const (
	ripple    units.Decibel = 3  // between any two parts of the passband
	edgeDepth units.Decibel = 30 // at the band's edge; it grows as the cube of the offset
	perOctave units.Decibel = 48 // an eighth-order filter
)

func newRollOff(l *layout) *rollOff {
	r := new(rollOff)
	for i := range l.groups {
		for j := range l.groups {
			var depth, slope units.Decibel
			if outer, inner := l.offset(i), l.offset(j); outer > inner {
				depth = edgeDepth * units.Decibel(8*outer*outer*outer)
				slope = perOctave * units.Decibel(math.Log2(outer/inner))
			}
			r.above[i][j], r.aboveShelf[i][j] = (ripple + depth).Ratio(), (ripple + min(depth, slope)).Ratio()
		}
	}
	return r
}

// bound lowers each group of a floor, measured in some frames, to what the quieter groups allow.
func (r *rollOff) bound(f *floor, frames int) {
	measured, n := f.density, len(f.groups)
	for i, group := range f.groups {
		above, outward := &r.above[i], i+1
		if i < n/2 {
			outward = i - 1
		}
		if outward >= 0 && outward < n && measured[outward]*ripple.Ratio() >= measured[i] {
			above = &r.aboveShelf[i]
		}
		most := max(f.least, measured[i]*headroom(f.shape(group.len())*float64(frames)))
		for j := range n {
			f.bound(j, most*above[j])
		}
	}
}
