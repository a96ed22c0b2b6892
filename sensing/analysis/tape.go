package analysis

import (
	"math"
	"slices"
	"sort"
)

// A tape keeps runs of samples until the bursts in them are known. Each run is
// stored in 16 bits with a scale of its own, which takes half the memory of
// floats and rounds 90 dB under the run's peak.
type tape struct {
	runs  []tapedRun // in order, but not always adjacent
	spare [][]int16
}

type tapedRun struct {
	start  int64
	step   float32
	values []int16 // I and Q
}

func (r tapedRun) end() int64 { return r.start + int64(len(r.values)/2) }

// add appends at most runSize samples, of which no component is larger than peak.
func (t *tape) add(start int64, samples []complex64, peak float32) {
	var values []int16
	if n := len(t.spare); n > 0 {
		values, t.spare = t.spare[n-1], t.spare[:n-1]
	} else {
		values = make([]int16, 2*runSize)
	}
	values = values[:2*len(samples)]
	const faintest = 1e-20 // keeps the gain finite
	gain := math.MaxInt16 / max(peak, faintest)
	for i, x := range samples {
		values[2*i], values[2*i+1] = nearest(real(x)*gain), nearest(imag(x)*gain)
	}
	t.runs = append(t.runs, tapedRun{start, 1 / gain, values})
}

// nearest rounds without a branch: the offset makes every value positive, where conversion rounds down.
func nearest(x float32) int16 { return int16(int32(x+(1<<15+0.5)) - 1<<15) }

// erase forgets the runs that lie wholly between two samples.
func (t *tape) erase(from, to int64) {
	t.runs = slices.DeleteFunc(t.runs, func(r tapedRun) bool {
		inside := r.start >= from && r.end() <= to
		if inside {
			t.spare = append(t.spare, r.values)
		}
		return inside
	})
}

// read appends to dst the samples from start up to end, or up to the first that is not kept.
func (t *tape) read(dst []complex64, start, end int64) []complex64 {
	first := sort.Search(len(t.runs), func(i int) bool { return t.runs[i].end() > start })
	for _, r := range t.runs[first:] {
		if start >= end || r.start > start {
			break
		}
		values := r.values[2*(start-r.start) : 2*(min(end, r.end())-r.start)]
		for i := 0; i+1 < len(values); i += 2 {
			dst = append(dst, complex(float32(values[i])*r.step, float32(values[i+1])*r.step))
		}
		start = r.end()
	}
	return dst
}
