package analysis

import (
	"math"
	"slices"
)

const (
	// narrowBins is the most that a narrow signal fills.
	narrowBins = bins * 15 / 100
	// freeRatio is how far above the free bins' median a bin still holds only noise.
	freeRatio = 3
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

// scatter returns the relative standard deviation of a bin.
func (s *spectrum) scatter() float64 { return 1 / math.Sqrt(float64(s.frames)) }

// newPartition starts from the given share of a span's lowest bins, and takes in all that
// are within a ratio of their median. That climbs a filter's slope, and stays on a shelf.
func newPartition(s spectrum, span []float64, share, ratio float64) partition {
	p := partition{spectrum: s}
	sorted := slices.Sorted(slices.Values(span))
	for count, last := 2*int(share*float64(len(sorted))), 0; count > last; {
		p.limit = ratio * sorted[count/2]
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
	if p.wide() {
		// The free bins may be mostly skirts and roll-off, so their mean says little of what is hidden.
		shelf := p.shelf()
		p.noise = 0
		for _, power := range s.power {
			if power > shelf*p.tolerance() {
				power = shelf
			}
			p.noise += power
		}
	}
	return p
}

func (p partition) wide() bool { return len(p.occupied) > narrowBins }

// tolerance is the ratio by which bins of one level may differ from it.
func (p partition) tolerance() float64 { return 1.1 * math.Exp(2*p.scatter()) }

// shelf returns the level about which the free bins are densest.
func (p partition) shelf() float64 {
	var densest []float64
	for lo, power := range p.free {
		hi, _ := slices.BinarySearch(p.free, power*p.tolerance()*p.tolerance())
		if hi-lo > len(densest) {
			densest = p.free[lo:hi]
		}
	}
	return total(densest) / float64(max(1, len(densest)))
}

// lift returns how much stronger the quietest moments are than the noise alone.
func (p partition) lift(leastNoise float64) float64 {
	return total(p.power[:]) / max(p.noise, leastNoise)
}

// level reports whether the middle half of some sorted bins is of one level.
func (p partition) level(sorted []float64) bool {
	// The quartiles of a bin's mean are 1.35 standard deviations apart.
	n := len(sorted)
	return sorted[3*n/4] <= sorted[n/4]*1.4*math.Exp(1.35*p.scatter())
}

// hasShelf reports whether the free bins are as level as a receiver's noise. A
// filter's stop band slopes, or ends in the converter's rounding.
func (p partition) hasShelf(leastNoise float64) bool {
	const leastBins = 8
	return len(p.free) >= leastBins && p.noise > leastNoise && p.level(p.free)
}

// top returns the stronger half of the occupied bins, in rising order.
func (p partition) top() (powers []float64) {
	for _, k := range p.occupied {
		powers = append(powers, p.power[k])
	}
	slices.Sort(powers)
	return powers[len(powers)/2:]
}

// sharp reports whether the occupied bins end as a transmitter's spectrum does and no
// analogue filter's: on both sides, most of their height is gone within a few bins.
func (p partition) sharp() bool {
	const reach, most = 4, 0.7
	// A running median keeps an edge, and drops a spur.
	smooth := func(k int) float64 {
		k = max(0, min(bins-1, k))
		near := slices.Sorted(slices.Values(p.power[max(0, k-reach):min(bins, k+reach+1)]))
		return near[len(near)/2]
	}
	top, shelf := p.top(), p.shelf()
	height := top[len(top)/2] - shelf
	high := slices.DeleteFunc(slices.Clone(p.occupied), func(k int) bool { return smooth(k) < shelf+height/2 })
	if len(high) == 0 {
		return false
	}
	first, last := high[0], high[len(high)-1]
	return (first < reach || smooth(first+reach-1)-smooth(first-reach) > most*height) &&
		(last >= bins-reach || smooth(last-reach+1)-smooth(last+reach) > most*height) &&
		last-first < bins-2*reach
}

// centered reports whether the occupied bins lie on both sides of the center alike.
func (p partition) centered() bool {
	offset, width := p.place()
	return math.Abs(offset) < width/16
}

// passes reports whether bursts with the given spectrum are as strong beside the
// occupied bins as in them, which shows that no filter shuts that part of the band.
func (p partition) passes(bursts spectrum) bool {
	var beside, within float64
	for k, power := range bursts.power {
		if added := power - p.power[k]; p.power[k] <= p.limit {
			beside += added
		} else {
			within += added
		}
	}
	occupied := float64(len(p.occupied))
	return bursts.frames > 0 && 2*beside/(bins-occupied) > max(within/occupied, 2*p.limit)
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
