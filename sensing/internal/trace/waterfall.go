package trace

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/blas/gonum"

	"github.com/coexistd/coexistd/units"
)

const (
	// seedDeviations is how far a tile must stand above the noise to start a trace.
	// It is well below any detector's threshold, so that whatever a detector hears
	// is found; a trace that chance has made explains nothing, and does no harm.
	seedDeviations = 4.2
	// tileGrowth is the ratio between one length of tile and the next.
	tileGrowth = 4
	// Under faintLevel a narrow signal does not show in single rows.
	faintLevel = 2
	// MaxTraces bounds the work and the memory. What is left over stays unexplained.
	MaxTraces = 256
)

// A Trace is one signal in a waterfall, during the rows from From up to but without To.
type Trace struct {
	Outline
	From, To int
	// Head and Tail are the shares of the first and the last row that it fills.
	Head, Tail float64
	// Deviations is how far it stands above the noise.
	Deviations float64
	// Occupied is the bandwidth that its power would have if it were flat.
	Occupied units.Hertz
	// Excess is its power in its band, in units of one cell's noise.
	Excess float64
	// Gain is the factor by which it may raise the power in each cell, in the rows that it Touches.
	Gain []float32
}

// Touches reports whether some of the trace may lie in a row.
func (t *Trace) Touches(row int) bool { return row >= t.From-1 && row <= t.To }

// A Waterfall is the power in each cell during each of some equal rows of time.
type Waterfall struct {
	Axis
	rows       int
	shape      float64 // of one cell in one row
	floorError float64 // the relative variance of the noise that one cell is a ratio to
	power      []float32
	// rest is the power over the gains of the traces so far, and tiles its sums over longer times.
	rest, tiles []float32
	peaks       []peak
	traces      []Trace
	gains       []float32
	skirts      [len(lobes)][]float32
	scratch     [4][]float32
}

// A peak is the strongest place in a row.
type peak struct {
	cell int
	mean float32
}

// NewWaterfall returns one with room for some rows. It never allocates again.
func NewWaterfall(axis Axis, rows int) *Waterfall {
	w := &Waterfall{
		Axis:   axis,
		power:  make([]float32, rows*axis.Cells),
		rest:   make([]float32, rows*axis.Cells),
		tiles:  make([]float32, (rows/tileGrowth+1)*axis.Cells),
		peaks:  make([]peak, rows),
		traces: make([]Trace, 0, MaxTraces),
		gains:  make([]float32, MaxTraces*axis.Cells),
		skirts: newSkirts(axis),
	}
	for i := range w.scratch {
		w.scratch[i] = make([]float32, axis.Cells)
	}
	return w
}

// Row returns the cells of a row, to fill or to read.
func (w *Waterfall) Row(row int) []float32 { return w.cellsOf(w.power, row) }

func (w *Waterfall) cellsOf(rows []float32, row int) []float32 { return rows[row*w.Cells:][:w.Cells] }

// Find returns the traces in the first rows; they are valid until the next call.
// Shape is as in a Spectrum, for one row. FloorError is the relative variance of
// the floor that the powers are ratios to, over that of one row.
func (w *Waterfall) Find(rows int, shape, floorError float64) []Trace {
	w.rows, w.shape, w.floorError, w.traces = rows, shape, floorError, w.traces[:0]
	copy(w.rest, w.power[:rows*w.Cells])
	w.findStrong()
	w.findFaint()
	return w.traces
}

// shapeOf returns the shape of one cell's mean over some rows.
func (w *Waterfall) shapeOf(rows int) float64 { return w.shape / (1/float64(rows) + w.floorError) }

// threshold returns the mean power that makes a tile of some rows a seed, by Wilson and Hilferty's gamma quantile.
func (w *Waterfall) threshold(rows int) float32 {
	k := w.shapeOf(rows) * float64(w.Count(core))
	root := 1 - 1/(9*k) + seedDeviations/(3*math.Sqrt(k))
	return float32(root * root * root)
}

// findStrong follows what shows in single rows. It takes the strongest first, so
// that a signal has claimed its skirts before they can pass for signals.
func (w *Waterfall) findStrong() {
	n, threshold, peaks := w.Count(core), w.threshold(1), w.peaks[:w.rows]
	for from, to := 0, w.rows; len(w.traces) < MaxTraces; {
		for row := from; row < to; row++ {
			// Gains only lower a row, so one that was under the threshold stays there.
			if len(w.traces) == 0 || peaks[row].mean > threshold {
				peaks[row].cell, peaks[row].mean = strongest(w.cellsOf(w.rest, row), n)
			}
		}
		best := 0
		for row := range peaks {
			if peaks[row].mean > peaks[best].mean {
				best = row
			}
		}
		if !(peaks[best].mean > threshold) {
			return
		}
		t := w.follow(best, best+1, peaks[best].cell)
		from, to = max(0, min(best, t.From-1)), min(w.rows, max(best, t.To)+1)
	}
}

// findFaint follows what only shows in ever longer tiles.
func (w *Waterfall) findFaint() {
	n, shorter, count := w.Count(core), w.rest, w.rows
	for length := tileGrowth; count > 1; length *= tileGrowth {
		for i := 0; i*tileGrowth < count; i++ {
			tile := w.scratch[0]
			w.add(tile, shorter, i*tileGrowth, min(count, (i+1)*tileGrowth))
			from, to := i*length, min(w.rows, (i+1)*length)
			threshold := w.threshold(to-from) * float32(to-from)
			// The shorter tiles may hold what has been claimed since, so a seed is checked against the rows.
			for fresh := false; len(w.traces) < MaxTraces; fresh = true {
				cell, total := strongest(tile, n)
				if !(total > threshold) {
					break
				}
				if fresh {
					w.follow(from, to, cell)
				}
				w.add(tile, w.rest, from, to)
			}
			copy(w.cellsOf(w.tiles, i), tile)
		}
		shorter, count = w.tiles, (count+tileGrowth-1)/tileGrowth
	}
}

// add sets dst to the sum of some rows.
func (w *Waterfall) add(dst, rows []float32, from, to int) {
	clear(dst)
	for row := from; row < to; row++ {
		gonum.Implementation{}.Saxpy(len(dst), 1, w.cellsOf(rows, row), 1, dst, 1)
	}
}

func (w *Waterfall) spectrum(dst, rows []float32, from, to int) Spectrum {
	w.add(dst, rows, from, to)
	scale := 1 / float32(to-from)
	for c := range dst {
		dst[c] *= scale
	}
	return Spectrum{w.Axis, dst, w.shapeOf(to - from)}
}

// Excess returns the mean power above the noise in a cell while a trace is on, of all signals.
func (w *Waterfall) Excess(t *Trace, cell int) (excess float64) {
	for row := t.From; row < t.To; row++ {
		excess += float64(w.Row(row)[cell] - 1)
	}
	return excess / float64(t.To-t.From)
}

// follow makes a trace of the signal at a cell in some rows, and takes it out of the rest.
func (w *Waterfall) follow(from, to, cell int) *Trace {
	n := w.Count(core)
	seed := min(w.Cells-n, cell-n/2)
	w.traces = append(w.traces, Trace{From: from, To: to, Gain: w.cellsOf(w.gains, len(w.traces))})
	t := &w.traces[len(w.traces)-1]
	w.grow(t, seed, seed+n)
	s := w.spectrum(w.scratch[1], w.rest, t.From, t.To)
	t.Outline = s.outline(w.Frequency(cell))
	if t.Form == Wide { // its whole width shows its ends better
		lo, hi := w.Between(t.Band.Low(), t.Band.High())
		from, to := t.From, t.To
		if w.grow(t, lo, hi); t.From != from || t.To != to {
			s = w.spectrum(w.scratch[1], w.rest, t.From, t.To)
			t.Outline = s.outline(w.Frequency(cell))
		}
	}
	if t.Form == Narrow && t.Level < faintLevel {
		s = w.stretch(t, s)
	}
	t.Occupied, t.Excess = s.Occupied(t.Band), s.Excess(t.Band)
	w.allow(t, s)
	w.allowImage(t, s)

	first, last := max(0, t.From-1), min(w.rows, t.To+1)
	lo, hi := 0, w.Cells
	if first := slices.IndexFunc(t.Gain, func(g float32) bool { return g > 1 }); first > 0 {
		lo = first
	}
	for hi > lo && t.Gain[hi-1] <= 1 {
		hi--
	}
	loss := w.scratch[1][lo:hi]
	for c := range loss {
		loss[c] = 1 / t.Gain[lo+c]
	}
	for row := first; row < last; row++ {
		rest := w.cellsOf(w.rest, row)[lo:][:len(loss)]
		for c, l := range loss {
			rest[c] *= l
		}
	}
	// A trace that has wandered off its seed must not be found from it for ever.
	if t.Gain[cell] < 1.1 || t.To <= from || t.From >= to {
		for row := from; row < to; row++ {
			for c := seed; c < seed+n; c++ {
				w.cellsOf(w.rest, row)[c] = 1
			}
		}
	}
	return t
}

// stretch extends a faint, narrow trace to either end of the waterfall if its
// signal goes on there, and returns its spectrum. Chance breaks such a trace into
// its brightest pieces, and what lay between them would stay unexplained.
func (w *Waterfall) stretch(t *Trace, s Spectrum) Spectrum {
	// It may be much narrower than the core, so each cell counts by its part in it.
	lo, hi := w.Between(t.Band.Center-core/2, t.Band.Center+core/2)
	goesOn := func(from, to int) bool {
		if to <= from {
			return false
		}
		beyond := w.spectrum(w.scratch[2], w.rest, from, to)
		var match, squares float64
		for c := lo; c < hi; c++ {
			own := float64(max(0, s.Power[c]-1))
			match, squares = match+own*float64(beyond.Power[c]-1), squares+own*own
		}
		return match > squares/6 && match > 2*math.Sqrt(squares/beyond.Shape)
	}
	before, after := goesOn(0, t.From), goesOn(t.To, w.rows)
	if before {
		t.From, t.Head = 0, 1
	}
	if after {
		t.To, t.Tail = w.rows, 1
	}
	if !before && !after {
		return s
	}
	return w.spectrum(w.scratch[1], w.rest, t.From, t.To)
}

// grow moves a trace's ends to where the power in some cells begins and ends.
func (w *Waterfall) grow(t *Trace, lo, hi int) {
	excess := func(row int) float64 { return float64(sum(w.cellsOf(w.rest, row)[lo:hi]))/float64(hi-lo) - 1 }
	sigma := 1 / math.Sqrt(w.shape*float64(hi-lo))
	mean := func() (total float64) {
		for row := t.From; row < t.To; row++ {
			total += excess(row)
		}
		return max(total/float64(t.To-t.From), sigma/8)
	}
	level := mean()
	// A faint signal's level is known better once its ends are.
	for pass := 0; pass == 0 || pass == 1 && level < 8*sigma; pass++ {
		// Each row votes by how far it is above the threshold: for a faint signal, its log-likelihood ratio.
		threshold := max(level/8, min(level/2, 2.5*sigma))
		patience := max(1.2*threshold, 6*sigma*sigma/level)
		end := func(start, way, shrink int) int {
			best, votes := start-way*shrink, 0.0
			for row := best + way; row >= 0 && row < w.rows && (votes > -patience || way*(start-row) >= 0); row += way {
				if votes += min(excess(row)-threshold, max(threshold, 3*sigma)); votes > 0 {
					best, votes = row, 0
				}
			}
			return best
		}
		shrink := 0
		if level < 8*sigma {
			shrink = (t.To - t.From - 1) / 2
		}
		t.From, t.To = end(t.From, -1, shrink), end(t.To-1, 1, shrink)+1
		level = mean()
	}
	t.Head, t.Tail = max(0, min(1, excess(t.From)/level)), max(0, min(1, excess(t.To-1)/level))
	t.Deviations = level * math.Sqrt(w.shapeOf(t.To-t.From)*float64(hi-lo))
}
