package analysis

import "math"

// A tally sums up blocks of similar power.
type tally struct {
	blocks float64
	power  float64
	spread float64 // the variance of the cells' powers within each block
}

func (t *tally) add(other tally) {
	t.blocks, t.power, t.spread = t.blocks+other.blocks, t.power+other.power, t.spread+other.spread
}

func (t tally) level() float64 { return t.power / max(1, t.blocks) }

// shape returns 1 / the relative variance of a cell's power. White Gaussian noise
// has cellSize; filtered, impulsive or coarsely quantised noise has less, and a
// signal of constant envelope has more.
func (t tally) shape() float64 {
	if t.spread == 0 {
		return math.Inf(1)
	}
	return t.power * t.power / (t.blocks * t.spread)
}

// noiseShape is shape, held to what noise can have.
func (t tally) noiseShape() float64 { return max(0.5, min(cellSize, t.shape())) }

// deviation returns the relative standard deviation of a block's power.
func (t tally) deviation() float64 { return 1 / math.Sqrt(blockCells*t.noiseShape()) }

// reach returns the most power of a block that counts as the same noise. It is only
// two standard deviations up, so that faint signals cannot lift the floor step by step.
func (t tally) reach(leastNoise float64) float64 {
	return t.level()*(1+2*t.deviation()) + leastNoise
}

// cutBias is by how many standard deviations the mean is low when the blocks out of reach are left out.
const cutBias = 0.09

// binShift keeps a float32's exponent and five bits of its mantissa: bins of about 0.1 dB.
const binShift = 18

// A histogram tallies blocks by their power. After accumulate, each bin includes all below it.
type histogram [1 << (31 - binShift)]tally

func binOf(power float64) int {
	return int(math.Float32bits(float32(power)) &^ (1 << 31) >> binShift)
}

// add tallies a block of the given power, whose cells have the given powers.
func (h *histogram) add(power float32, cells *[blockCells]float32) {
	var sum, squares float64
	for _, p := range cells {
		sum, squares = sum+float64(p), squares+float64(p)*float64(p)
	}
	h[binOf(float64(power))].add(tally{1, float64(power), max(0, squares-sum*sum/blockCells) / (blockCells - 1)})
}

func (h *histogram) accumulate() {
	for i := 1; i < len(h); i++ {
		h[i].add(h[i-1])
	}
}

// binAbove returns the lowest bin that has the given number of blocks in it or below it.
func (h *histogram) binAbove(blocks float64) (bin int) {
	for bin < len(h)-1 && h[bin].blocks < blocks {
		bin++
	}
	return bin
}

// climb starts from the given number of lowest blocks, and takes in all that are
// within their reach until no more are: it ends on the lowest mode above the start.
func (h *histogram) climb(blocks, leastNoise float64) tally {
	bin := h.binAbove(blocks)
	for {
		next := binOf(h[bin].reach(leastNoise))
		if next <= bin {
			return h[bin]
		}
		bin = next
	}
}

const (
	// commonShare is how much of a recording must be at a level for it to be
	// the floor, rather than a chance low or the receiver settling.
	commonShare = 0.005
	// A rarer level is the floor if it has rareBlocks and is rareDepth below the common one.
	rareBlocks = 8
	rareDepth  = 10
)

// quietest returns the blocks that hold only noise.
func (h *histogram) quietest(leastNoise float64) tally {
	all := h[len(h)-1].blocks
	quiet := h.climb(min(all, max(1, commonShare*all)), leastNoise)
	if rare := h.climb(min(all, rareBlocks), leastNoise); rareDepth*max(rare.level(), leastNoise) < quiet.level() {
		quiet = rare
	}
	if quiet.level() > leastNoise && quiet.shape() < 2*cellSize {
		quiet.power *= 1 + cutBias*quiet.deviation()
	}
	return quiet
}
