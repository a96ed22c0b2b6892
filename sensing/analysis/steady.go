package analysis

import (
	"math"
	"slices"

	"github.com/coexistd/coexistd/units"
)

// Steady describes a signal that never pauses, or several together.
type Steady struct {
	Power units.DBFS // without the noise
	// Offset is where the strongest of them lies, and Width how much of the band
	// they fill. Both are shares of the sample rate.
	Offset, Width float64
}

const (
	// By how much a signal must lift the quietest moments: 1.5 dB, as less may be spurs,
	// or 6 dB if it is wide and has sloping sides, as less may be the shape of the noise.
	leastLift, slopingLift = 1.41, 4
	// faintRatio is freeRatio for a signal that is no stronger than the noise.
	faintRatio = 1.5
	// burstMargin is by how much bursts must lift the free bins to be told from chance: 0.5 dB.
	burstMargin = 1.12
	// stopBand is the least that a digital filter takes off the band's edges: 40 dB.
	stopBand = 1e4
)

// A finding is what the occupied bins of a partition are taken for.
type finding int

const (
	onlyNoise finding = iota
	// filterOrSignal is a hump that a receiver's filter and a transmitter could both have made.
	filterOrSignal
	steadySignal
)

// A steadySearch holds what bears on whether the quietest moments have a signal in them.
type steadySearch struct {
	quiet, bursts spectrum
	busy          bool // bursts stand above the quietest moments
	leastNoise    float64
	lasts         func(partition) bool
}

// findSteady looks for a signal in what the time domain takes for the floor, and revises r by it.
func (a *Analyzer) findSteady(r *Result, floor float64) {
	s := steadySearch{busy: len(r.Bursts) > 0, leastNoise: a.leastNoise(), lasts: a.overview.alwaysHas}
	least, most := 0.0, math.MaxFloat32
	if s.busy {
		most, s.bursts = 1.5*floor, a.spectra.between(2*floor, math.MaxFloat32)
	}
	if r.Dips > 0 {
		least = floor / 1.5
		s.lasts = func(partition) bool { return true } // the floor has shown it, and the dips would deny it
	}
	if s.quiet = a.spectra.between(least, most); s.quiet.frames < leastFrames {
		return
	}
	// What the floor has and the spectrum lacks lies in the DC offset's bins, but is not constant: a carrier close by.
	if seen := total(s.quiet.power[:]); floor > leastLift*max(seen, s.leastNoise) {
		s.quiet.power[bins/2] += floor - seen
		// It beats with the offset, so it fades in the columns. The floor has shown that it lasts.
		s.lasts = func(partition) bool { return true }
	}
	switch p, found := s.best(); found {
	case filterOrSignal:
		r.Doubt, r.OtherNoise = FilterOrSignal, level(p.noise)
	case steadySignal:
		r.Continuous, r.Noise = true, level(a.overview.noiseBeside(p))
		r.Steady.Power = level(total(s.quiet.power[:]) - p.noise)
		r.Steady.Offset, r.Steady.Width = p.place()
		if p.wide() && !p.hasShelf(0) {
			r.Doubt, r.OtherNoise = NoFreeBand, level(slices.Min(p.power[:])*bins)
		}
		if !s.busy && r.Steady.Power >= r.Noise {
			r.Bursts = []Burst{{End: r.Samples, Power: level(floor)}}
		}
	case onlyNoise:
	}
}

// best returns the first partition that shows a signal, or else one that may.
func (s steadySearch) best() (best partition, found finding) {
	const quarter, fewest = 0.25, 0.02
	shows := func(p partition, f finding) bool {
		if f > found && s.lasts(p) {
			best, found = p, f
		}
		return found == steadySignal
	}
	passband, whole := s.quiet.passband(), s.quiet.power[:]
	roomy, tight := newPartition(s.quiet, passband, quarter, freeRatio), newPartition(s.quiet, passband, fewest, freeRatio)
	// A signal may leave only the edges free, as Wi-Fi does at 20 MS/s.
	edges, faint := newPartition(s.quiet, whole, fewest, freeRatio), newPartition(s.quiet, whole, fewest, faintRatio)
	switch {
	// Beside a wide signal, the lowest quarter may be its skirts, or a second signal.
	case roomy.wide() && shows(tight, s.inPassband(tight, false)):
	case shows(roomy, s.inPassband(roomy, true)):
	case shows(tight, s.inPassband(tight, false)):
	case shows(edges, s.anywhere(edges)):
	case faint.tolerance() < faintRatio && faint.wide() && faint.sharp():
		shows(faint, s.anywhere(faint))
	}
	return best, found
}

// inPassband judges a partition whose free bins are where no anti-alias filter acts. Roomy says that they are many.
func (s steadySearch) inPassband(p partition, roomy bool) finding {
	lift, shelf := p.lift(s.leastNoise), p.hasShelf(s.leastNoise)
	switch {
	case len(p.occupied) == 0 || lift <= leastLift:
		return onlyNoise
	case !p.wide() && (!s.busy || shelf || !p.centered()):
		// A band about the center with nothing beside it is all that a channel filter has left.
		return steadySignal
	case !p.wide():
		return onlyNoise
	case !s.busy && lift > slopingLift && (shelf || roomy):
		// With room, the free bins need not be level: there may be no noise at all.
		return steadySignal
	}
	return s.hump(p)
}

// anywhere judges a partition whose free bins may be a filter's stop band.
func (s steadySearch) anywhere(p partition) finding {
	if !p.wide() || p.lift(s.leastNoise) >= stopBand {
		return onlyNoise
	}
	return s.hump(p)
}

// hump judges a wide partition by whether a receiver's filter could have given the noise that shape.
func (s steadySearch) hump(p partition) finding {
	lift, shelf := p.lift(s.leastNoise), p.hasShelf(s.leastNoise)
	switch {
	case lift <= leastLift || p.noise <= s.leastNoise:
		return onlyNoise
	case p.sharp() && (shelf || p.passes(s.bursts)):
		return steadySignal
	case lift > slopingLift && shelf && (!p.centered() || p.passes(s.bursts)):
		return steadySignal
	case lift > slopingLift && (shelf || p.sharp()) && p.level(p.top()):
		return filterOrSignal
	}
	return onlyNoise
}

// noiseBeside returns the noise in a partition's free bins, without the bursts
// that are too weak to stand above the steady signal in time.
func (o *overview) noiseBeside(p partition) float64 {
	freePowers := func(c *column) (powers []float64) {
		for k, energy := range c.energy {
			if p.power[k] <= p.limit && (k < bins/2-1 || k > bins/2+1) {
				powers = append(powers, energy/float64(max(1, c.frames)))
			}
		}
		return powers
	}
	levels := make([]float64, len(o.columns))
	for i := range o.columns {
		levels[i] = total(freePowers(&o.columns[i]))
	}
	usual := slices.Sorted(slices.Values(levels))[len(levels)/4]
	// Neighbouring bins overlap, so about half of them are independent.
	reach := math.Exp(4 * math.Sqrt(2/float64(len(p.free))/float64(o.columnFrames)))
	var quiet column
	for i, level := range levels {
		if level > usual/reach && level < usual*reach {
			quiet.merge(&o.columns[i])
		}
	}
	powers := freePowers(&quiet)
	if quiet.frames < leastFrames || total(powers)*burstMargin > total(freePowers(&column{p.power, 1})) {
		return p.noise
	}
	// The bursts hid the signal's skirts.
	slices.Sort(powers)
	free, _ := slices.BinarySearch(powers, freeRatio*powers[len(powers)/2])
	return total(powers[:free]) / float64(max(1, free)) * bins
}

// alwaysHas reports whether the occupied bins keep a quarter of their power in all but a few columns.
func (o *overview) alwaysHas(p partition) bool {
	var usual float64
	for _, k := range p.occupied {
		usual += p.power[k]
	}
	var present, absent int
	for i := range o.columns {
		c := &o.columns[i]
		var energy float64
		for _, k := range p.occupied {
			energy += c.energy[k]
		}
		if 4*energy >= usual*float64(c.frames) {
			present++
		} else if energy > 0 {
			absent++
		}
	}
	return present > 0 && 20*absent <= present
}
