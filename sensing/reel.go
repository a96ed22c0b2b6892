package sensing

import (
	"math"

	"gonum.org/v1/gonum/blas/gonum"

	"github.com/coexistd/coexistd/iq"
	"github.com/coexistd/coexistd/sensing/internal/trace"
	"github.com/coexistd/coexistd/units"
)

const (
	// cellWidth resolves the flanks of a Bluetooth packet.
	cellWidth = 160 * units.KHz
	// maxReelSamples bounds memory at any rate; it is 20 ms at 200 MS/s.
	maxReelSamples = 1 << 22
)

// blas has vector instructions.
var blas gonum.Implementation

// A reel keeps what the second stage needs of a look: its samples, and the energy
// of each slot in cells that are finer than the groups. A slot is a row of its waterfall.
type reel struct {
	*layout
	axis       trace.Axis
	perCell    int // bins
	rowFrames  int
	maxSamples int

	samples iq.Block
	energy  []float32 // of each cell in each row, without the center bins
	central []float32 // of the center bins in each row
	rows    int
	overrun bool // the look is longer than the reel
}

func newReel(l *layout, rate units.Hertz, rowFrames int) *reel {
	bin := rate / units.Hertz(l.size)
	perCell := int(max(1, min(float64(l.size/8), math.Round(float64(cellWidth/bin)))))
	r := &reel{
		layout:     l,
		axis:       trace.Axis{Cells: l.size / perCell, First: bin * units.Hertz(perCell-1-l.size/2*2) / 2, Step: bin * units.Hertz(perCell)},
		perCell:    perCell,
		rowFrames:  rowFrames,
		maxSamples: int(min(math.Ceil(MaxClassified.Seconds()*float64(rate)), maxReelSamples, float64(maxSlots*rowFrames*l.size))),
	}
	r.samples.Data = make([]byte, 0, r.maxSamples*iq.CF32.Size())
	r.central = make([]float32, r.maxSamples/r.rowSamples()+1)
	r.energy = make([]float32, len(r.central)*r.axis.Cells)
	return r
}

func (r *reel) rowSamples() int { return r.rowFrames * r.size }

func (r *reel) row(row int) []float32 { return r.energy[row*r.axis.Cells:][:r.axis.Cells] }

// bins returns those of a cell.
func (r *reel) bins(cell int) span { return span{cell * r.perCell, (cell + 1) * r.perCell} }

func (r *reel) reset() { r.samples.Data, r.rows, r.overrun = r.samples.Data[:0], 0, false }

// keep appends samples: as they are while all have one format, and as floats from then on.
func (r *reel) keep(block iq.Block) {
	had := r.samples.Len()
	if r.overrun = r.overrun || had+block.Len() > r.maxSamples; r.overrun || block.Len() == 0 {
		return
	}
	if had == 0 || block.Format == r.samples.Format {
		r.samples = iq.Block{Format: block.Format, Data: append(r.samples.Data, block.Slice(0, block.Len()).Data...)}
		return
	}
	floats := iq.Block{Format: iq.CF32, Data: r.samples.Data[:(had+block.Len())*iq.CF32.Size()]}
	if r.samples.Format != iq.CF32 {
		widen(floats, r.samples)
	}
	widen(floats.Slice(had, floats.Len()), block)
	r.samples = floats
}

// widen converts src to the floats of dst. It goes backwards, so they may start at the same byte.
func widen(dst, src iq.Block) {
	var run [64]complex64
	for end := src.Len(); end > 0; end -= len(run) {
		start := max(0, end-len(run))
		iq.Encode(dst.Slice(start, end), iq.Decode(run[:], src.Slice(start, end)))
	}
}

// add takes the kernel's sums, DC first, of frames that follow the given number of frames.
func (r *reel) add(sums []float32, before int) {
	if r.overrun {
		return
	}
	row := before / r.rowFrames
	cells := r.row(row)
	if row == r.rows {
		clear(cells)
		r.rows, r.central[row] = row+1, 0
	}
	dc := r.size / 2
	below, above := sums[r.size-dc:], sums[:r.size-dc]
	r.spread(cells, below[:r.center.lo], 0)
	r.spread(cells, above[r.center.hi-dc:], r.center.hi)
	for _, side := range [...][]float32{below[r.center.lo:], above[:r.center.hi-dc]} {
		for _, energy := range side {
			r.central[row] += energy
		}
	}
}

// spread adds bins, from the given one on, to their cells. Those beyond the last whole cell are left out.
func (r *reel) spread(cells, bins []float32, first int) {
	bins = bins[:max(0, min(len(bins), len(cells)*r.perCell-first))]
	if r.perCell == 1 && len(bins) > 0 {
		blas.Saxpy(len(bins), 1, bins, 1, cells[first:], 1)
		return
	}
	// One pass for each place within a cell is several times faster than one for each cell.
	for place := range min(r.perCell, len(bins)) {
		to := cells[(first+place)/r.perCell:]
		for c, bin := 0, place; c < len(to) && uint(bin) < uint(len(bins)); c, bin = c+1, bin+r.perCell {
			to[c] += bins[bin]
		}
	}
}
