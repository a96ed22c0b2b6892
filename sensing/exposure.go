package sensing

import (
	"math"
	"time"

	"github.com/coexistd/coexistd/iq"
	"github.com/coexistd/coexistd/sensing/internal/adc"
	"github.com/coexistd/coexistd/sensing/internal/kernel"
	"github.com/coexistd/coexistd/units"
)

const (
	// slotTime is the time resolution inside a look.
	slotTime = 30 * time.Microsecond
	// maxSlots bounds memory: in a longer look, slots merge in pairs.
	maxSlots = 1024
)

// A slot is the energy of each group during a few frames.
type slot struct {
	energy [maxGroups]float32
	frames int
}

func (s *slot) sum(groups span) float64 {
	var total float32
	for g := groups.lo; g < groups.hi; g++ {
		total += s.energy[g]
	}
	return float64(total)
}

func (s *slot) merge(other *slot) {
	for g := range s.energy {
		s.energy[g] += other.energy[g]
	}
	s.frames += other.frames
}

// An exposure gathers one look: a fine spectrum of all of it, and a coarse
// spectrum of each moment in it.
type exposure struct {
	*layout
	plan       *kernel.Plan
	baseFrames int   // in a slot, before any merging
	reel       *reel // nil without a second stage

	partial    []complex64 // samples that do not fill a frame yet
	open       []float32   // the kernel's sums that are in no slot yet, DC first
	openFrames int
	slotFrames int
	slots      []slot
	energy     []float64 // of each bin, summed over frames
	frames     int
	samples    int
	sum        complex128 // of the samples in whole frames
	step       float64    // the converter's; it carries over to looks that do not show it
	stepSeen   bool
	clipped    bool
	broken     bool // a sample was not finite, so the sums mean nothing

	// Set by develop.
	power   []float64 // of each bin
	density perGroup  // the mean power of a bin in each group
	carrier float64   // the power at exactly 0 Hz
	silent  bool      // the samples stood still for a slot, as no receiver's do
	// settled is the first slot after a quiet start, which may be the receiver waking up.
	settled  int
	quietest float64 // the least energy in a full slot from there on
}

func newExposure(c Config) (*exposure, error) {
	taper := c.Window.coefficients(c.FFTSize)
	plan, err := kernel.New(taper)
	if err != nil {
		return nil, err
	}
	e := &exposure{
		layout:     newLayout(c.Window, taper),
		plan:       plan,
		baseFrames: framesIn(slotTime, c.SampleRate, c.FFTSize),
		partial:    make([]complex64, 0, c.FFTSize),
		open:       make([]float32, c.FFTSize),
		slots:      make([]slot, 0, maxSlots),
		energy:     make([]float64, c.FFTSize),
		power:      make([]float64, c.FFTSize),
	}
	e.reset()
	return e, nil
}

func framesIn(d time.Duration, rate units.Hertz, size int) int {
	return int(max(1, min(1024, math.Round(d.Seconds()*float64(rate)/float64(size)))))
}

func (e *exposure) reset() {
	clear(e.open)
	clear(e.energy)
	e.partial, e.slots, e.slotFrames = e.partial[:0], e.slots[:0], e.baseFrames
	e.openFrames, e.frames, e.samples, e.sum = 0, 0, 0, 0
	e.stepSeen, e.clipped, e.broken = false, false, false
	if e.reel != nil {
		e.reel.reset()
	}
}

func (e *exposure) add(block iq.Block) {
	e.samples += block.Len()
	if e.reel != nil {
		e.reel.keep(block)
	}
	if !e.stepSeen && block.Len() > 0 {
		if step, ok := adc.Step(block); ok || e.step == 0 {
			e.step, e.stepSeen = step, ok && block.Len() >= MinFFTSize
		}
	}
	if len(e.partial) > 0 {
		block = e.hold(block)
		if len(e.partial) < e.size {
			return
		}
		e.transform(iq.View(e.partial))
		e.partial = e.partial[:0]
	}
	e.hold(e.transform(block))
}

// hold moves the start of block into the partial frame, and returns the rest.
func (e *exposure) hold(block iq.Block) iq.Block {
	n := len(iq.Decode(e.partial[len(e.partial):e.size], block))
	e.partial = e.partial[:len(e.partial)+n]
	return block.Slice(n, block.Len())
}

// transform takes in the whole frames of block, and returns the rest.
func (e *exposure) transform(block iq.Block) iq.Block {
	for block.Len() >= e.size {
		room := e.slotFrames - e.openFrames - e.unfilled()
		n := min(room, block.Len()/e.size) * e.size
		stats := e.plan.Accumulate(e.open, block.Slice(0, n))
		e.inspect(stats)
		e.sum += stats.Sum
		e.openFrames += stats.Frames
		if stats.Frames == room {
			e.flush()
		}
		block = block.Slice(n, block.Len())
	}
	return block
}

func (e *exposure) inspect(stats kernel.Stats) {
	// The bound keeps the float32 sums finite; no radio comes near it.
	e.broken = e.broken || !(stats.Energy < 1e30)
	e.clipped = e.clipped || e.broken || stats.Peak >= adc.ClipLevel
}

// unfilled returns the frames in the last slot if it has room for more, or else zero.
func (e *exposure) unfilled() int {
	if n := len(e.slots); n > 0 && e.slots[n-1].frames < e.slotFrames {
		return e.slots[n-1].frames
	}
	return 0
}

// flush moves the kernel's sums into the spectrum and the last slot.
func (e *exposure) flush() {
	if e.openFrames == 0 {
		return
	}
	if e.unfilled() == 0 {
		if len(e.slots) == maxSlots {
			e.mergeSlots()
		}
		e.slots = append(e.slots, slot{})
	}
	last := &e.slots[len(e.slots)-1]
	dc := e.size / 2
	for g, group := range e.groups {
		from := group.lo - dc
		if from < 0 {
			from += e.size
		}
		last.energy[g] += drain(e.energy[group.lo:group.hi], e.open[from:])
	}
	drain(e.energy[e.center.lo:dc], e.open[e.size-(dc-e.center.lo):])
	drain(e.energy[dc:e.center.hi], e.open)
	if e.reel != nil {
		e.reel.add(e.open, e.frames)
	}
	clear(e.open)
	last.frames += e.openFrames
	e.frames += e.openFrames
	e.openFrames = 0
}

// drain adds the start of src to dst, and returns its sum.
func drain(dst []float64, src []float32) (sum float32) {
	for i, v := range src[:len(dst)] {
		dst[i] += float64(v)
		sum += v
	}
	return sum
}

func (e *exposure) mergeSlots() {
	for i := range maxSlots / 2 {
		e.slots[i] = e.slots[2*i]
		e.slots[i].merge(&e.slots[2*i+1])
	}
	e.slots = e.slots[:maxSlots/2]
	e.slotFrames *= 2
}

// develop turns the sums so far into powers, and reports whether there are any.
func (e *exposure) develop() bool {
	e.flush()
	e.inspect(kernel.Measure(iq.View(e.partial)))
	if e.broken || e.frames == 0 {
		clear(e.power)
		return false
	}
	perFrame := 1 / float64(e.frames)
	for i, energy := range e.energy {
		e.power[i] = energy * perFrame
	}
	e.densities(&e.density, e.power)
	mean := e.sum * complex(perFrame/float64(e.size), 0)
	e.carrier = real(mean)*real(mean) + imag(mean)*imag(mean)
	e.findQuietest()
	return true
}

func (e *exposure) findQuietest() {
	all, frames := span{0, len(e.groups)}, e.slots[0].frames
	half := e.offCenter() * float64(frames) / 2
	e.quietest, e.silent, e.settled = math.Inf(1), false, 0
	for i := range e.slots {
		if e.slots[i].frames < frames {
			break
		}
		energy := e.slots[i].sum(all)
		e.silent = e.silent || energy <= 1e-3*e.leastNoise()*float64(frames)
		if e.settled == i && energy < half {
			e.settled++
		} else {
			e.quietest = min(e.quietest, energy)
		}
	}
}

// offCenter returns the look's power outside the center bins.
func (e *exposure) offCenter() float64 {
	return e.total(&e.density) * float64(e.size-e.center.len()) / float64(e.size)
}

func (e *exposure) leastNoise() float64 { return adc.LeastNoise(e.step) }
