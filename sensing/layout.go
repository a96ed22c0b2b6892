package sensing

import (
	"math"

	"github.com/coexistd/coexistd/units"
)

// maxGroups is how many sub-bands the spectrum is divided into, at most.
const maxGroups = 32

// perGroup holds one number for each sub-band.
type perGroup [maxGroups]float64

// A span is the bins, or the groups, from lo up to but without hi.
type span struct{ lo, hi int }

func (s span) len() int { return max(0, s.hi-s.lo) }

func (s span) clip(to span) span { return span{max(s.lo, to.lo), min(s.hi, to.hi)} }

func (s span) sum(bins []float64) (total float64) {
	for i := s.lo; i < s.hi; i++ {
		total += bins[i]
	}
	return total
}

// A layout describes the bins of a spectrum, from low to high frequency: the few
// around DC that hold the receiver's spike, the groups that the others form, and
// how the window correlates them.
type layout struct {
	size   int
	lobe   int
	center span
	groups []span
	// coupling[m] is the correlation between the powers of bins m apart.
	coupling []float64
	// skew is Σw⁶·Σw² / (Σw⁴)²; see statistic.unskewed.
	skew float64
}

func newLayout(window Window, taper []float64) *layout {
	size := len(taper)
	dc, guard := size/2, max(1, window.lobe()-1, size/128)
	l := &layout{size: size, lobe: window.lobe(), center: span{dc - guard, dc + guard + 1}}
	perSide := min(maxGroups, size/4) / 2
	for _, side := range []span{{0, l.center.lo}, {l.center.hi, size}} {
		for g := range perSide {
			l.groups = append(l.groups, span{side.lo + g*side.len()/perSide, side.lo + (g+1)*side.len()/perSide})
		}
	}

	var w2, w4, w6 float64
	l.coupling = make([]float64, 2*l.lobe-1)
	for n, w := range taper {
		w *= w
		w2, w4, w6 = w2+w, w4+w*w, w6+w*w*w
		for m := range l.coupling {
			l.coupling[m] += w * math.Cos(2*math.Pi*float64(m*n)/float64(size))
		}
	}
	for m, c := range l.coupling {
		l.coupling[m] = c * c / (w2 * w2)
	}
	l.skew = w6 * w2 / (w4 * w4)
	return l
}

// shape returns how many independent bins n adjacent ones are worth, in one frame of white noise.
func (l *layout) shape(n int) float64 {
	variance := float64(n)
	for m := 1; m < min(n, len(l.coupling)); m++ {
		variance += 2 * float64(n-m) * l.coupling[m]
	}
	return float64(n) * float64(n) / variance
}

// densities sets dst to the mean power of a bin in each group.
func (l *layout) densities(dst *perGroup, bins []float64) {
	for g, group := range l.groups {
		dst[g] = group.sum(bins) / float64(group.len())
	}
}

// total returns the whole-band power of the given densities, with the center filled in at their mean.
func (l *layout) total(density *perGroup) (power float64) {
	for g, group := range l.groups {
		power += density[g] * float64(group.len())
	}
	return power * float64(l.size) / float64(l.size-l.center.len())
}

// underSpike estimates the power of a center bin without the spike. It takes the
// least of the nearest groups, so that a tone beside DC is not counted twice.
func (l *layout) underSpike(density *perGroup) float64 {
	g := len(l.groups) / 2
	return min(density[g-2], density[g-1], density[g], density[g+1])
}

// offset returns a group's distance from the center, as a share of the sample rate.
func (l *layout) offset(g int) float64 {
	return math.Abs(float64(l.groups[g].lo+l.groups[g].hi-1)/2-float64(l.size/2)) / float64(l.size)
}

// An extent is a band on the axis of bins, where bin i covers [i, i+1).
type extent struct{ from, to float64 }

// extent returns the sampled part of a band, and whether there is any.
func (l *layout) extent(band units.Band, center, rate units.Hertz) (extent, bool) {
	position := func(f units.Hertz) float64 {
		return float64(l.size/2) + 0.5 + float64(l.size)*max(-0.5, min(0.5, float64((f-center)/rate)))
	}
	e := extent{position(band.Low()), position(band.High())}
	return e, e.to > e.from
}

// bins returns those whose middle lies in e, and at least one.
func (e extent) bins(size int) span {
	lo := min(size-1, int(math.Ceil(e.from-0.5)))
	return span{lo, min(size, max(lo+1, int(math.Ceil(e.to-0.5))))}
}

// integrate returns the power in e, counting fill for each bin of the center.
func (l *layout) integrate(e extent, bins []float64, fill float64) (power float64) {
	first, last := int(e.from), int(e.to)
	at := func(i int) float64 {
		if i >= l.center.lo && i < l.center.hi {
			return fill
		}
		return bins[i%l.size] // half of the bin at the Nyquist frequency lies at either end
	}
	whole := span{first, last}
	power = whole.clip(span{0, l.center.lo}).sum(bins) + whole.clip(span{l.center.hi, l.size}).sum(bins) +
		fill*float64(whole.clip(l.center).len())
	return power - (e.from-float64(first))*at(first) + (e.to-float64(last))*at(last)
}

// within returns the groups that lie wholly in the given bins.
func (l *layout) within(bins span) (groups span) {
	for g, group := range l.groups {
		if group.lo < bins.lo {
			groups.lo = g + 1
		}
		if group.hi <= bins.hi {
			groups.hi = g + 1
		}
	}
	return groups
}
