package node

import (
	"cmp"
	"math"

	"github.com/coexistd/coexistd/units"
)

const (
	// pauseShare of the moments are taken to lie between bursts, at least.
	pauseShare = 0.02
	// pauseSpread is how far above the level of that share the moments of a pause reach by chance.
	pauseSpread = 4
	// significance is how many standard errors make a difference real.
	significance = 5
)

// An estimate is a temperature and its standard error.
type estimate struct {
	units.Kelvin
	err units.Kelvin
}

// difference estimates by how much the looks on air are warmer than the quiet ones.
//
// Beside a loud primary user, the plain means differ more by chance than by us.
// So moments above a ceiling are left out of both. Of the ceilings from just
// above the pauses between bursts upwards, the one with the least error is
// taken. Our own links may pause too, though, and then the pauses hold nothing of
// them: so a higher ceiling is believed where it shows significantly more.
func difference(onAir, quiet []trace, noise units.Kelvin) estimate {
	pauses, quietPauses := pauseLevel(onAir), pauseLevel(quiet)
	var best estimate
	ceiling := max(pauses, noise, math.SmallestNonzeroFloat32)
	for first, whole := true, false; !whole; first = false {
		var next estimate
		ceiling *= pauseSpread
		next, whole = differenceBelow(onAir, quiet, ceiling, max(pauses-quietPauses, 0), noise)
		if first || next.err < best.err || next.Kelvin-best.Kelvin > significance*hypot(next.err, best.err) {
			best = next
		}
	}
	// Wi-Fi that defers to our links is heard only without them, and hides as much of us from a mean.
	best.Kelvin = max(best.Kelvin, pauses-pauseSpread*quietPauses)
	return best
}

// differenceBelow also reports whether the ceiling left nothing out.
//
// The same foreign moments must be left out of both, so without us the ceiling
// is lower by what we add. That is known only roughly, as between the rise of the
// pauses and twice that; where it matters, the ceiling cuts through a signal, and the error says so.
func differenceBelow(onAir, quiet []trace, ceiling, rise, noise units.Kelvin) (_ estimate, whole bool) {
	with, whole := meanBelow(onAir, ceiling)
	most, _ := meanBelow(quiet, ceiling-rise)
	least, _ := meanBelow(quiet, ceiling-2*rise)
	most.Kelvin, least.Kelvin = cmp.Or(most.Kelvin, noise), cmp.Or(least.Kelvin, noise)
	err := hypot(with.err, max(most.err, least.err)) + (most.Kelvin-least.Kelvin)/2
	return estimate{with.Kelvin - (most.Kelvin+least.Kelvin)/2, max(err, 0)}, whole
}

// meanBelow averages the moments up to a ceiling, and reports whether that is
// all of them. The error is from the spread between looks, since the moments of one are not independent.
func meanBelow(traces []trace, ceiling units.Kelvin) (mean estimate, whole bool) {
	var sum, count, sumSum, sumCount, countCount, looks float64
	whole = true
	for _, t := range traces {
		var s, n float64
		for _, moment := range t.moments {
			if units.Kelvin(moment) <= ceiling {
				s, n = s+float64(moment), n+1
			} else if moment <= math.MaxFloat32 {
				whole = false
			}
		}
		sum, count, looks = sum+s, count+n, looks+min(n, 1)
		sumSum, sumCount, countCount = sumSum+s*s, sumCount+s*n, countCount+n*n
	}
	if count == 0 {
		return estimate{}, whole
	}
	m := sum / count
	if looks < leastLooks {
		return estimate{units.Kelvin(m), units.Kelvin(m)}, whole
	}
	variance := max(sumSum-2*m*sumCount+m*m*countCount, 0) * looks / (looks - 1)
	return estimate{units.Kelvin(m), units.Kelvin(math.Sqrt(variance) / count)}, whole
}

// pauseLevel returns the temperature that the share pauseShare of all moments are below, to within 0.4 dB.
func pauseLevel(traces []trace) units.Kelvin {
	// The top bits of a positive float32 are its logarithm, roughly.
	const shift = 20
	var counts [1 << (31 - shift)]int32
	total := 0
	for _, t := range traces {
		for _, moment := range t.moments {
			counts[math.Float32bits(moment)<<1>>(shift+1)]++
		}
		total += len(t.moments)
	}
	left := int32(float64(total) * pauseShare)
	for bin, count := range counts {
		if left -= count; left < 0 {
			return units.Kelvin(math.Float32frombits(uint32(bin) << shift))
		}
	}
	return 0
}

// steadyUnderBursts returns the temperature between bursts, or zero if no bursts stand out.
func steadyUnderBursts(traces []trace) units.Kelvin {
	between, _ := meanBelow(traces, pauseSpread*pauseLevel(traces))
	var loud, all int
	for _, t := range traces {
		for _, moment := range t.moments {
			if all++; units.Kelvin(moment) > pauseSpread*between.Kelvin {
				loud++
			}
		}
	}
	if 200*loud < all {
		return 0
	}
	return between.Kelvin
}

func hypot(a, b units.Kelvin) units.Kelvin { return units.Kelvin(math.Hypot(float64(a), float64(b))) }
