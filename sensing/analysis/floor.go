package analysis

import "github.com/coexistd/coexistd/sensing"

// A floor is what a stretch of the recording holds when nothing is on the air.
type floor struct {
	tally
	dc complex64
	// padded means that digital silence in the stretch is a gap in the
	// recording, and says nothing about the receiver's noise.
	padded bool
	// dips holds the blocks under the floor that are not counted in it.
	dips tally
	// rival holds those above it that would be the floor, if this were only their dips.
	rival tally
}

// A floorFinder owns the scratch space for finding floors.
type floorFinder struct {
	cells      []cell
	leastNoise float64
	histogram  histogram
	spectra    *levelSpectra
}

// find returns the floor of at least one block of cells.
func (f *floorFinder) find(cells []cell, leastNoise float64) floor {
	f.cells, f.leastNoise = cells, leastNoise
	all := f.measure(false)
	silent, runs := 0, 0
	for i, c := range cells {
		if c.variance == 0 {
			silent++
			if i == 0 || cells[i-1].variance != 0 {
				runs++
			}
		}
	}
	// Silence that is most of the time, or that keeps coming back, is a squelch or a noiseless simulation.
	if share := float64(silent) / float64(len(cells)); silent == 0 || share >= 0.5 || runs >= 3 && share >= 0.1 {
		return all
	}
	live := f.measure(true)
	noiseLike := live.shape() < 2*cellSize && live.level() < sensing.DefaultNoiseCeiling.MeanSquare()
	if noiseLike && live.level() > 2*leastNoise {
		return live
	}
	return all
}

// A receiver that is waking up is several decibels too quiet. That may take the first
// eighth of a recording, up to wakingCells: 6 ms at 20 MS/s.
const wakingCells = 1 << 13

// findFirst is find for the cells that open a recording. A slightly lower level that
// only the opening has is not the floor if noise fills most of the rest.
func (f *floorFinder) findFirst(cells []cell, leastNoise float64) floor {
	all, opening := f.find(cells, leastNoise), min(len(cells)/8, wakingCells)
	if all.blocks > float64(opening) && all.dips.blocks == 0 {
		return all
	}
	rest := cells[opening:]
	awake := f.find(rest, leastNoise)
	if all.dips.blocks > 0 {
		// A dip that only the opening has is no news.
		if awake.dips.blocks == 0 {
			all.dips = tally{}
		}
		return all
	}
	if awake.blocks > float64(len(rest))/2 && awake.shape() < 2*cellSize && awake.level() < rareDepth*all.level() {
		return awake
	}
	return all
}

// blocks calls visit for every block, one cell apart, leaving out those with silence if padded.
func (f *floorFinder) blocks(padded bool, visit func(block []cell)) {
	live := 0
	for i, c := range f.cells {
		if live++; padded && c.variance == 0 {
			live = 0
		}
		if live >= blockCells {
			visit(f.cells[i+1-blockCells : i+1])
		}
	}
}

// measure finds the DC offset and then the noise about it. The offset is that of
// the quiet blocks, because a signal may have a mean of its own.
func (f *floorFinder) measure(padded bool) floor {
	steady := f.quietest(padded, func(block []cell) complex64 { return pool(block).mean })
	dc := f.offset(padded, steady.reach(f.leastNoise))
	found := floor{tally: f.quietest(padded, func([]cell) complex64 { return dc }), dc: dc, padded: padded}
	f.weighDips(&found)
	return found
}

// quietest returns the quiet blocks, with each block's power taken about the given point.
func (f *floorFinder) quietest(padded bool, about func(block []cell) complex64) tally {
	clear(f.histogram[:])
	f.blocks(padded, func(block []cell) {
		var powers [blockCells]float32
		var sum float32
		center := about(block)
		for i := range powers {
			powers[i] = block[i].power(center)
			sum += powers[i]
		}
		f.histogram.add(sum/blockCells, &powers)
	})
	f.histogram.accumulate()
	return f.histogram.quietest(f.leastNoise)
}

// offset returns the mean of the blocks that vary by no more than reach. A carrier
// at 0 Hz does not vary either, so of several such means it takes the smallest.
func (f *floorFinder) offset(padded bool, reach float64) complex64 {
	mean := func(keep func(size float64) bool) (sum complex128, n float64) {
		f.quietMeans(padded, reach, func(mean complex128) {
			if keep(norm(mean)) {
				sum, n = sum+mean, n+1
			}
		})
		return sum, n
	}
	sizes := &f.histogram
	clear(sizes[:])
	sum, n := mean(func(size float64) bool {
		sizes[binOf(size)].add(tally{blocks: 1, power: size})
		return true
	})
	sizes.accumulate()
	// An offset wanders, but by less than a factor of two or the noise's amplitude.
	limit := 4*sizes.climb(max(1, commonShare*n), reach).level() + reach
	if sizes[binOf(limit)].blocks < n && !f.circles(padded, reach, sum/complex(n, 0)) {
		sum, n = mean(func(size float64) bool { return size <= limit })
	}
	return complex64(sum / complex(max(1, n), 0))
}

// quietMeans calls visit with the mean of each block that varies by no more than reach.
func (f *floorFinder) quietMeans(padded bool, reach float64, visit func(mean complex128)) {
	f.blocks(padded, func(block []cell) {
		if float64(block[0].variance) > blockCells*reach {
			return
		}
		if whole := pool(block); float64(whole.variance) <= reach {
			visit(complex128(whole.mean))
		}
	})
}

// circles reports whether the quiet blocks' means go round a point, as under a
// steady carrier close to 0 Hz: they are at one distance from it, in no one direction.
func (f *floorFinder) circles(padded bool, reach float64, center complex128) bool {
	var n, second, fourth float64
	var direction complex128
	f.quietMeans(padded, reach, func(mean complex128) {
		d := mean - center
		n, second, fourth, direction = n+1, second+norm(d), fourth+norm(d)*norm(d), direction+d*d
	})
	// The first ratio is 1 on a circle, and 2 for noise. The second is 0 on a circle, and 1 on a line.
	return n*fourth < 1.2*second*second && norm(direction) < 0.1*second*second
}
