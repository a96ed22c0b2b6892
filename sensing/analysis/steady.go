package analysis

import (
	"math"
	"slices"

	"github.com/coexistd/coexistd/units"
)

// Steady describes a signal that never pauses, or several together.
type Steady struct {
	Power units.DBFS // without the noise
	// Offset is where the strongest of them lies, and Width how much of the band
	// they fill. Both are shares of the sample rate.
	Offset, Width float64
}

const (
	// narrowBins is the most that a narrow signal fills.
	narrowBins = bins * 15 / 100
	// By how much a signal must lift the quietest moments: 1.5 dB if it is narrow, as
	// less may be spurs, and 6 dB if it is wide, as less may be the shape of the noise.
	narrowMargin, wideMargin = 1.41, 4
	// freeRatio is how far above the free bins' median a bin still holds only noise.
	freeRatio = 3
	// sharpBins is the most that the two edges of a transmitter's spectrum take up.
	sharpBins = 12
	// burstMargin is by how much bursts must lift the free bins to be told from chance: 0.5 dB.
	burstMargin = 1.12
	// stopBand is the least that a digital filter takes off the band's edges: 40 dB.
	stopBand = 1e4
)

// A partition parts the spectrum of a recording's quietest moments into noise and what stands above it.
type partition struct {
	spectrum
	// free holds the bins of the searched span that are noise, in rising order.
	free []float64
	// limit is the most power in a free bin, and noise the whole band's if it were all free.
	limit, noise float64
	occupied     []int
}

// passband leaves out the outer eighths, which may be filter roll-off.
func (s *spectrum) passband() []float64 { return s.power[bins/8 : bins-bins/8] }

// newPartition starts from the given share of a span's lowest bins, and takes in
// all that are near their median. That climbs a filter's slope, and stays on a shelf.
func newPartition(s spectrum, span []float64, share float64) partition {
	p := partition{spectrum: s}
	sorted := slices.Sorted(slices.Values(span))
	for count, last := 2*int(share*float64(len(sorted))), 0; count > last; {
		p.limit = freeRatio * sorted[count/2]
		last = count
		count, _ = slices.BinarySearch(sorted, math.Nextafter(p.limit, math.Inf(1)))
		p.free = sorted[:count]
	}
	for k, power := range s.power {
		if power > p.limit {
			p.occupied = append(p.occupied, k)
		} else {
			p.noise += power
		}
	}
	p.noise *= bins / float64(bins-len(p.occupied))
	return p
}

// lift returns how much stronger the quietest moments are than the noise alone.
func (p partition) lift(leastNoise float64) float64 {
	return total(p.power[:]) / max(p.noise, leastNoise)
}

// hasShelf reports whether the free bins are as level as a receiver's noise. A
// filter's stop band slopes, or ends in the converter's rounding.
func (p partition) hasShelf(leastNoise float64) bool {
	const leastBins = 8
	n := len(p.free)
	// The quartiles of a bin's mean are 1.35 standard deviations apart.
	return n >= leastBins && p.noise > leastNoise && p.free[3*n/4] <= p.free[n/4]*1.4*math.Exp(1.35/math.Sqrt(float64(p.frames)))
}

// likeFilter reports whether the occupied bins are a hump about the center with sloping sides.
func (p partition) likeFilter() bool {
	var powers []float64
	for _, k := range p.occupied {
		powers = append(powers, p.power[k])
	}
	slices.Sort(powers)
	sloping, _ := slices.BinarySearch(powers, powers[3*len(powers)/4]/freeRatio)
	return p.centered() && sloping > sharpBins
}

// centered reports whether the occupied bins lie on both sides of the center alike.
func (p partition) centered() bool {
	offset, width := p.place()
	return math.Abs(offset) < width/8
}

// place returns the middle of the strongest run of occupied bins, and the width of
// all. Bins 20 dB under the peak do not count: they are the window's leakage.
func (p partition) place() (offset, width float64) {
	peak := slices.Max(p.power[:])
	inside := func(k int) bool { return k >= 0 && k < bins && p.power[k] > max(p.limit, peak/100) }
	for _, k := range p.occupied {
		if inside(k) {
			width += 1.0 / bins
		}
	}
	k := slices.Index(p.power[:], peak)
	for inside(k - 1) {
		k--
	}
	var sum, moment float64
	for ; inside(k); k++ {
		sum, moment = sum+p.power[k], moment+p.power[k]*float64(k-bins/2)
	}
	return moment / sum / bins, width
}

// findSteady looks for a signal in what the time domain takes for the floor, and
// returns it with the noise beside it. Busy says that bursts stand above that floor.
func (a *Analyzer) findSteady(floor float64, busy bool) (_ Steady, noise float64, found bool) {
	most := math.MaxFloat32
	if busy {
		most = 1.5 * floor
	}
	quiet, least := a.spectra.between(0, most), a.leastNoise()
	if quiet.frames < leastFrames {
		return Steady{}, 0, false
	}
	lasts := a.overview.alwaysHas
	// What the floor has and the spectrum lacks lies in the DC offset's bins, but is not constant: a carrier close by.
	if seen := total(quiet.power[:]); floor > narrowMargin*max(seen, least) {
		quiet.power[bins/2] += floor - seen
		// It beats with the offset, so it fades in the columns. The floor has shown that it lasts.
		lasts = func(partition) bool { return true }
	}
	p, found := quiet.part(least, busy, lasts)
	if !found {
		return Steady{}, 0, false
	}
	steady := Steady{Power: level(total(quiet.power[:]) - p.noise)}
	steady.Offset, steady.Width = p.place()
	return steady, a.overview.noiseBeside(p), true
}

// part returns the first partition that shows a signal which lasts.
func (s spectrum) part(leastNoise float64, busy bool, lasts func(partition) bool) (_ partition, found bool) {
	const quarter, fewest = 0.25, 0.02
	for _, share := range []float64{quarter, fewest} {
		p := newPartition(s, s.passband(), share)
		switch lift := p.lift(leastNoise); {
		case len(p.occupied) == 0:
		case len(p.occupied) <= narrowBins:
			// A band about the center with nothing beside it is all that a channel filter has left.
			found = lift > narrowMargin && (!busy || p.hasShelf(leastNoise) || !p.centered())
		case lift <= wideMargin:
		case busy:
			found = p.hasShelf(leastNoise) && !p.likeFilter()
		default:
			// With a quarter of the passband free, it need not be level: there may be no noise at all.
			found = p.hasShelf(leastNoise) || share == quarter
		}
		if found = found && lasts(p); found {
			return p, true
		}
	}
	// A signal may leave only the edges free, as Wi-Fi does at 20 MS/s. It must then look like no filter.
	p := newPartition(s, s.power[:], fewest)
	lift := p.lift(leastNoise)
	return p, lift > wideMargin && lift < stopBand && p.hasShelf(leastNoise) && !p.likeFilter() && lasts(p)
}

// noiseBeside returns the noise in a partition's free bins, without the bursts
// that are too weak to stand above the steady signal in time.
func (o *overview) noiseBeside(p partition) float64 {
	freePowers := func(c *column) (powers []float64) {
		for k, energy := range c.energy {
			if p.power[k] <= p.limit && (k < bins/2-1 || k > bins/2+1) {
				powers = append(powers, energy/float64(max(1, c.frames)))
			}
		}
		return powers
	}
	levels := make([]float64, len(o.columns))
	for i := range o.columns {
		levels[i] = total(freePowers(&o.columns[i]))
	}
	usual := slices.Sorted(slices.Values(levels))[len(levels)/4]
	// Neighbouring bins overlap, so about half of them are independent.
	reach := math.Exp(4 * math.Sqrt(2/float64(len(p.free))/float64(o.columnFrames)))
	var quiet column
	for i, level := range levels {
		if level > usual/reach && level < usual*reach {
			quiet.merge(&o.columns[i])
		}
	}
	powers := freePowers(&quiet)
	if quiet.frames < leastFrames || total(powers)/float64(len(powers))*bins*burstMargin > p.noise {
		return p.noise
	}
	// The bursts hid the signal's skirts.
	slices.Sort(powers)
	free, _ := slices.BinarySearch(powers, freeRatio*powers[len(powers)/2])
	return total(powers[:free]) / float64(max(1, free)) * bins
}

// alwaysHas reports whether the occupied bins keep a quarter of their power in all but a few columns.
func (o *overview) alwaysHas(p partition) bool {
	var usual float64
	for _, k := range p.occupied {
		usual += p.power[k]
	}
	var present, absent int
	for i := range o.columns {
		c := &o.columns[i]
		var energy float64
		for _, k := range p.occupied {
			energy += c.energy[k]
		}
		if 4*energy >= usual*float64(c.frames) {
			present++
		} else if energy > 0 {
			absent++
		}
	}
	return present > 0 && 20*absent <= present
}
