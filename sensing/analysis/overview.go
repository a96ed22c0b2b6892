package analysis

import (
	"math"

	"github.com/coexistd/coexistd/iq"
	"github.com/coexistd/coexistd/sensing/internal/kernel"
	"github.com/coexistd/coexistd/units"
)

// A Spectrogram is a recording's spectrum over time, at a size that fits a screen.
type Spectrogram struct {
	// Columns holds the mean power in each bin, from low to high frequency.
	// Bin i of n lies (i - n/2)·rate/n from the center.
	Columns [][]units.DBFS
	// ColumnSamples is the length of a column; the last may be shorter.
	ColumnSamples int64
}

const (
	bins = 256
	// maxColumns bounds memory: beyond it, columns merge in pairs.
	maxColumns = 1280
)

type column struct {
	energy [bins]float64 // from low to high frequency
	frames int64
}

// add takes in the sums of some frames, which have DC first.
func (c *column) add(sums *[bins]float32, frames int) {
	for k, sum := range sums {
		c.energy[(k+bins/2)%bins] += float64(sum)
	}
	c.frames += int64(frames)
}

func (c *column) merge(other *column) {
	for i, energy := range other.energy {
		c.energy[i] += energy
	}
	c.frames += other.frames
}

// An overview gathers the spectrogram of a recording whose length is not known.
type overview struct {
	plan         *kernel.Plan
	sums         [bins]float32
	columns      []column
	columnFrames int64
}

func newOverview() *overview {
	// A periodic Hann window, scaled so that the bins add up to the mean power.
	window := make([]float64, bins)
	for n := range window {
		window[n] = (1 - math.Cos(2*math.Pi*float64(n)/bins)) / (bins * math.Sqrt(1.5))
	}
	plan, err := kernel.New(window)
	if err != nil {
		panic(err) // the window is a constant
	}
	return &overview{plan: plan, columnFrames: 1}
}

// add takes in the whole frames of block, and returns their statistics.
func (o *overview) add(block iq.Block) (all kernel.Stats) {
	for block.Len() >= bins {
		c := o.open()
		n := int(min(o.columnFrames-c.frames, int64(block.Len()/bins))) * bins
		clear(o.sums[:])
		stats := o.plan.Accumulate(o.sums[:], block.Slice(0, n))
		c.add(&o.sums, stats.Frames)
		all.Frames, all.Energy, all.Peak = all.Frames+stats.Frames, all.Energy+stats.Energy, max(all.Peak, stats.Peak)
		block = block.Slice(n, block.Len())
	}
	return all
}

// open returns a column with room for a frame.
func (o *overview) open() *column {
	if n := len(o.columns); n > 0 && o.columns[n-1].frames < o.columnFrames {
		return &o.columns[n-1]
	}
	if len(o.columns) == maxColumns {
		for i := range maxColumns / 2 {
			o.columns[i] = o.columns[2*i]
			o.columns[i].merge(&o.columns[2*i+1])
		}
		o.columns, o.columnFrames = o.columns[:maxColumns/2], 2*o.columnFrames
	}
	o.columns = append(o.columns, column{})
	return &o.columns[len(o.columns)-1]
}

func (o *overview) spectrogram() Spectrogram {
	s := Spectrogram{make([][]units.DBFS, len(o.columns)), o.columnFrames * bins}
	for i := range o.columns {
		s.Columns[i] = make([]units.DBFS, bins)
		for k, energy := range o.columns[i].energy {
			s.Columns[i][k] = level(energy / float64(o.columns[i].frames))
		}
	}
	return s
}
