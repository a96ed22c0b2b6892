package scan

import (
	"fmt"
	"math"
	"math/bits"

	"github.com/coexistd/coexistd/sdr"
	"github.com/coexistd/coexistd/sensing"
	"github.com/coexistd/coexistd/units"
)

// MaxBins bounds the width of a spectrum, and with it a scan's memory.
const MaxBins = 1 << 20

const slicesPerRate = 5

// A plan cuts the range into bins, the bins into slices, and gives each slice a tuning.
//
// A slice is a fifth of the sample rate wide, and a hop measures the two that lie
// from 0.1 to 0.3 of the rate either side of its center. That is clear of the DC
// spike and short of the filter's roll-off, so no bin has to be patched up. The
// next hop fills the hole in the middle:
//
//	slices   0   1   2   3   4   5
//	hop A   ███  ·  ███
//	hop B       ███  ·  ███
//	hop C                   ███  ·  …
type plan struct {
	low     units.Hertz // the lower edge of bin 0
	step    units.Hertz
	bins    int
	fftSize int
	hops    []hop
}

type hop struct {
	center    units.Hertz
	centerBin int // may lie outside the range
	slices    []slice
}

// A slice is the bins from from up to, but without, to.
type slice struct{ from, to int }

func newPlan(radio sdr.Info, span units.Band, widestBin units.Hertz, recorded ...units.Hertz) (plan, error) {
	if !(span.Width > 0) || span.Low() < 0 {
		return plan{}, fmt.Errorf("cannot scan from %v to %v: the range must rise, from 0 Hz or above", span.Low(), span.High())
	}
	if finest := radio.SampleRate / sensing.MaxFFTSize; !(widestBin >= finest) {
		return plan{}, fmt.Errorf("bins of %v are too fine: at a sample rate of %v the least is %v", widestBin, radio.SampleRate, finest)
	}
	size := max(64, 1<<bits.Len(uint(math.Ceil(float64(radio.SampleRate/widestBin)))-1))
	p := plan{low: span.Low(), step: radio.SampleRate / units.Hertz(size), fftSize: size}
	count := math.Ceil(float64(span.Width/p.step) - 1e-6)
	if count > MaxBins {
		return plan{}, fmt.Errorf("%v in bins of %v is over the limit of %d bins", span.Width, p.step, MaxBins)
	}
	p.bins = max(1, int(count))
	if len(recorded) > 0 {
		if p.stayAt(recorded); len(p.hops) == 0 {
			return plan{}, fmt.Errorf("the recording holds nothing from %v to %v", span.Low(), span.High())
		}
		return p, nil
	}

	width := size / slicesPerRate
	covered := make([]bool, (p.bins+width-1)/width)
	for i := range covered {
		if covered[i] {
			continue
		}
		// At the top of the radio's range, the slice is measured from below instead.
		h, ok := p.hopOver(i+1, width, radio.Tuning)
		if !ok {
			h, ok = p.hopOver(i-1, width, radio.Tuning)
		}
		if !ok {
			return plan{}, fmt.Errorf("cannot scan from %v to %v: the radio tunes from %v to %v", span.Low(), span.High(), radio.Tuning.Low(), radio.Tuning.High())
		}
		for _, j := range []int{i, i + 2} {
			if j < len(covered) && (j == i || h.centerBin > i*width) {
				covered[j], h.slices = true, append(h.slices, slice{j * width, min((j+1)*width, p.bins)})
			}
		}
		p.hops = append(p.hops, h)
	}
	return p, nil
}

// hopOver returns the hop that is tuned to the middle of slice i, if the radio can tune there.
func (p plan) hopOver(i, width int, tuning units.Band) (hop, bool) {
	bin := i*width + width/2
	center := p.band(slice{bin, bin + 1}).Center
	return hop{center: center, centerBin: bin}, center >= tuning.Low() && center <= tuning.High()
}

func (p plan) band(s slice) units.Band {
	return between(p.low+units.Hertz(s.from)*p.step, p.low+units.Hertz(s.to)*p.step)
}

func between(low, high units.Hertz) units.Band {
	return units.Band{Center: (low + high) / 2, Width: high - low}
}
