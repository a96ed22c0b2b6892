package sensing

import "github.com/coexistd/coexistd/units"

// Envelope appends to dst the mean square in a band during each moment of the
// last look, without the receiver's DC spike. A moment lasts about 30 µs, or one
// frame if that is longer, and more in a look of over 30 ms. It appends nothing
// if the look cannot be judged.
func (d *Detector) Envelope(dst []float32, band units.Band) []float32 {
	e := d.look
	extent, sampled := e.extent(band, d.center, d.config.SampleRate)
	if !d.develop() || !sampled {
		return dst
	}
	// A group at the band's edge counts by the share of its power that the whole look has inside.
	var weight [maxGroups]float32
	for g, group := range e.groups {
		inside := extent
		inside.from, inside.to = max(inside.from, float64(group.lo)), min(inside.to, float64(group.hi))
		if whole := group.sum(e.power); inside.to > inside.from && whole > 0 {
			weight[g] = float32(e.integrate(inside, e.power, 0) / whole)
		}
	}
	// What the band has of the two groups beside the spike stands in for the bins under it.
	middle := len(e.groups) / 2
	width := func(s span) float32 {
		return float32(max(0, min(extent.to, float64(s.hi))-max(extent.from, float64(s.lo))))
	}
	under, beside := width(e.center), width(e.groups[middle-1])+width(e.groups[middle])
	for _, g := range [...]int{middle - 1, middle} {
		if beside > 0 {
			weight[g] *= 1 + under/beside
		} else {
			weight[g] = under / float32(2*e.groups[g].len())
		}
	}

	for i := range e.slots {
		if s := &e.slots[i]; s.frames == e.slots[0].frames {
			var energy float32
			for g := range e.groups {
				energy += weight[g] * s.energy[g]
			}
			dst = append(dst, energy/float32(s.frames))
		}
	}
	return dst
}
