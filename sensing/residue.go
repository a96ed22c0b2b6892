package sensing

import (
	"math"
	"slices"

	"github.com/coexistd/coexistd/sensing/internal/trace"
	"github.com/coexistd/coexistd/units"
)

// A residue is a band of a look with the dismissed signals divided out. Each cell
// is weighted by how well a faint signal would still show in it, and the energy
// tests are run again on the same tiles.
type residue struct {
	*survey
	band       span // of cells
	stripCells int  // a strip is as wide as a group
	wary       bool // Wi-Fi owns the band
	owned      bool // the band is occupied beyond doubt, so clicks no longer matter
	clicks     *clickFinder

	// These hold while the same signals are on.
	active  []*signal
	gain    []float32
	weight  []float32 // over the gain, so that it applies to the waterfall's powers
	tested  span      // the band, and the flanks of signals that cover its edges
	weights [maxStrips]tile
	covered bool // no cells are left in which Wi-Fi would show
	// filled lists the band's cells that the signals fill. Bare is the noise in the others, and bareNoise its sum.
	filled    []int
	bare      []float32
	bareNoise float32

	rows   []residueRow
	strips [maxStrips]tile // over the whole look
	// explained says that something has been taken out of the band, and hidden that a row was covered.
	explained, hidden bool
	clicked           bool
}

const (
	maxStrips = 2 * maxGroups
	// Wi-Fi is looked for in at least leastOpen of spectrum. Where a signal covers
	// the band's edge, it is looked for in flankWidth beyond it, if that lies within furthestFlank.
	leastOpen     = 1 * units.MHz
	flankWidth    = 1250 * units.KHz
	furthestFlank = 4500 * units.KHz
	// openDepth is how far under a dismissed signal Wi-Fi must still show for a cell to be open: 27 dB.
	// In a view under 4 MHz a packet's skirts leave no more than 15 dB.
	openDepth, narrowOpenDepth = 1.0 / 500, 1.0 / 30
	// dismissalFalseAlarm is the least probability that noise spoils a dismissal. It
	// applies only to looks with a signal, and wins back most of what the covered cells cost.
	dismissalFalseAlarm = 1e-5
	// beyondDoubt is in standard deviations.
	beyondDoubt = 15
)

// A tile is a weighted sum of ratios to the expected power, with the sums of the weights and of their squares.
type tile struct{ sum, weights, squares float32 }

func (t *tile) merge(other tile) {
	t.sum, t.weights, t.squares = t.sum+other.sum, t.weights+other.weights, t.squares+other.squares
}

// excess returns how far a tile is above the noise, in a unit that is the same for all tiles of one width.
func (t tile) excess() float32 {
	return (t.sum - t.weights) / float32(math.Sqrt(float64(t.squares)+1e-30))
}

// A residueRow is what is left of one row.
type residueRow struct {
	whole, worst tile    // of the band, and of its highest strip
	power        float64 // over the noise in the band
}

func newResidue(s *survey) (*residue, error) {
	clicks, err := newClickFinder(s)
	return &residue{
		survey:     s,
		stripCells: (s.axis.Cells + len(s.groups)/2) / len(s.groups),
		clicks:     clicks,
		active:     make([]*signal, 0, trace.MaxTraces),
		gain:       make([]float32, s.axis.Cells),
		weight:     make([]float32, s.axis.Cells),
		filled:     make([]int, 0, s.axis.Cells),
		bare:       make([]float32, s.axis.Cells),
		rows:       make([]residueRow, 0, len(s.central)),
	}, err
}

// divide works out what is left of a band, whose signals have been marked as dismissed or not.
func (r *residue) divide(band span, wary bool, uncertainty float64) {
	r.band, r.wary, r.rows, r.strips = band, wary, r.rows[:0], [maxStrips]tile{}
	r.explained, r.hidden, r.clicked, r.active = false, false, false, r.active[:0]
	r.clicks.searches = 0
	r.owned = slices.ContainsFunc(r.signals, func(sig signal) bool {
		// What lasts longer than a click, and is twice the noise beyond doubt, needs no name.
		plain := sig.To-sig.From > 3 && sig.Level > max(1, uncertainty) && sig.Deviations > 2*beyondDoubt && !r.splatter(&sig)
		return !sig.dismissed && (sig.kind != Unknown && r.within(&sig, band) || plain && r.centered(&sig, band))
	})
	if r.owned && !slices.ContainsFunc(r.signals, func(sig signal) bool { return sig.dismissed && r.reaches(&sig, band) }) {
		return
	}
	r.weigh()
	for row := range r.reel.rows {
		r.activate(row)
		r.hidden = r.hidden || r.covered
		r.rows = append(r.rows, r.divideRow(row))
	}
}

// strip returns the cells of one. Those at the band's edges take in the flanks.
func (r *residue) strip(i int) span {
	cells := span{r.band.lo + i*r.stripCells, r.band.lo + (i+1)*r.stripCells}
	if i == 0 {
		cells.lo = r.tested.lo
	}
	if i == r.stripCount()-1 {
		cells.hi = r.tested.hi
	}
	return cells
}

func (r *residue) stripCount() int {
	return max(1, min(maxStrips, (r.band.len()+r.stripCells/2)/r.stripCells))
}

// divideRow returns what is left of a row, and adds it to the strips.
func (r *residue) divideRow(row int) residueRow {
	power := r.waterfall.Row(row)
	var out residueRow
	strips, highest := r.weights, float32(math.Inf(-1))
	for i := range r.stripCount() {
		cells := r.strip(i)
		weight := r.weight[cells.lo:cells.hi]
		var sum float32
		for c, p := range power[cells.lo:][:len(weight)] {
			sum += weight[c] * p
		}
		strips[i].sum = sum
		out.whole.merge(strips[i])
		if excess := strips[i].excess(); excess > highest {
			out.worst, highest = strips[i], excess
		}
	}
	out.power = r.power(power, out.whole)
	if level, ok := r.withoutClicks(row, out); ok {
		r.explained, r.clicked = true, true
		for i := range r.stripCount() {
			strips[i].sum = level * strips[i].weights
		}
		out.whole.sum, out.worst.sum, out.power = level*out.whole.weights, level*out.worst.weights, float64(level)
	}
	r.owned = r.owned || r.hot(out, beyondDoubt)
	for i := range r.stripCount() {
		r.strips[i].merge(strips[i])
	}
	return out
}

// activate brings the weights up to date for a row.
func (r *residue) activate(row int) {
	before, n, same := r.active, 0, true
	r.active = r.active[:cap(r.active)]
	for i := range r.signals {
		if sig := &r.signals[i]; sig.dismissed && sig.Touches(row) {
			same = same && n < len(before) && before[n] == sig
			r.active[n], n = sig, n+1
		}
	}
	if r.active = r.active[:n]; !same || n != len(before) {
		r.weigh()
	}
}

// weigh sets the weights from the active signals. A faint signal is best found by
// weighting each cell's ratio with the inverse square of what is expected there.
func (r *residue) weigh() {
	for c := range r.gain {
		r.gain[c] = 1
	}
	for _, sig := range r.active {
		r.explained = r.explained || r.reaches(sig, r.band)
		for c, gain := range sig.Gain[:len(r.gain)] {
			r.gain[c] *= gain
		}
	}
	r.tested, r.covered = r.band, false
	if r.wary && len(r.active) > 0 {
		cramped := !r.roomy(r.band)
		if cramped || !r.open(r.band.lo) {
			r.tested.lo = r.beyond(r.band.lo, -1)
		}
		if cramped || !r.open(r.band.hi-1) {
			r.tested.hi = r.beyond(r.band.hi-1, 1) + 1
		}
		r.covered = cramped && !r.roomy(r.tested)
	}
	for i := range r.stripCount() {
		var t tile
		for cells, c := r.strip(i), 0; c < cells.len(); c++ {
			loss := 1 / min(r.gain[cells.lo+c], 1e6)
			w := r.share[cells.lo+c] * loss * loss
			t.weights, t.squares = t.weights+w, t.squares+w*loss*loss
			r.weight[cells.lo+c] = w / r.gain[cells.lo+c]
		}
		r.weights[i] = t
	}
	r.filled, r.bareNoise = r.filled[:0], 0
	for c := r.band.lo; c < r.band.hi; c++ {
		switch r.bare[c] = 0; {
		case r.share[c] == 0:
		case r.gain[c] < 2:
			r.bare[c], r.bareNoise = r.noise[c], r.bareNoise+r.noise[c]
		default:
			r.filled = append(r.filled, c)
		}
	}
}

// roomy reports whether enough of some cells are open for Wi-Fi to show in them.
func (r *residue) roomy(cells span) bool {
	needed := min(cells.len(), r.axis.Count(min(leastOpen, r.rate/8)))
	for c := cells.lo; c < cells.hi && needed > 0; c++ {
		if r.open(c) {
			needed--
		}
	}
	return needed == 0
}

// open reports whether a signal that is much weaker than the active ones would show in a cell.
func (r *residue) open(cell int) bool {
	depth := openDepth
	if r.rate < narrowestWiFi {
		depth = narrowOpenDepth
	}
	for _, sig := range r.active {
		if float64(sig.Gain[cell]-1) > max(0.5, depth*sig.Level) {
			return false
		}
	}
	return true
}

// beyond returns the last cell to test in one direction from the band's edge. Wi-Fi
// that reaches into the band under a signal at its edge comes out on the far side.
func (r *residue) beyond(edge, way int) int {
	wanted := r.axis.Count(flankWidth)
	for range r.axis.Count(furthestFlank) {
		if edge+way < 0 || edge+way >= r.axis.Cells || wanted == 0 {
			break
		}
		if edge += way; r.open(edge) {
			wanted--
		}
	}
	return edge
}

// power returns what is left in the band during a row, over the noise. A cell that
// a dismissed signal fills is taken to hold as much as the others.
func (r *residue) power(row []float32, whole tile) float64 {
	sum, noise := blas.Sdot(r.band.len(), row[r.band.lo:], 1, r.bare[r.band.lo:], 1), r.bareNoise
	for _, c := range r.filled {
		if row[c] > 4*r.gain[c] {
			sum, noise = sum+row[c]*r.noise[c], noise+r.noise[c]
		}
	}
	if noise == 0 {
		return max(1, float64(whole.sum/(whole.weights+1e-30)))
	}
	return float64(sum / noise)
}

// statistic returns that of a tile which is some cells wide and some rows long.
func (r *residue) statistic(t tile, cells, rows int, uncertainty float64) statistic {
	if !(t.squares > 0) {
		return statistic{}
	}
	bins := cells * r.perCell
	perCell := r.shape(bins) / float64(cells) * float64(r.rowFrames)
	shape := perCell * float64(t.weights) * float64(t.weights) / float64(t.squares)
	return statistic{float64(t.sum/t.weights) / uncertainty, shape, r.floorError * float64(rows) / max(shape, perCell*float64(rows))}
}

// hot reports whether a row stands above the noise by some standard deviations.
func (r *residue) hot(row residueRow, deviations float64) bool {
	limit := float32(deviations / math.Sqrt(r.cellShape))
	return row.whole.excess() > limit || row.worst.excess() > 2*limit // one strip of many, and skewed
}

// residueFires runs the energy tests on what is left.
func (d *Detector) residueFires() bool {
	r := d.residue
	rows, strips := len(r.rows), r.stripCount()
	fires := func(f family, share float64) bool {
		return f.exceeds(d.look.skew, share*max(d.config.FalseAlarm, dismissalFalseAlarm))
	}
	var whole, single, several, cell family
	var all, some tile
	for i, strip := range r.strips[:strips] {
		single.add(r.statistic(strip, r.stripCells, rows, d.uncertainty))
		all.merge(strip)
		if some.merge(strip); (i+1)%tileGrowth == 0 || i == strips-1 {
			several.add(r.statistic(some, tileGrowth*r.stripCells, rows, d.uncertainty))
			some = tile{}
		}
	}
	whole.add(r.statistic(all, r.band.len(), rows, d.uncertainty))
	for _, row := range r.rows {
		if r.hot(row, 1) {
			cell.add(r.statistic(row.worst, r.stripCells, 1, d.uncertainty))
		}
	}
	cell.tiles = rows * strips
	if r.hidden || fires(whole, shareWhole) || fires(single, shareNarrow/2) || fires(several, shareNarrow/2) || fires(cell, shareCell) {
		return true
	}

	sizes := 0
	for length := 1; length < rows; length *= tileGrowth {
		sizes++
	}
	for length := 1; length < rows; length *= tileGrowth {
		var burst family
		for from := 0; from < rows; from += length {
			var t tile
			for _, row := range r.rows[from:min(rows, from+length)] {
				t.merge(row.whole)
			}
			burst.add(r.statistic(t, r.band.len(), min(length, rows-from), d.uncertainty))
		}
		if fires(burst, shareBurst/float64(sizes)) {
			return true
		}
	}
	return false
}
