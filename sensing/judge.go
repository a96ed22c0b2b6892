package sensing

import "github.com/coexistd/coexistd/units"

// The false-alarm probability is shared among four families of tests, and within
// a family equally among its tiles of the time-frequency plane.
const (
	shareWhole  = 0.5 // the whole band, for the whole look
	shareNarrow = 0.2 // 1 or 4 groups, for the whole look
	shareBurst  = 0.2 // the whole band, for 1, 4, 16... slots
	shareCell   = 0.1 // one group, for one slot
	// tileGrowth is the ratio between one size of tile and the next.
	tileGrowth = 4
)

// judge returns the verdict on a band, and the bins that it rests on.
func (d *Detector) judge(band units.Band) (Look, span) {
	usable := d.develop()
	e, f := d.look, d.floor
	look := Look{Occupied: true, Clipped: e.clipped, Power: silence, Burst: silence, Noise: silence, Samples: e.samples}
	extent, sampled := e.extent(band, d.center, d.config.SampleRate)
	if !sampled {
		return look, span{}
	}
	bins := extent.bins(e.size)
	look.Noise = level(e.integrate(extent, f.bins, e.underSpike(&f.density)))
	if !usable {
		look.Power = look.Noise
		if e.broken {
			look.Power = max(0, look.Noise)
		}
		look.Burst = look.Power
		return look, bins
	}

	groups := e.within(bins)
	var hidden float64
	var atCenter bool
	if bins.clip(e.center).len() > 0 {
		hidden, atCenter = d.behindSpike()
	}
	look.Occupied = e.clipped || atCenter || d.wholeTest(bins) || d.narrowTest(bins) || d.burstTest(groups) || d.cellTest(groups)
	power := e.integrate(extent, e.power, e.underSpike(&e.density))
	if !look.Occupied {
		look.Power = level(power)
		look.Burst = look.Power
		return look, bins
	}
	look.Power = level(power + hidden)
	look.Burst = level((power + hidden) * d.crest(groups))
	return look, bins
}

// A family finds the most unlikely of its tiles.
type family struct {
	worst statistic
	score float64
	tiles int
}

func (f *family) add(s statistic) {
	f.tiles++
	if score := s.rough(); score > f.score {
		f.worst, f.score = s, score
	}
}

// exceeds reports whether noise alone gives so high a tile with less than the given probability.
func (f family) exceeds(skew, probability float64) bool {
	return f.score > 0 && f.worst.unskewed(skew).exceeds(probability/float64(f.tiles))
}

// fires reports whether a family has a tile that noise does not explain.
func (d *Detector) fires(f family, share float64) bool {
	return f.exceeds(d.look.skew, share*d.config.FalseAlarm)
}

// compare returns the statistic of energy, gathered in some frames, where noise gives x.
func (d *Detector) compare(energy float64, frames int, x expectation) statistic {
	n := float64(frames)
	return statistic{energy / (n * x.power * d.uncertainty), n * x.shape, x.floorError}
}

// tile adds the whole look in some bins to a family.
func (d *Detector) tile(f *family, bins span) {
	if x := d.floor.expect(bins); x.power > 0 {
		e := d.look
		energy := bins.clip(span{0, e.center.lo}).sum(e.energy) + bins.clip(span{e.center.hi, e.size}).sum(e.energy)
		f.add(d.compare(energy, e.frames, x))
	}
}

func (d *Detector) wholeTest(bins span) bool {
	var f family
	d.tile(&f, bins)
	return d.fires(f, shareWhole)
}

func (d *Detector) narrowTest(bins span) bool {
	e := d.look
	var single, several family
	for g, group := range e.groups {
		if part := group.clip(bins); part == group {
			single.add(d.compare(e.density[g]*float64(group.len()*e.frames), e.frames, d.floor.groupNoise[g]))
		} else if part.len() > 0 {
			d.tile(&single, part)
		}
		if g%tileGrowth == 0 {
			d.tile(&several, span{group.lo, e.groups[min(g+tileGrowth, len(e.groups))-1].hi}.clip(bins))
		}
	}
	return d.fires(single, shareNarrow/2) || d.fires(several, shareNarrow/2)
}

func (d *Detector) burstTest(groups span) bool {
	if groups.len() == 0 {
		return false
	}
	e := d.look
	x := d.floor.expect(span{e.groups[groups.lo].lo, e.groups[groups.hi-1].hi})
	var energy [maxSlots]float32
	for i := range e.slots {
		energy[i] = float32(e.slots[i].sum(groups))
	}
	sizes := 0
	for n := len(e.slots); n > 1; n = (n + tileGrowth - 1) / tileGrowth {
		sizes++
	}
	tiles, frames := energy[:len(e.slots)], e.slotFrames
	for range sizes {
		var f family
		for i, tile := range tiles {
			f.add(d.compare(float64(tile), min(frames, e.frames-i*frames), x))
			if i%tileGrowth == 0 {
				tiles[i/tileGrowth] = 0
			}
			tiles[i/tileGrowth] += tile
		}
		if d.fires(f, shareBurst/float64(sizes)) {
			return true
		}
		tiles, frames = tiles[:(len(tiles)+tileGrowth-1)/tileGrowth], frames*tileGrowth
	}
	return false
}

func (d *Detector) cellTest(groups span) bool {
	e := d.look
	var peak [maxGroups]float32
	for i := range e.slots {
		energy := &e.slots[i].energy
		for g := groups.lo; g < groups.hi; g++ {
			if energy[g] > peak[g] {
				peak[g] = energy[g]
			}
		}
	}
	var f family
	for g := groups.lo; g < groups.hi; g++ {
		f.add(d.compare(float64(peak[g]), e.slots[0].frames, d.floor.groupNoise[g]))
	}
	f.tiles *= len(e.slots)
	return d.fires(f, shareCell)
}

const (
	// spikeWander is the share of the DC spike's power that may appear beside 0 Hz.
	spikeWander = 0.25
	// spikeJump is how many times stronger than before a DC spike may come back
	// after a retune or a strong burst: 15 dB.
	spikeJump = 30
)

// behindSpike returns the power in the center bins that the receiver does not
// explain, and whether that alone is a signal. No distribution describes a DC
// offset, so these margins are wide.
func (d *Detector) behindSpike() (power float64, occupied bool) {
	e, f := d.look, d.floor
	noise := f.whole.power * d.uncertainty
	beside := e.center.sum(e.power) - e.carrier - e.underSpike(&e.density)*float64(e.center.len())
	if beside > spikeWander*e.carrier {
		power = beside
		chance := headroom(e.shape(e.center.len())*float64(e.frames)) * float64(e.center.len()) / float64(e.size)
		occupied = beside > spikeWander*e.carrier+noise*max(1, chance)
	}
	if e.carrier > spikeJump*(f.spike+noise) {
		return max(0, beside) + e.carrier - f.spike, true
	}
	return power, occupied
}

// crest returns the power while the signal is on over the mean power: 1 if it is steady.
func (d *Detector) crest(groups span) float64 {
	e := d.look
	var mean, variance, noise, peak float64
	for g := groups.lo; g < groups.hi; g++ {
		power := e.density[g] * float64(e.groups[g].len())
		mean += power
		variance += power * power / e.shape(e.groups[g].len())
		noise += d.floor.groupNoise[g].power
	}
	for i := range e.slots {
		peak = max(peak, e.slots[i].sum(groups)/float64(e.slots[0].frames))
	}
	if mean == 0 || !(statistic{peak / mean, float64(e.slots[0].frames) * mean * mean / variance, 0}).high() {
		return 1
	}
	var energy, frames float64
	for i := range e.slots {
		n := float64(e.slots[i].frames)
		if sum := e.slots[i].sum(groups); sum >= n*(peak+min(noise, mean))/2 {
			energy, frames = energy+sum, frames+n
		}
	}
	return max(1, energy/frames/mean)
}
