package analysis

import "slices"

// A timeline finds the bursts of a recording one stretch at a time, and carries
// the floor from each stretch to the next.
type timeline struct {
	finder    *floorFinder
	powers    []float32
	floor     floor // of the last stretch that had quiet in it
	stretches []stretch
	bursts    []Burst
}

// A stretch is what is kept of a stretch's cells once its bursts are found.
type stretch struct {
	whole Burst
	floor floor
	own   bool    // the floor was found in this stretch
	noise float64 // the level that its thresholds were set from
}

// drift is how far the floor may rise from one stretch to the next: 3 dB.
const drift = 2

func (t *timeline) add(cells []cell, leastNoise float64) {
	if len(cells) == 0 {
		return
	}
	var offset int64
	if n := len(t.stretches); n > 0 {
		offset = t.stretches[n-1].whole.End
	}
	own, padded := false, t.floor.padded
	if len(cells) >= blockCells {
		find := t.finder.find
		if offset == 0 {
			find = t.finder.findFirst
		}
		found := find(cells, leastNoise)
		if own = offset == 0 || t.follows(found, leastNoise); own {
			t.floor = found
		}
		padded = found.padded || !own
	}

	t.powers = slices.Grow(t.powers[:0], len(cells))[:len(cells)]
	for i, c := range cells {
		t.powers[i] = c.power(t.floor.dc)
	}
	for i := 0; padded && i < len(cells); i++ {
		// Without the DC offset, zeros and the cells that hold some would look like a signal.
		if cells[i] == (cell{}) {
			clear(t.powers[max(0, i-1):min(len(cells), i+2)])
		}
	}
	e := envelope{t.powers, max(t.floor.level(), leastNoise), t.floor.noiseShape()}
	if t.floor.level() < leastNoise {
		e.shape = cellSize // the margin up to leastNoise covers the odd step
	}
	all := span{0, len(cells)}
	e.bursts(all, 0, func(s span) {
		start, end := e.edges(s)
		t.bursts = extend(t.bursts, Burst{Start: offset + start, End: offset + end, Power: level(e.mean(s))}, offset)
	})
	whole := Burst{Start: offset, End: offset + int64(len(cells))*cellSize, Power: level(e.mean(all))}
	t.stretches = append(t.stretches, stretch{whole, t.floor, own, e.noise})
}

// follows reports whether a stretch's own floor can be the receiver's, given the one before.
func (t *timeline) follows(next floor, leastNoise float64) bool {
	noise := max(t.floor.level(), leastNoise)
	if next.level() == 0 && noise > leastNoise && t.floor.shape() < 2*cellSize {
		return false // silence after noise is a gap in the recording
	}
	return next.level() <= drift*noise && norm(complex128(next.dc)) <= 4*(norm(complex128(t.floor.dc))+noise)
}

// extend appends a burst, or joins it to the last one if only a seam between stretches parts them.
func extend(bursts []Burst, b Burst, seam int64) []Burst {
	n := len(bursts)
	if n == 0 || bursts[n-1].End > seam || b.Start < seam || b.Start-bursts[n-1].End >= blockCells*cellSize {
		return append(bursts, b)
	}
	last := &bursts[n-1]
	before, after := float64(last.End-last.Start), float64(b.End-b.Start)
	last.Power = level((last.Power.MeanSquare()*before + b.Power.MeanSquare()*after) / (before + after))
	last.End = b.End
	return bursts
}

// exposes reports whether s is so much quieter than the floor of an earlier stretch that this was a signal.
func (s stretch) exposes(earlier stretch) bool {
	return drift*s.noise < earlier.noise || 16*(norm(complex128(s.floor.dc))+s.noise) < norm(complex128(earlier.floor.dc))
}

// finish returns the floor of the whole recording. Opening stretches whose floor
// turns out to have been a signal become one burst.
func (t *timeline) finish(samples int64) (whole floor, dc complex128) {
	busy := 0 // stretches
	for i := 1; i < len(t.stretches); i++ {
		if s := t.stretches[i]; s.exposes(t.stretches[busy]) && s.exposes(t.stretches[i-1]) {
			busy = i
		}
	}
	if busy > 0 {
		var revised []Burst
		for _, s := range t.stretches[:busy] {
			revised = extend(revised, s.whole, s.whole.Start)
		}
		seam := t.stretches[busy].whole.Start
		for _, b := range t.bursts {
			if b.End > seam {
				b.Start = max(b.Start, seam)
				revised = extend(revised, b, seam)
			}
		}
		t.bursts = revised
	}
	if n := len(t.bursts); n > 0 && samples-t.bursts[n-1].End < cellSize {
		t.bursts[n-1].End = samples // the last few samples fill no cell
	}

	for _, s := range t.stretches[busy:] {
		if s.own {
			whole.add(s.floor.tally)
			whole.dips.add(s.floor.dips)
			whole.rival.add(s.floor.rival)
			dc += complex128(s.floor.dc) * complex(s.floor.blocks, 0)
		}
	}
	return whole, dc / complex(max(1, whole.blocks), 0)
}
