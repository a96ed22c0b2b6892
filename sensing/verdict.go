package sensing

import (
	"cmp"
	"time"

	"github.com/coexistd/coexistd/units"
)

// A Verdict is a Look for a band that some kinds of signal own. A signal is
// dismissed only on evidence that it is of none of those kinds.
type Verdict struct {
	// Look is of what is not dismissed: Occupied says that there is any, Burst is its
	// power while on, and Power its mean. Both include the noise.
	Look
	// Heard says that the energy tests fired, whether or not all was then dismissed.
	Heard bool
	// Kind is that of the signal for which the band is Occupied: the clearest one
	// that has a name, or else Unknown.
	Kind Kind
	// Dismissed is the mean power of what is dismissed, without the noise.
	Dismissed units.DBFS

	airtime [len(kindNames)]time.Duration
}

// Total returns the mean power in the band, with the noise and all that is dismissed.
func (v Verdict) Total() units.DBFS { return level(v.Power.MeanSquare() + v.Dismissed.MeanSquare()) }

// Airtime returns for how long signals with a kind's label were in the band, dismissed or not.
func (v Verdict) Airtime(k Kind) time.Duration {
	if int(k) >= len(v.airtime) {
		return 0
	}
	return v.airtime[k]
}

// JoinVerdicts is Join for verdicts. Air times add up, as the samples do.
func JoinVerdicts(verdicts ...Verdict) Verdict {
	if len(verdicts) == 1 {
		return verdicts[0]
	}
	whole, dismissed := Verdict{Look: Join()}, 0.0
	for i, part := range verdicts {
		if i == 0 {
			whole.Look = part.Look
		} else {
			whole.Look = Join(whole.Look, part.Look)
		}
		whole.Heard, whole.Kind = whole.Heard || part.Heard, cmp.Or(whole.Kind, part.Kind)
		dismissed += part.Dismissed.MeanSquare()
		for k, t := range part.airtime {
			whole.airtime[k] += t
		}
	}
	whole.Dismissed = level(dismissed)
	return whole
}

// FinishFor is Finish for a band that some kinds own. With no owners any signal
// owns it. Nothing is dismissed either unless Config.Classify is set, or if the
// look is clipped or longer than MaxClassified.
func (d *Detector) FinishFor(band units.Band, owners Kinds) Verdict {
	s := d.ruling(band, owners)
	d.lesson.note(d.look.layout, s.bins, s.Occupied)
	if s.sifted {
		d.noteSignals(s.Verdict)
	}
	return s.Verdict
}

// PeekFor is FinishFor without the learning. A FinishFor with the same arguments that follows it costs little.
func (d *Detector) PeekFor(band units.Band, owners Kinds) Verdict {
	return d.ruling(band, owners).Verdict
}

// A ruling is a verdict, what it was asked for, and what the floor needs to learn from it.
type ruling struct {
	Verdict
	band          units.Band
	owners        Kinds
	bins          span
	sifted, valid bool
}

func (d *Detector) ruling(band units.Band, owners Kinds) *ruling {
	d.develop()
	s := &d.latest
	if !s.valid || s.band != band || s.owners != owners {
		s.band, s.owners, s.valid = band, owners, true
		s.Verdict, s.bins, s.sifted = d.sift(band, owners)
	}
	return s
}

// sift returns the verdict on a band, the bins that it rests on, and whether the second stage ran.
func (d *Detector) sift(band units.Band, owners Kinds) (v Verdict, bins span, sifted bool) {
	look, bins := d.judge(band)
	v = Verdict{Look: look, Heard: look.Occupied, Dismissed: silence}
	r := d.residue
	if !look.Occupied || r == nil {
		return v, bins, false
	}
	if !d.usable || bins.len() == 0 || r.overrun {
		v.airtime[Unknown] = d.config.SampleRate.Duration(look.Samples)
		return v, bins, false
	}

	r.make(d.look, d.floor)
	cells := span{min(bins.lo+r.perCell/2, r.size) / r.perCell, (bins.hi + r.perCell/2) / r.perCell}
	cells.lo = min(cells.lo, r.axis.Cells-1)
	cells.hi = max(cells.lo+1, min(cells.hi, r.axis.Cells))
	choosy := owners != (Kinds{}) && !look.Clipped
	for i := range r.signals {
		sig := &r.signals[i]
		sig.dismissed = !r.candidates(sig, cells).meets(owners) && choosy
	}
	if !choosy {
		d.countAirtime(&v, cells)
		return v, bins, false
	}

	r.divide(cells, owners.Has(WiFi), d.uncertainty)
	v.Occupied = !r.explained || r.owned || d.residueFires() || d.signalBehindSpike(bins)
	if r.explained {
		r.split(&v)
	}
	d.countAirtime(&v, cells)
	return v, bins, true
}

// signalBehindSpike reports whether the center bins hold a signal that is not dismissed.
func (d *Detector) signalBehindSpike(bins span) bool {
	if _, occupied := d.behindSpike(); !occupied || bins.clip(d.look.center).len() == 0 {
		return false
	}
	const briefRows = 2 // a click lies in no more
	explained := false
	for _, sig := range d.residue.signals {
		if there := sig.Band.Low() < 0 && sig.Band.High() > 0; there && sig.dismissed {
			explained = true
		} else if there && sig.To-sig.From > briefRows && sig.Deviations > counted {
			return true
		}
	}
	return !explained
}

// split divides a look's power between what is dismissed and what is not.
func (r *residue) split(v *Verdict) {
	var mean, peak, on, rowsOn float64
	for _, row := range r.rows {
		mean, peak = mean+row.power/float64(len(r.rows)), max(peak, row.power)
	}
	for _, row := range r.rows {
		if row.power >= (peak+min(1, mean))/2 {
			on, rowsOn = on+row.power, rowsOn+1
		}
	}
	noise, all := v.Noise.MeanSquare(), v.Power.MeanSquare()
	rest := min(all, mean*noise)
	v.Power, v.Burst, v.Dismissed = level(rest), level(rest), level(all-rest)
	if v.Occupied {
		v.Burst = level(max(rest, on/rowsOn*noise))
	}
}

// counted is how many standard deviations above the noise a signal must be to count as air time.
const counted = 6.5

// countAirtime adds up the rows in which each kind's main lobe lies in some cells, and picks the verdict's kind.
func (d *Detector) countAirtime(v *Verdict, cells span) {
	s := d.residue.survey
	var rows [len(kindNames)][maxSlots + 1]float32
	var present Kinds
	owned, clearest := false, 0.0
	for _, sig := range s.signals {
		// What is not dismissed, in a band that is not occupied, was splatter.
		if !s.within(&sig, cells) || sig.Deviations < counted || !sig.dismissed && !v.Occupied ||
			sig.kind == Unknown && s.splatter(&sig) {
			continue
		}
		present.bits, owned = present.bits|1<<sig.kind, owned || !sig.dismissed
		if !sig.dismissed && sig.kind != Unknown && sig.Deviations > clearest {
			v.Kind, clearest = sig.kind, sig.Deviations
		}
		on := rows[sig.kind][sig.From:sig.To]
		for i := range on {
			share := 1.0
			if i == 0 {
				share = sig.Head
			} else if i == len(on)-1 {
				share = sig.Tail
			}
			on[i] = max(on[i], float32(share))
		}
	}
	whole := s.rate.Duration(v.Samples)
	for k := range rows {
		if present.Has(Kind(k)) {
			var total float32
			for _, share := range rows[k][:s.rows] {
				total += share
			}
			v.airtime[k] = min(whole, s.rate.Duration(int(total*float32(s.rowSamples()))))
		}
	}
	if v.Occupied && !owned {
		v.airtime[Unknown] = max(v.airtime[Unknown], min(whole, s.rate.Duration(s.rowSamples())))
	}
}

// noteSignals keeps a look's signals out of what the floor learns from it, group by group.
func (d *Detector) noteSignals(v Verdict) {
	// tolerated is the share of the noise that signals may add to a group that is learned.
	const tolerated = 0.02
	r, s := d.residue, &d.lesson
	for g, group := range r.groups {
		added := 0.0
		for _, sig := range r.signals {
			for _, bin := range [...]int{group.lo, (group.lo + group.hi) / 2, group.hi - 1} {
				added += float64(sig.Gain[min(bin/r.perCell, r.axis.Cells-1)]-1) * float64(sig.To-sig.From) / 3
			}
		}
		// A click is in every group, and no trace accounts for it.
		own := d.floor.groupNoise[g].against(d.look.density[g]*float64(group.len()), d.look.frames)
		if added > tolerated*float64(r.reel.rows) || r.clicked && own.rough() > 3 {
			s.occupied[g] = true
		}
	}
	for _, sig := range r.signals {
		s.spikeHidden = s.spikeHidden || sig.Band.Low() < 0 && sig.Band.High() > 0
	}
	s.unbroken = s.unbroken || v.Occupied && r.unbroken()
}

// unbroken reports whether what is left never pauses, nor stands out much at any time.
func (r *residue) unbroken() bool {
	const length = 16
	var all tile
	for _, row := range r.rows {
		all.merge(row.whole)
	}
	rise := all.sum/all.weights - 1
	for from := 0; from+length <= len(r.rows); from += length {
		var t tile
		for _, row := range r.rows[from : from+length] {
			t.merge(row.whole)
		}
		if t.sum/t.weights-1 < rise/2 {
			return false
		}
	}
	return len(r.rows) >= length && rise > 0 && rise < maxStep
}
