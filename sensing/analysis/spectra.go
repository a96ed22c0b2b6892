package analysis

import (
	"maps"
	"math"
	"slices"

	"github.com/coexistd/coexistd/iq"
	"github.com/coexistd/coexistd/sensing/internal/kernel"
)

const (
	// The first allFrames are all taken. After them, one in each run is enough.
	allFrames = 2048
	// classShift keeps a float32's exponent and two bits of its mantissa: classes of about 0.75 dB.
	classShift = 21
	// leastFrames make a spectrum that is smooth enough to judge.
	leastFrames = 8
)

// levelSpectra holds a mean spectrum for each level that the recording has. So
// the spectrum of its quiet moments can be had once it is known which those are.
type levelSpectra struct {
	plan    *kernel.Plan
	sums    [bins]float32
	classes map[uint32]*column
	taken   int
}

func classOf(power float64) uint32 { return math.Float32bits(float32(power)) >> classShift }

func (s *levelSpectra) add(run iq.Block) {
	first, end := 0, run.Len()/bins
	if s.taken >= allFrames && end > 0 {
		first = s.taken % end
		end = first + 1
	}
	for frame := first; frame < end; frame++ {
		clear(s.sums[:])
		stats := s.plan.Accumulate(s.sums[:], run.Slice(frame*bins, (frame+1)*bins))
		s.taken++
		// Digital silence, or a constant, is no level of the receiver's.
		variance := stats.Energy/bins - norm(stats.Sum/bins)
		if !(variance > stats.Energy/bins*1e-6) {
			continue
		}
		class := classOf(variance)
		if s.classes[class] == nil {
			s.classes[class] = new(column)
		}
		s.classes[class].add(&s.sums, 1)
	}
}

// A spectrum is the mean power in each bin, with the DC offset's bins filled in from beside them.
type spectrum struct {
	power  [bins]float64
	frames int64
}

// between returns the spectrum of the frames whose power is within bounds.
func (s *levelSpectra) between(least, most float64) (mean spectrum) {
	var sum column
	for _, class := range slices.Sorted(maps.Keys(s.classes)) {
		if class >= classOf(least) && class <= classOf(most) {
			sum.merge(s.classes[class])
		}
	}
	for k, energy := range sum.energy {
		mean.power[k] = energy / float64(max(1, sum.frames))
	}
	const dc = bins / 2
	for k := dc - 1; k <= dc+1; k++ {
		mean.power[k] = (mean.power[dc-2] + mean.power[dc+2]) / 2
	}
	mean.frames = sum.frames
	return mean
}

func total(powers []float64) (sum float64) {
	for _, p := range powers {
		sum += p
	}
	return sum
}

// alike reports whether the higher of two levels is the lower one with more gain,
// rather than with a signal on top. A signal leaves some of the band as it was.
func (s *levelSpectra) alike(low, high float64) bool {
	const subBand = 8 // bins
	contrast := min(2, math.Sqrt(high/low))
	upper, lower := s.between(high/1.3, high*1.3), s.between(0, math.Sqrt(low*high)/1.2)
	if upper.frames < leastFrames {
		return false
	}
	// The shares that each has in the parts of the band where the higher is weak.
	var upperShare, lowerShare float64
	for k := 0; k < bins; k += subBand {
		if share := total(upper.power[k:k+subBand]) / total(upper.power[:]); share*contrast < float64(subBand)/bins {
			upperShare, lowerShare = upperShare+share, lowerShare+total(lower.power[k:k+subBand])/total(lower.power[:])
		}
	}
	return upperShare == 0 || lower.frames > 0 && lowerShare < contrast*upperShare
}
