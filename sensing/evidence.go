package sensing

import (
	"math"

	"github.com/coexistd/coexistd/units"
)

// A signal only ever adds power, so every source of evidence gives an upper bound
// on the floor, and the floor takes the lowest. A bound that is too high costs
// sensitivity until the signal pauses; one that is too low would never be corrected.

// chooseFloor sets the floor that the look is judged against.
func (d *Detector) chooseFloor() {
	e, f := d.look, d.floor
	t := d.tunings.find(d.center)
	known, isKnown := 0.0, false
	if t != nil {
		f.copyFrom(t.floor)
	} else {
		known, isKnown = d.knownNoise()
	}
	f.least = e.leastNoise() / float64(e.size)
	limit := min(d.ceiling, d.tunings.limitAt(d.center))

	switch {
	case t == nil && !d.usable:
		if isKnown {
			limit = known
		}
		f.assume(limit)
		return
	case !d.usable:
		return
	case t == nil:
		d.guess(known, isKnown)
	}
	if !isKnown && (t == nil || !t.calibrated) { // a calibration outranks weaker evidence
		f.boundLevel(limit)
	}
	f.settle()
	d.lesson.dropout = d.hasSilence() && f.level() > e.leastNoise()
	if t == nil || !d.lesson.dropout || t.dropouts >= dropoutLooks {
		d.lesson.dropout = d.lesson.dropout && t == nil
		d.fallToLook()
		d.fallToPauses()
	}
	if d.admitSpurs(t == nil) {
		f.settle()
	}
	d.lesson.calibrated = isKnown
}

func (d *Detector) knownNoise() (float64, bool) {
	if d.config.KnownNoise == nil {
		return 0, false
	}
	noise, ok := d.config.KnownNoise(d.center)
	return noise.MeanSquare(), ok && noise >= silence && noise <= -silence
}

// assume makes the floor flat and exact.
func (f *floor) assume(level float64) {
	for g := range f.groups {
		f.fill(g, level/float64(f.size))
		f.variance[g], f.unsure[g] = 0, false
	}
}

// spikeCeiling is the most that a first look's DC offset counts for: with
// spikeJump, a carrier at 0 Hz above -10 dBFS is always a signal.
const spikeCeiling = 0.1 / spikeJump

// guess makes the first floor of a tuning from the look itself.
func (d *Detector) guess(known float64, isKnown bool) {
	e, f := d.look, d.floor
	f.spike = min(e.carrier, spikeCeiling)
	if isKnown && e.flat() {
		f.assume(known)
		return
	}
	f.assume(0)
	for g := range f.groups {
		f.blend(g, e, 1)
	}
	d.rollOff.bound(f, e.frames)
	if isKnown {
		f.boundLevel(known)
	}
}

// flat reports whether all groups could have the same density.
func (e *exposure) flat() bool {
	mean := e.total(&e.density) / float64(e.size)
	for g, group := range e.groups {
		s := statistic{e.density[g] / mean, e.shape(group.len()) * float64(e.frames), 0}
		if s.high() || s.low() {
			return false
		}
	}
	return true
}

// deepFall is the ratio below which a fall is followed at once. A shallower one
// may be the receiver settling, and is followed over a few looks.
const deepFall = 0.4

// fallToLook takes the look for the floor in each group where it is far lower.
func (d *Detector) fallToLook() {
	fell := false
	e, f := d.look, d.floor
	whole := f.whole.against(e.offCenter(), e.frames)
	everywhere := whole.ratio < deepFall && whole.low()
	for g, group := range e.groups {
		s := f.groupNoise[g].against(e.density[g]*float64(group.len()), e.frames)
		if e.density[g] < f.density[g] && (everywhere || s.ratio < deepFall && s.low()) {
			f.blend(g, e, 1)
			fell = true
		}
	}
	if fell {
		f.settle()
	}
}

// offCenter returns the look's power outside the center bins.
func (e *exposure) offCenter() float64 {
	return e.total(&e.density) * float64(e.size-e.center.len()) / float64(e.size)
}

// pauseDepth is how far below the floor a moment must be to show that the floor holds a signal.
const pauseDepth = 0.25

// fallToPauses takes the look's quietest moments for the floor if they are far lower.
func (d *Detector) fallToPauses() {
	e, f := d.look, d.floor
	if f.level() <= e.leastNoise() {
		return
	}
	all, frames := span{0, len(e.groups)}, e.slots[0].frames
	quiet := e.quietest / float64(frames)
	if s := f.whole.against(quiet, frames); s.ratio > pauseDepth || s.deviate() > -2*significance {
		return
	}
	// The quietest slot is low by chance too: move up to the middle of those like it.
	var pause slot
	for range 4 {
		limit := quiet * float64(frames) * (1 + 4/math.Sqrt(f.whole.shape*float64(frames)))
		pause = slot{}
		for i := range e.slots {
			if s := &e.slots[i]; s.frames == frames && s.sum(all) <= limit {
				pause.merge(s)
			}
		}
		quiet = pause.sum(all) / float64(pause.frames)
	}
	for g, group := range e.groups {
		if density := float64(pause.energy[g]) / float64(pause.frames*group.len()); density < f.density[g] {
			f.fill(g, density)
			f.variance[g], f.unsure[g] = 1/float64(pause.frames), true
		}
	}
	f.settle()
}

// hasSilence reports whether the samples stood still for a slot, as no receiver's do.
func (d *Detector) hasSilence() bool {
	e := d.look
	return e.quietest <= 1e-3*e.leastNoise()*float64(e.slots[0].frames)
}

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
				depth = edgeDepth * units.Decibel(math.Pow(2*outer, 3))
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
