package sensing

import "math"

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
	d.lesson.dropout = e.silent && f.level() > e.leastNoise()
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
		for i := e.settled; i < len(e.slots); i++ {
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
