package analysis

import (
	"cmp"
	"slices"

	"github.com/coexistd/coexistd/sensing"
)

// A receiver's noise dips while a gain control acts, a switch turns or a strong
// neighbour compresses it. In time, that looks like the pauses of a signal.
const (
	// usualShare is how much of the time the noise above dips must hold.
	usualShare = 0.4
	// Dips take up at most dipShare of the time, and are at most rareDepth deep.
	// Under bursts, which show that the level between them is the idle one, they
	// may take twice that and be deepestDip deep: 22 dB.
	dipShare   = 0.05
	deepestDip = 160
)

func (t tally) minus(other tally) tally {
	return tally{t.blocks - other.blocks, t.power - other.power, t.spread - other.spread}
}

// aboveDips returns the usual noise and the dips under it, if the lowest level in
// the histogram proves to be only dips.
func (f *floorFinder) aboveDips(lowest tally) (usual, dips tally, ok bool) {
	h := &f.histogram
	all := h[len(h)-1].blocks
	top, low := h.binAbove(usualShare/2*all), max(lowest.level(), f.leastNoise)
	if top == 0 || lowest.blocks >= h[top].blocks {
		return usual, dips, false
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
	share, depth := dipShare, float64(rareDepth)
	if above := all - h[binOf(4*usual.level())].blocks; above >= max(rareBlocks, commonShare*all) {
		share, depth = 2*dipShare, deepestDip
	}
	noiseLike := usual.shape() < 2*cellSize && usual.level() < sensing.DefaultNoiseCeiling.MeanSquare()
	ok = noiseLike && usual.level() > 1.4*low && usual.blocks >= usualShare*all && dips.blocks <= share*all && usual.level() < depth*low &&
		f.spectra.alike(low, usual.level())
	usual.power *= 1 + cutBias*usual.deviation()
	return usual, dips, ok
}

// couldBeNoise reports whether the pauses between the bursts could be dips, though deeper or longer than those that are taken for such.
func (a *Analyzer) couldBeNoise(r Result) bool {
	if r.DutyCycle() < 1-2*dipShare || r.Noise == Silence {
		return false
	}
	longest := slices.MaxFunc(r.Bursts, func(x, y Burst) int { return cmp.Compare(x.End-x.Start, y.End-y.Start) })
	return longest.Power < sensing.DefaultNoiseCeiling && a.spectra.alike(r.Noise.MeanSquare(), longest.Power.MeanSquare())
}
