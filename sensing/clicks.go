package sensing

import (
	"math"
	"math/bits"
	"time"

	"github.com/coexistd/coexistd/iq"
	"github.com/coexistd/coexistd/sensing/internal/kernel"
	"github.com/coexistd/coexistd/units"
)

// A transmitter that is keyed hard splatters over the whole view for a microsecond
// or two. In a row that looks like a short, faint frame; in shorter frames it is a
// click, which is over sooner than any packet: the shortest Wi-Fi frame lasts 24 µs.

const (
	// clickTime is the longest frame that clicks are looked for in. Frames overlap by half.
	clickTime = 6400 * time.Nanosecond
	// clickReach is how many frames on either side of its peak a click may touch.
	clickReach = 1
	// clickLeak is how many bins a signal leaks into beyond its cells, in such short frames.
	clickLeak = 2
	// firstFrames and lastFrames are the longest slivers at a look's ends that are too
	// short for a row's spectrum. A packet fades out more slowly than it starts.
	firstFrames, lastFrames = 4, 2
	// maxClickFrames bounds the row that is searched.
	maxClickFrames = 256
)

// A clickFinder measures a row again without its clicks.
type clickFinder struct {
	plan     *kernel.Plan // nil if the view is too narrow for frames so short
	cells    []int        // that of each bin, DC first
	sums     []float32
	weight   []float32
	ratios   []float32
	decoded  []complex64
	searches int // in this band of this look
}

func newClickFinder(s *survey) (*clickFinder, error) {
	size := 1 << bits.Len(uint(min(1024, clickTime.Seconds()*float64(s.rate)+0.5))) >> 1
	if size < 16 || s.rowSamples() > (maxClickFrames-12)*size/2 {
		return &clickFinder{}, nil
	}
	plan, err := kernel.New(Hann.coefficients(size))
	c := &clickFinder{
		plan:    plan,
		sums:    make([]float32, size),
		weight:  make([]float32, size),
		ratios:  make([]float32, 0, maxClickFrames),
		decoded: make([]complex64, 4*size),
	}
	for bin := range size {
		f := s.rate * units.Hertz((bin+size/2)%size-size/2) / units.Hertz(size)
		cell, _ := s.axis.Between(f-s.axis.Step/2, f)
		c.cells = append(c.cells, min(cell, s.axis.Cells-1))
	}
	return c, err
}

// withoutClicks returns a row's ratio to what is expected, apart from its clicks, if it has any.
func (r *residue) withoutClicks(row int, found residueRow) (level float32, ok bool) {
	c := r.clicks
	if c.plan == nil || !r.hot(found, 3) || c.searches > 16+r.reel.rows/4 || r.owned {
		return 0, false
	}
	c.searches++
	sigma := r.weighClickBins()
	size, hop := c.plan.Size(), c.plan.Size()/2
	// The frames whose middles lie in the row, and enough on either side to see a click end.
	const margin = 2*clickReach + 2
	all := (r.samples.Len()-size)/hop + 1
	own := span{row*r.rowSamples()/hop - 1, (row + 1) * r.rowSamples() / hop}.clip(span{0, all})
	frames := span{own.lo - margin, own.hi + margin}.clip(span{0, all})
	if own.len() == 0 || !(sigma < 1) {
		return 0, false
	}
	ratios := c.ratios[:frames.len()]
	for i := range ratios {
		clear(c.sums)
		c.plan.Accumulate(c.sums, r.samples.Slice((frames.lo+i)*hop, (frames.lo+i)*hop+size))
		ratios[i] = blas.Sdot(size, c.weight, 1, c.sums, 1)
	}

	var sum, count float32
	var clicked [maxClickFrames]bool
	for i := clickReach + 1; i+clickReach+1 < len(ratios); i++ {
		if isClick(ratios, i, sigma) {
			for k := i - clickReach; k <= i+clickReach; k++ {
				clicked[k] = true
			}
		}
	}
	// What the look's start or end cuts short may have lasted any time, so it has to be narrow.
	if n := sliver(ratios, 0, 1, firstFrames, sigma); n > 0 && frames.lo == 0 && r.narrowDuring(0, (n+1)*hop) {
		for k := range n {
			clicked[k] = true
		}
	}
	if n := sliver(ratios, len(ratios)-1, -1, lastFrames, sigma); n > 0 && frames.hi == all && r.narrowDuring((all-n)*hop, r.samples.Len()) {
		for k := range n {
			clicked[len(ratios)-1-k] = true
		}
	}
	for i := own.lo - frames.lo; i < own.hi-frames.lo; i++ {
		if clicked[i] {
			ok = true
		} else {
			sum, count = sum+ratios[i], count+1
		}
	}
	// With few frames left the level is less certain than a row's, so it is drawn towards the noise.
	return 1 + (sum-count)/max(count, float32(own.len())/2), ok
}

// isClick reports whether a frame is a peak, with quiet in the two frames beyond its reach on either side.
func isClick(ratios []float32, i int, sigma float32) bool {
	peak := ratios[i]
	before := (ratios[i-clickReach-1] + ratios[max(0, i-clickReach-2)]) / 2
	after := (ratios[i+clickReach+1] + ratios[min(len(ratios)-1, i+clickReach+2)]) / 2
	return peak >= max(ratios[i-1], ratios[i+1], 1+3*sigma) && max(before, after)-1 < max((peak-1)/5, 2.5*sigma)
}

// sliver returns for how many frames something lasts from one end of the ratios, if that is no more than most.
func sliver(ratios []float32, end, way, most int, sigma float32) (frames int) {
	if len(ratios) < most+2 {
		return 0
	}
	var peak float32
	for n := range most {
		peak = max(peak, ratios[end+way*n])
	}
	for n := range most + 2 {
		if ratio := ratios[end+way*n]; ratio-1 > max((peak-1)/100, 3.5*sigma) {
			frames = n + 1
		}
	}
	if frames > most {
		return 0
	}
	return frames
}

// weighClickBins gives the short frames' bins the weights of their cells, so
// that their sum is a ratio to what is expected. It returns that sum's standard error.
func (r *residue) weighClickBins() float32 {
	c := r.clicks
	size := len(c.cells)
	var total, squares float32
	for bin, cell := range c.cells {
		c.weight[bin] = 0
		if cell < r.tested.lo || cell >= r.tested.hi || r.share[cell] == 0 || bin <= 1 || bin == size-1 {
			continue
		}
		gain := float32(1)
		for k := -clickLeak; k <= clickLeak; k++ {
			if g := r.gain[c.cells[(bin+k)&(size-1)]]; g > gain {
				gain = g
			}
		}
		w := 1 / (gain * gain)
		noise := r.noise[cell] / r.share[cell] * float32(r.size) / float32(r.perCell*size)
		c.weight[bin], total, squares = w/(gain*noise), total+w, squares+w*w
	}
	for bin := range c.weight {
		c.weight[bin] /= total
	}
	const hannBins = 1.94
	return float32(math.Sqrt(hannBins*float64(squares))) / total
}

// narrowDuring reports whether what stands above the noise in a few microseconds of
// samples is one narrow signal: one that has barely changed, but for its phase, 0.1 µs later.
func (r *residue) narrowDuring(from, to int) bool {
	x := iq.Decode(r.clicks.decoded, r.samples.Slice(from, min(to, r.samples.Len())))
	lag := max(1, r.rate.Samples(125*time.Nanosecond))
	var product complex128
	var energy, noise float64
	for i := range len(x) - lag {
		a, b := complex128(x[i]-r.dc), complex128(x[i+lag]-r.dc)
		product += b * complex(real(a), -imag(a))
		energy += (real(a)*real(a) + imag(a)*imag(a) + real(b)*real(b) + imag(b)*imag(b)) / 2
	}
	for _, power := range r.noise {
		noise += float64(power) * float64(len(x)-lag)
	}
	return energy > 1.5*noise && math.Hypot(real(product), imag(product)) > 0.8*(energy-noise)
}
