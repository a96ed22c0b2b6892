package sensing

import "math"

const (
	// riseWeight is a quiet look's least weight in the floor: it follows drift in about 64 looks.
	riseWeight = 1.0 / 64
	// fallWeight is the weight of a look that is clearly below the floor.
	fallWeight = 1.0 / 4
	// dropoutLooks is how many looks in a row must hold digital silence before
	// it is believed to be the floor rather than a driver's padding.
	dropoutLooks = 4
)

// A lesson is what Finish has found out about a look. It is learned when the look
// is over, so that every band of the look is judged against the same floor.
type lesson struct {
	due, done  bool
	calibrated bool
	dropout    bool
	// judged marks the groups that a verdict covers, and occupied those of an occupied band.
	judged, occupied [maxGroups]bool
	anyOccupied      bool
	spurs            [maxGroups]bool
	// Set by the second stage: a signal lies on the DC spike, and what is not dismissed never pauses.
	spikeHidden, unbroken bool
}

func (s *lesson) note(l *layout, bins span, occupied bool) {
	s.due = true
	s.anyOccupied = s.anyOccupied || occupied
	for g, group := range l.groups {
		if part := group.clip(bins); part.len() > 0 {
			s.judged[g] = s.judged[g] || part == group
			s.occupied[g] = s.occupied[g] || occupied
		}
	}
}

// learn updates the tuning's floor from a finished look, once.
func (d *Detector) learn() {
	s, e, f := &d.lesson, d.look, d.floor
	if !s.due || s.done {
		return
	}
	s.done = true
	if !d.usable || e.clipped {
		return // a receiver in compression shows less noise than it has
	}
	t := d.tunings.find(d.center)
	if s.dropout {
		if t != nil {
			t.dropouts++
			return
		}
		if d.tunings.firstDropouts++; d.tunings.firstDropouts < dropoutLooks {
			return
		}
	}
	if t == nil {
		t = d.tunings.add(d.center, f.clone())
		t.calibrated = s.calibrated
	} else {
		d.follow(t)
		t.floor.copyFrom(f)
	}
	t.dropouts = 0
	d.tunings.touch(t, e.leastNoise())
}

// follow moves the floor towards the look: down anywhere, up only where it is quiet.
func (d *Detector) follow(t *tuning) {
	s, e, f := &d.lesson, d.look, d.floor
	whole := f.whole.against(e.offCenter(), e.frames)
	falling, rising := whole.low(), whole.high()
	stepped := d.stepped(t, whole.ratio)
	for g, group := range e.groups {
		own := f.groupNoise[g].against(e.density[g]*float64(group.len()), e.frames)
		beyond := own
		beyond.ratio /= d.uncertainty
		// While the floor rests on few frames, a look counts for its share of all frames so far.
		weight := max(riseWeight, f.variance[g]/(f.variance[g]+1/float64(e.frames)))
		switch {
		case stepped:
			f.blend(g, e, 1)
		case own.low() || falling && !own.high():
			f.blend(g, e, max(weight, fallWeight))
		case s.occupied[g] || !s.judged[g] && beyond.high():
		case rising || own.high():
			f.blend(g, e, riseWeight)
		default:
			f.blend(g, e, weight)
			f.unsure[g] = s.spurs[g]
		}
	}
	if spike := min(e.carrier, spikeCeiling); !s.anyOccupied && !s.spikeHidden || spike < f.spike/spikeJump {
		f.spike += (spike - f.spike) * fallWeight
	}
}

// A rise that outruns the floor would keep a tuning occupied for ever, so one that
// is small and stands still for long enough is put down to the receiver.
const (
	// With another tuning that has risen too: 6 dB, after about a minute of looks at a home channel.
	maxStep   = 4
	stepLooks = 1 << 12
	// With no other tuning to ask: 3 dB, after about twenty minutes.
	maxLoneStep   = 2
	loneStepLooks = 1 << 16
)

// stepped reports whether the receiver's own noise has stepped up by the given
// ratio. The rise must have the floor's shape, and never pause.
func (d *Detector) stepped(t *tuning, rise float64) bool {
	e, f := d.look, d.floor
	before := t.latest
	t.latest = rise * f.whole.power
	like := d.lesson.anyOccupied && rise > 1 && rise <= maxStep
	for g := 0; like && g < len(e.groups); g++ {
		s := f.groupNoise[g].against(e.density[g]*float64(e.groups[g].len())/rise, e.frames)
		s.ratio /= math.Sqrt(rise) // quantisation noise does not rise with the rest
		like = !s.high()
	}
	if !like || d.crest(span{0, len(e.groups)}) > 1 {
		if d.lesson.unbroken && t.steady > 0 { // the rise is still there, under dismissed bursts
			t.latest = before
			t.steady++
			return false
		}
		// Chance breaks a long run now and then; a signal that pauses breaks it often.
		t.steady = max(0, t.steady-stepLooks/16)
		return false
	}
	if t.steady++; t.steady < stepLooks || t.stepped && t.latest > maxStep*t.lowest {
		return false
	}
	risen, level := d.tunings.witnesses(t, rise)
	if level > 0 || risen == 0 && (t.steady < loneStepLooks || rise > maxLoneStep) {
		return false
	}
	t.steady, t.stepped = 0, true
	return true
}
