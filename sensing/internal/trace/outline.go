package trace

import (
	"math"

	"github.com/coexistd/coexistd/units"
)

// A Form is what a signal's spectrum shows of its width.
type Form uint8

// The forms.
const (
	// Wide is anything that is not seen to be narrow, also for want of a view or of power.
	Wide Form = iota
	// Narrow has quiet on both sides, within 1.5 MHz of its middle.
	Narrow
	// Cut has quiet on one side and the edge of the view on the other. It may be
	// a narrow signal, or the edge of a wide one.
	Cut
)

// An Outline is a signal's place in a spectrum.
type Outline struct {
	Form Form
	// Band is the main lobe or, if it is Wide, all that stands above the noise.
	Band units.Band
	// Level is the power above the noise in the middle.
	Level float64
	// Outer says that a flank lies where a receiver's filter may have made it quiet.
	Outer bool
}

// Double reports whether a signal that is not Wide may have 2 Msymbol/s rather than 1.
func (o Outline) Double() bool { return o.Band.Width > 2*lobes[0].reach }

const (
	// core is the width in which Bluetooth has most of its power.
	core = 800 * units.KHz
	// valley is the width of the flank that must be quiet even if another signal
	// lies beyond it, and flank that of the flank which is measured otherwise.
	valley = 500 * units.KHz
	flank  = 2500 * units.KHz
	// innerShare is the part of the view that any receiver's filter leaves alone.
	innerShare = 0.7
)

// lobes are the main lobes of signals with 1 and 2 Msymbol/s: how far they reach
// from the middle, and how far they have fallen there. The second must fall
// further, since echoes can cut lobes that wide out of Wi-Fi.
var lobes = [...]struct {
	reach units.Hertz
	depth float64
}{{720 * units.KHz, 1.0 / 4}, {1500 * units.KHz, 1.0 / 12}}

// Strongest outlines the signal with the most power in the width of a Bluetooth channel.
func (s Spectrum) Strongest() Outline {
	cell, _ := strongest(s.Power, s.Count(core))
	return s.outline(s.Frequency(cell))
}

// Beside outlines what lies below (way -1) or above (+1) a narrow signal. It reports whether
// that is wide, and too strong for the signal's own skirt.
func (s Spectrum) Beside(o Outline, way units.Hertz) (Outline, bool) {
	const skirt = 1.0 / 1000 // of the signal's level, on average, beyond twice its lobe's reach
	lo, hi := s.Between(o.Band.Center+way*o.Band.Width, o.Band.Center+way*s.Step*units.Hertz(s.Cells))
	if hi-lo <= s.Count(core) {
		return Outline{}, false
	}
	flank := Spectrum{Axis{hi - lo, s.Frequency(lo), s.Step}, s.Power[lo:hi], s.Shape}
	found := flank.Strongest()
	broad := found.Form == Wide || found.Double() // echoes cut such lobes out of a wide signal
	found.Form = Wide
	return found, broad && found.Level > max(skirt*o.Level, 0.5)
}

// outline describes the signal near a frequency.
func (s Spectrum) outline(center units.Hertz) Outline {
	for range 3 {
		center = s.Centroid(center, lobes[0].reach)
	}
	middle := s.level(s.Between(center-max(core, s.Step)/2, center+max(core, s.Step)/2))
	o := Outline{Level: middle.excess}
	for _, lobe := range lobes {
		below, above := s.side(center, -lobe.reach), s.side(center, lobe.reach)
		if !below.quiet(middle, lobe.depth) || !above.quiet(middle, lobe.depth) || !standsOut(middle, below, above) {
			continue
		}
		o.Form, o.Band = Narrow, units.Band{Center: center, Width: 2 * lobe.reach}
		if !below.seen || !above.seen {
			o.Form = Cut
		}
		// Between 0.55 and 1 MHz, 802.15.4 is 5 dB down and Bluetooth 12 dB or more.
		for _, way := range [...]units.Hertz{-units.MHz, units.MHz} {
			if ring := s.level(s.Between(center+0.55*way, center+way)); ring.excess-ring.sigma > middle.excess/5 {
				o.Band.Width = 2 * lobes[1].reach
			}
		}
		o.Outer = max(center, -center)+o.Band.Width/2 > innerShare*s.Step*units.Hertz(s.Cells)/2
		return o
	}
	return s.wide(center, middle.excess)
}

// Centroid returns the middle of the power above the noise, within reach of a frequency.
func (s Spectrum) Centroid(near, reach units.Hertz) units.Hertz {
	var total, moment float64
	lo, hi := s.Between(near-reach, near+reach)
	for c := lo; c < hi; c++ {
		if excess := float64(s.Power[c] - 1); excess > 0 {
			total, moment = total+excess, moment+excess*float64(c)
		}
	}
	if !(total > 0) {
		return near
	}
	return s.First + s.Step*units.Hertz(moment/total)
}

// A side is what lies beyond a lobe: just beyond it, and over the whole flank.
type side struct {
	seen      bool
	near, far level
}

// side measures from center+reach outwards; reach is negative for the lower side.
func (s Spectrum) side(center, reach units.Hertz) side {
	way := units.Hertz(math.Copysign(1, float64(reach)))
	// At the view's edge, make do with its last 300 kHz if they are most of the way out.
	edge := s.First + s.Step*(units.Hertz(s.Cells-1)+way*units.Hertz(s.Cells))/2
	from := way * min(way*(center+reach), way*edge-300*units.KHz)
	if way*(from-center) < 0.65*way*reach {
		return side{}
	}
	return side{true, s.level(s.Between(from, from+way*max(valley, s.Step))), s.level(s.Between(from, from+way*flank))}
}

// excess returns the level beside the lobe: the flank's, unless a valley parts the lobe from a neighbour.
func (d side) excess() level {
	if valley := d.near.excess + 2*d.near.sigma*(1+max(0, d.near.excess)); valley < d.far.excess {
		return level{valley, d.near.sigma}
	}
	return d.far
}

// quiet reports whether the side lies far enough below the middle, as far as noise lets one tell.
func (d side) quiet(middle level, depth float64) bool {
	if !d.seen {
		return true
	}
	beside := d.excess()
	return d.near.excess <= depth*middle.excess+3.5*d.near.sigma &&
		beside.excess <= max(depth*middle.excess, min(0.6*middle.excess, 3.3*beside.sigma))
}

// standsOut reports whether the middle is above its sides by more than a chance bump in a faint, wide signal.
func standsOut(middle level, sides ...side) bool {
	var total, weight float64
	for _, d := range sides {
		if beside := d.excess(); d.seen {
			total, weight = total+beside.excess/(beside.sigma*beside.sigma), weight+1/(beside.sigma*beside.sigma)
		}
	}
	return weight > 0 && math.Log((1+middle.excess)/(1+max(0, total/weight))) > 3.3*math.Sqrt(middle.sigma*middle.sigma+1/weight)
}

// wide follows a signal both ways from a frequency, down to the noise or by 25 dB, and across the notches of fading.
func (s Spectrum) wide(center units.Hertz, excess float64) Outline {
	n := s.Count(core)
	limit := max(excess/300, min(excess/2, 2*s.level(0, n).sigma))
	start, _ := s.Between(center, center)
	lo, hi := max(0, start-n/2), min(s.Cells, start+n/2+1)
	for at := lo; at > 0 && lo-at < 2*n; at -= n {
		if s.level(max(0, at-n), at).excess > limit {
			lo = max(0, at-n)
		}
	}
	for at := hi; at < s.Cells && at-hi < 2*n; at += n {
		if s.level(at, min(s.Cells, at+n)).excess > limit {
			hi = min(s.Cells, at+n)
		}
	}
	band := units.Band{Center: (s.Frequency(lo) + s.Frequency(hi-1)) / 2, Width: units.Hertz(hi-lo) * s.Step}
	return Outline{Form: Wide, Band: band, Level: s.level(lo, hi).excess, Outer: true}
}
