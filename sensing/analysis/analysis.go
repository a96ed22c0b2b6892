// Package analysis measures a recording in one pass: its power, its noise floor,
// the bursts in it and their kinds, and a spectrogram of it. It does no I/O.
//
// Memory does not grow with the recording's length, but for the list of bursts.
package analysis

import (
	"errors"
	"fmt"
	"math"
	"math/cmplx"

	"github.com/coexistd/coexistd/iq"
	"github.com/coexistd/coexistd/sensing"
	"github.com/coexistd/coexistd/sensing/internal/adc"
	"github.com/coexistd/coexistd/sensing/internal/kernel"
	"github.com/coexistd/coexistd/units"
)

// Silence is the level that digital silence reads; no level is lower.
const Silence units.DBFS = -200

// A Burst is the samples from Start up to, but without, End.
type Burst struct {
	Start, End int64
	Power      units.DBFS // the mean, without the DC offset
	// Kind is Unknown unless the analyzer came from NewClassifying.
	Kind sensing.Kind
}

// A Result describes a whole recording.
type Result struct {
	Samples int64
	Power   units.DBFS // the mean of I²+Q², DC included
	Noise   units.DBFS // over the whole band, without the DC offset
	DC      units.DBFS // the offset while the band is quiet
	Clipped int64      // samples with a component at full scale or beyond
	Peak    float64    // the largest component, as a share of full scale
	// Continuous reports a signal that never pauses, which Steady describes. Noise
	// then comes from the spectrum beside it. If it is at least as strong as the
	// noise and no burst stands above it, the recording is one burst.
	Continuous bool
	Steady     Steady
	// Dips is about how many samples are well under Noise, and DipLevel their mean.
	Dips     int64
	DipLevel units.DBFS
	// Doubt says why the floor could be OtherNoise instead.
	Doubt       Doubt
	OtherNoise  units.DBFS
	Bursts      []Burst // in order, and never overlapping
	Spectrogram Spectrogram
}

// A Doubt is a way in which a recording allows two floors.
type Doubt int

// The doubts.
const (
	NoDoubt Doubt = iota
	// PausesOrDips means that the bursts hardly pause, and have the noise's own
	// spectrum. They may be the noise, and the floor only that of its dips.
	PausesOrDips
	// FilterOrSignal means that the floor's spectrum has a hump about the center. It
	// is taken for the receiver's filter, but may be a signal that never pauses.
	FilterOrSignal
	// NoFreeBand means that a steady signal leaves no level stretch of noise beside it.
	NoFreeBand
)

// DutyCycle returns the share of the samples that lie in bursts.
func (r Result) DutyCycle() float64 {
	var on int64
	for _, b := range r.Bursts {
		on += b.End - b.Start
	}
	return float64(on) / float64(max(1, r.Samples))
}

// A KindTotal sums up the bursts of one kind.
type KindTotal struct {
	Kind      sensing.Kind
	Bursts    int
	DutyCycle float64    // the share of the samples that lie in them
	Strongest units.DBFS // the highest Power
}

// ByKind returns a total for each kind that has a burst, with Unknown last.
func (r Result) ByKind() (totals []KindTotal) {
	for kind := range sensing.AllKinds().All() {
		total := KindTotal{Kind: kind, Strongest: Silence}
		for _, b := range r.Bursts {
			if b.Kind == kind {
				total.Bursts, total.Strongest = total.Bursts+1, max(total.Strongest, b.Power)
				total.DutyCycle += float64(b.End-b.Start) / float64(r.Samples)
			}
		}
		if total.Bursts > 0 {
			totals = append(totals, total)
		}
	}
	return totals
}

const (
	// runSize is how many samples are converted at a time: whole cells and whole frames.
	runSize = 4096
	// stretchCells is how far the analyzer looks ahead for quiet: 16 Mi samples.
	stretchCells = 1 << 20
)

// An Analyzer takes the samples of one recording, in order.
type Analyzer struct {
	run       []complex64
	samples   int64
	energy    float64
	clipped   int64
	peak      float32
	converter converter
	format    iq.Format
	overview  *overview
	spectra   *levelSpectra

	cells        []cell // of the stretch that is being gathered
	stretchCells int
	timeline     timeline
	namer        *namer // nil unless bursts are classified
}

// New returns an analyzer that has seen no samples.
func New() *Analyzer {
	a := &Analyzer{run: make([]complex64, 0, runSize), overview: newOverview(), stretchCells: stretchCells}
	a.cells = make([]cell, 0, stretchCells) // growing would leave several times as much garbage
	a.spectra = &levelSpectra{plan: a.overview.plan, classes: map[uint32]*column{}}
	a.timeline.finder = &floorFinder{spectra: a.spectra}
	return a
}

// NewClassifying is New for an analyzer that also gives each burst its kind. For
// that it keeps the samples that it looks ahead over, in up to 64 MiB.
func NewClassifying(rate units.Hertz) (a *Analyzer, err error) {
	a = New()
	if a.namer, err = newNamer(rate); err != nil {
		return nil, err
	}
	return a, nil
}

// Add takes the next samples. It fails on one that is not finite, after which
// the analyzer is of no further use.
func (a *Analyzer) Add(block iq.Block) error {
	for block.Len() > 0 {
		a.format = block.Format
		n := len(iq.Decode(a.run[len(a.run):runSize], block))
		a.run, block = a.run[:len(a.run)+n], block.Slice(n, block.Len())
		if len(a.run) == runSize {
			if err := a.digest(); err != nil {
				return err
			}
		}
	}
	return nil
}

// maxMagnitude keeps squares and their sums within float32.
const maxMagnitude = 1e12

// digest reduces the run to statistics, spectra and cells.
func (a *Analyzer) digest() error {
	block := iq.View(a.run)
	stats := a.overview.add(block)
	rest := kernel.Measure(block.Slice(stats.Frames*bins, block.Len()))
	energy, peak := stats.Energy+rest.Energy, max(stats.Peak, rest.Peak)
	if math.IsNaN(energy) || math.IsInf(energy, 0) || peak >= adc.ClipLevel {
		if err := a.inspect(); err != nil {
			return err
		}
	}
	a.converter.observe(block)
	a.spectra.add(block)
	if len(a.cells) >= a.stretchCells {
		a.timeline.add(a.cells, a.leastNoise())
		a.cells = a.cells[:0]
		if floor := a.timeline.floor; a.namer != nil {
			a.namer.stretch(a.timeline.bursts, backdrop{level(floor.level()), floor.dc, a.samples})
		}
	}
	if a.namer != nil {
		a.namer.tape.add(a.samples, a.run, peak)
	}
	a.cells = appendCells(a.cells, a.run)
	a.samples += int64(len(a.run))
	a.energy, a.peak = a.energy+energy, max(a.peak, peak)
	a.run = a.run[:0]
	return nil
}

// inspect counts the run's clipped samples, and names the first that is no measurement at all.
func (a *Analyzer) inspect() error {
	for i, x := range a.run {
		size := max(real(x), -real(x), imag(x), -imag(x))
		switch at := a.samples + int64(i); {
		case size < adc.ClipLevel:
		case size <= maxMagnitude:
			a.clipped++
		case cmplx.IsNaN(complex128(x)) || cmplx.IsInf(complex128(x)):
			return fmt.Errorf("sample %d is not finite (NaN or infinity): the recording is damaged, or its format is not %v", at, a.format)
		default:
			return fmt.Errorf("sample %d is %.3g times full scale: the recording is damaged, or its format is not %v", at, size, a.format)
		}
	}
	return nil
}

func (a *Analyzer) leastNoise() float64 {
	step := adc.FormatStep(a.format)
	if a.converter.votes > 0 {
		step = max(step, a.converter.step)
	}
	return adc.LeastNoise(step)
}

// A converter is the step that most runs show, by Boyer and Moore's majority vote.
type converter struct {
	step  float64
	votes int64
}

func (c *converter) observe(block iq.Block) {
	switch step, ok := adc.Step(block); {
	case !ok:
	case c.votes == 0:
		c.step, c.votes = step, 1
	case math.Abs(step-c.step) < c.step/10:
		c.votes++
	default:
		c.votes--
	}
}

// Finish returns the result, and ends the analysis.
func (a *Analyzer) Finish() (Result, error) {
	var short cell // stands in for the cells of a recording that is too short to have any
	if a.samples == 0 && len(a.run) > 0 {
		short = summarise(a.run)
	}
	if err := a.digest(); err != nil {
		return Result{}, err
	}
	if a.samples == 0 {
		return Result{}, errors.New("the recording is empty: it holds no samples")
	}
	r := Result{Samples: a.samples, Power: level(a.energy / float64(a.samples)), Clipped: a.clipped, Peak: float64(a.peak), Spectrogram: a.overview.spectrogram()}
	if a.samples < blockCells*cellSize {
		r.Noise, r.DC = level(float64(short.variance)), level(norm(complex128(short.mean)))
		return r, nil
	}
	a.timeline.add(a.cells, a.leastNoise())
	floor, dc := a.timeline.finish(a.samples)
	r.Bursts, r.Noise, r.DC = a.timeline.bursts, level(floor.level()), level(norm(dc))
	if floor.dips.blocks > 0 {
		r.Dips, r.DipLevel = int64(floor.dips.blocks)*cellSize, level(floor.dips.level())
	}
	a.findSteady(&r, floor.level())
	if !r.Continuous && floor.rival.blocks > floor.blocks {
		r.Doubt, r.OtherNoise = PausesOrDips, level(floor.rival.level())
	}
	if a.namer != nil {
		a.namer.finish(r.Bursts, backdrop{r.Noise, complex64(dc), a.samples})
	}
	return r, nil
}

func level(power float64) units.DBFS {
	if !(power > 0) {
		return Silence
	}
	return max(Silence, units.FromMeanSquare(power))
}

func norm(x complex128) float64 { return real(x)*real(x) + imag(x)*imag(x) }
