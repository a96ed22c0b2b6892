package sensing

import (
	"math"
	"time"

	"github.com/coexistd/coexistd/sensing/internal/modulation"
	"github.com/coexistd/coexistd/sensing/internal/trace"
	"github.com/coexistd/coexistd/units"
)

// A survey is the signals in one look. It is made when the energy tests first
// fire, and serves every band that the look is judged for.
type survey struct {
	*reel
	rate      units.Hertz
	waterfall *trace.Waterfall
	meter     *modulation.Meter

	made       bool
	noise      []float32 // the floor's power in each cell, without the center bins
	perNoise   []float32 // its inverse
	share      []float32 // the part of each cell that is off the center; zero if it is too little to use
	cellShape  float64   // of one cell in one row, among many
	floorError float64   // the variance of the floor over that of one row
	dc         complex64
	signals    []signal
	// patience is the samples that may still be spent on second attempts at naming.
	patience int
}

// A signal is a trace and what is known of its kind.
type signal struct {
	*trace.Trace
	finding
	named     bool
	dismissed bool // for the band that was judged last
}

func newSurvey(r *reel, rate units.Hertz) *survey {
	return &survey{
		reel:      r,
		rate:      rate,
		waterfall: trace.NewWaterfall(r.axis, len(r.central)),
		meter:     modulation.NewMeter(),
		noise:     make([]float32, r.axis.Cells),
		perNoise:  make([]float32, r.axis.Cells),
		share:     make([]float32, r.axis.Cells),
		signals:   make([]signal, 0, trace.MaxTraces),
		cellShape: r.shape(r.size) / float64(r.size) * float64(r.perCell*r.rowFrames),
	}
}

// make finds the signals of a look that has been developed.
func (s *survey) make(e *exposure, f *floor) {
	if s.made {
		return
	}
	s.made, s.patience, s.floorError = true, e.samples/16+min(s.rate.Samples(secondAttempt), mostPatience), 0
	s.dc = complex64(e.sum / complex(float64(e.frames*e.size), 0))
	for g := range f.groups {
		s.floorError += f.variance[g] * float64(s.rowFrames) / float64(len(f.groups))
	}
	blind := s.takeFloor(f)
	spike := e.carrier
	if spike > spikeJump*(f.spike+f.whole.power) {
		spike = f.spike // the rest is a signal
	}
	for row := range s.rows {
		frames := float32(min(s.rowFrames, e.frames-row*s.rowFrames))
		// A row that is not full is drawn towards the noise, until it varies no more than the others.
		trust := float32(math.Sqrt(float64(frames) / float64(s.rowFrames)))
		power := s.waterfall.Row(row)
		perNoise, rest, scale := s.perNoise[:len(power)], 1-trust, trust/frames
		for c, energy := range s.row(row)[:len(power)] {
			power[c] = rest + energy*perNoise[c]*scale
		}
		// The center holds a signal if it has more than the spike explains, and otherwise what lies beside it.
		fill := (power[max(0, blind.lo-1)] + power[min(len(power)-1, blind.hi)]) / 2
		if hidden := float64(s.central[row]/frames) - (1+spikeWander)*spike; hidden > f.whole.power/2 {
			fill = max(fill, float32(hidden/(max(f.least, f.underSpike(&f.density))*float64(max(s.center.len(), s.perCell)))))
		}
		for c := blind.lo; c < blind.hi; c++ {
			power[c] = fill
		}
	}

	s.signals = s.signals[:0]
	traces := s.waterfall.Find(s.rows, s.cellShape, s.floorError)
	for i := range traces {
		s.signals = append(s.signals, signal{Trace: &traces[i], finding: finding{could: AllKinds()}})
	}
}

// takeFloor works out the noise in each cell, and returns the cells that are mostly center bins.
func (s *survey) takeFloor(f *floor) (blind span) {
	for c := range s.noise {
		bins := s.bins(c)
		below, above := bins.clip(span{0, s.center.lo}), bins.clip(span{s.center.hi, s.size})
		n := below.len() + above.len()
		s.noise[c] = float32(max(below.sum(f.bins)+above.sum(f.bins), f.least*float64(max(1, n))))
		s.perNoise[c] = 1 / s.noise[c]
		if s.share[c] = float32(n) / float32(s.perCell); s.share[c] < 0.5 {
			if s.share[c], blind.hi = 0, c+1; blind.lo == 0 {
				blind.lo = c
			}
		}
	}
	return blind
}

// density returns the floor's power in a cell as if it had all its bins.
func (s *survey) density(cell int) float32 {
	for s.share[cell] == 0 && cell > 0 {
		cell--
	}
	return s.noise[cell] / s.share[cell]
}

// A signal is named from its start. Most give themselves away at once, which keeps a busy room cheap.
const (
	firstWideAttempt   = 40 * time.Microsecond
	firstNarrowAttempt = 110 * time.Microsecond
	secondAttempt      = 400 * time.Microsecond
	// Second attempts take a sixteenth of a look's samples, and up to mostPatience more.
	mostPatience = 1 << 13
)

// faintestNamed is the least level over the noise at which a narrow signal's modulation shows.
const faintestNamed = 1.5

// name finds out what a signal's modulation shows, once.
func (s *survey) name(sig *signal) {
	if sig.named || sig.Deviations < counted || sig.Form == trace.Narrow && !sig.Outer && sig.Level < faintestNamed {
		return
	}
	sig.named = true
	cell, _ := s.axis.Between(sig.Band.Center, sig.Band.Center)
	noise := float64(s.density(min(cell, s.axis.Cells-1))) * float64(s.size) / float64(s.perCell)
	seen := sighting{Outline: sig.Outline, occupied: sig.Occupied, share: 1, hurried: true}
	seen.power = sig.Excess * noise / float64(s.axis.Cells)
	seen.Source = modulation.Source{Rate: s.rate, DC: s.dc, Noise: noise}

	start, end := int((float64(sig.From+1)-sig.Head)*float64(s.rowSamples())), sig.To*s.rowSamples()
	if sig.To-sig.From <= 2 {
		start = sig.From * s.rowSamples()
	}
	if sig.To == s.rows {
		end = s.samples.Len()
	}
	attempt := firstNarrowAttempt
	if sig.Form == trace.Wide {
		start = max(start, s.clearFrom(sig)*s.rowSamples())
		if sig.Band.Width > widestFSK {
			attempt = firstWideAttempt + s.rate.Duration(s.rowSamples())/2
		}
	}
	if start >= end || s.splatter(sig) {
		return
	}
	first := min(end-start, s.rate.Samples(attempt))
	seen.Samples = s.samples.Slice(start, start+first)
	sig.finding = name(s.meter, seen)

	second := min(end-start, s.rate.Samples(secondAttempt), s.patience)
	if (sig.kind == Unknown || sig.kind == Other) && second > first {
		s.patience -= second
		seen.Samples, seen.hurried = s.samples.Slice(start, start+second), false
		sig.finding = name(s.meter, seen)
	}
}

// splatter reports whether a signal is wide, and may be only the skirt or the splatter of one that is 20 dB stronger.
func (s *survey) splatter(sig *signal) bool {
	if sig.Form != trace.Wide {
		return false
	}
	for i := range s.signals {
		if other := &s.signals[i]; other.Level > 100*sig.Level && other.Touches(sig.From) && other.Touches(sig.To-1) {
			return true
		}
	}
	return false
}

// clearFrom returns the first of three rows in which no stronger signal lies on a wide
// one. The stronger one's symbol clock would be taken for the other's.
func (s *survey) clearFrom(sig *signal) (row int) {
	row = sig.From
	passed := units.Band{Center: sig.Band.Center, Width: 1.6 * sig.Band.Width} // by the filter that tunes to it
	for moved := true; moved; {
		moved = false
		for _, other := range s.signals {
			if other.Form != trace.Wide && other.Excess > sig.Excess/2 && other.Band.Overlap(passed) > 0 &&
				other.To >= row && other.From <= min(row+3, sig.To) {
				row, moved = other.To+1, true
			}
		}
	}
	if row == sig.From {
		return 0
	}
	return row
}

// narrowKinds are all that can be under 3 MHz wide.
var narrowKinds = KindsOf(Bluetooth, IEEE802154, Microwave, Other)

// skirtDepth is how far a signal at the edge of the view must have fallen where
// a band begins, for only its skirt to lie in the band: 15 dB.
const skirtDepth = 1.0 / 30

// candidates returns the kinds that a signal can still be, as far as it matters to some cells.
func (s *survey) candidates(sig *signal, cells span) Kinds {
	if s.remnant(sig) {
		return AllKinds()
	}
	if s.within(sig, cells) || sig.Form != trace.Wide && sig.Outer && s.reaches(sig, cells) {
		s.name(sig)
	}
	switch {
	case sig.could != AllKinds():
		return sig.could
	case sig.Form == trace.Narrow && (!sig.Outer || !sig.uneven):
		return narrowKinds
	case sig.Form == trace.Cut && s.onlySkirt(sig, cells):
		return narrowKinds
	}
	return AllKinds()
}

// remnant reports whether a signal looks narrow only because a stronger one hides
// one of its flanks, as happens to the edge of a Wi-Fi frame beside a Bluetooth packet.
// What is left as slim as Bluetooth passes: far more often it is a second packet.
func (s *survey) remnant(sig *signal) bool {
	if sig.Form == trace.Wide || !sig.Double() {
		return false
	}
	lo, hi := s.axis.Between(sig.Band.Low(), sig.Band.High())
	for i := range s.signals {
		other := &s.signals[i]
		if other == sig {
			break // those after it were found in what it had left
		}
		together := min(other.To+1, sig.To) - max(other.From-1, sig.From)
		if hidden := max(other.Gain[max(0, lo-1)], other.Gain[min(hi, s.axis.Cells-1)]) - 1; 2*together > sig.To-sig.From && float64(hidden) > sig.Level/4 {
			return true
		}
	}
	return false
}

// within reports whether some of a signal's main lobe lies in some cells.
func (s *survey) within(sig *signal, cells span) bool {
	lo, hi := s.axis.Between(sig.Band.Low(), sig.Band.High())
	return span{lo, hi}.clip(cells).len() > 0
}

// centered reports whether a signal's middle lies in some cells.
func (s *survey) centered(sig *signal, cells span) bool {
	cell, _ := s.axis.Between(sig.Band.Center, sig.Band.Center)
	return cell > cells.lo && cell < cells.hi
}

// reaches reports whether a signal may add to the power in some cells.
func (s *survey) reaches(sig *signal, cells span) bool {
	for _, gain := range sig.Gain[cells.lo:cells.hi] {
		if gain > 1.2 {
			return true
		}
	}
	return false
}

// onlySkirt reports whether a signal lies beyond some cells, and has fallen steeply before it gets to them.
func (s *survey) onlySkirt(sig *signal, cells span) bool {
	edge := cells.lo
	if sig.Band.Center > 0 {
		edge = cells.hi - 1
	}
	low, high := s.axis.Frequency(cells.lo), s.axis.Frequency(cells.hi-1)
	return (sig.Band.Center < low || sig.Band.Center > high) && s.waterfall.Excess(sig.Trace, edge) < skirtDepth*sig.Level
}
