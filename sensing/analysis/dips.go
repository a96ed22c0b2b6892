package analysis

import "github.com/coexistd/coexistd/sensing"

// A receiver's noise dips while a gain control acts, a switch turns or a strong
// neighbour compresses it. In time, that looks like the pauses of a signal.
const (
	// usualShare is how much of the time the noise above dips must hold.
	usualShare = 0.4
	// Dips take up at most dipShare of the time, and are at most usualDip deep: 13 dB.
	// Under bursts, which show that the level between them is the idle one, they
	// may be deepestDip deep: 22 dB.
	dipShare   = 0.1
	usualDip   = 20
	deepestDip = 160
)

func (t tally) minus(other tally) tally {
	return tally{t.blocks - other.blocks, t.power - other.power, t.spread - other.spread}
}

// weighDips raises a floor to the usual level, if it proves to be only the dips in
// that. If they are too deep or too long to be sure, that level is its rival.
func (f *floorFinder) weighDips(found *floor) {
	var usual, dips tally
	lowest := found.tally
	h := &f.histogram
	all := h[len(h)-1].blocks
	top, low := h.binAbove(usualShare/2*all), max(lowest.level(), f.leastNoise)
	if top == 0 || lowest.blocks >= h[top].blocks {
		return
	}
	// This is climb, but for leaving out what is far under the level that it has reached.
	for usual = h[top].minus(h[top-1]); ; {
		level := usual.level()
		dips = h[binOf(max(level/2, min(lowest.reach(f.leastNoise), level/1.4)))]
		usual = h[top].minus(dips)
		next := binOf(usual.reach(f.leastNoise))
		if next <= top {
			break
		}
		top = next
	}
	if usual.level() <= 1.4*low || usual.blocks < usualShare*all || dips.blocks > 1.5*dipShare*all || !f.differByGain(lowest, usual) {
		return
	}
	depth := float64(usualDip)
	if above := all - h[binOf(4*usual.level())].blocks; above >= max(rareBlocks, commonShare*all) {
		depth = deepestDip
	}
	if usual.shape() < 2*cellSize {
		usual.power *= 1 + cutBias*usual.deviation()
	}
	if dips.blocks <= dipShare*all && usual.level() < depth*low {
		found.tally, found.dips = usual, dips
	} else if lowest.level() > 0 && usual.shape() < 2*cellSize {
		found.rival = usual
	}
}

// differByGain reports whether the usual level holds the same as the lowest, rather than a signal besides.
func (f *floorFinder) differByGain(lowest, usual tally) bool {
	if usual.shape() >= 2*cellSize {
		// A carrier rules the usual level. It has not paused if the lowest is steadier than noise too.
		return lowest.level() > f.leastNoise && lowest.shape() >= 2*cellSize
	}
	return usual.level() < sensing.DefaultNoiseCeiling.MeanSquare() && f.spectra.alike(max(lowest.level(), f.leastNoise), usual.level())
}
