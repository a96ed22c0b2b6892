// Package survey measures a recording in one pass: its power, its noise floor,
// the bursts in it, and a spectrogram of it. It does no I/O.
//
// Memory does not grow with the recording's length, but for the list of bursts.
package survey

import (
	"errors"
	"fmt"
	"math"
	"math/cmplx"

	"github.com/coexistd/coexistd/iq"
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
}

// A Result describes a whole recording.
type Result struct {
	Samples int64
	Power   units.DBFS // the mean of I²+Q², DC included
	Noise   units.DBFS // over the whole band, without the DC offset
	DC      units.DBFS // the offset while the band is quiet
	Clipped int64      // samples with a component at full scale or beyond
	// Continuous reports a signal that never pauses. Noise then comes from the
	// spectrum beside it, and the recording is one burst.
	Continuous  bool
	Bursts      []Burst // in order, and never overlapping
	Spectrogram Spectrogram
}

// DutyCycle returns the share of the samples that lie in bursts.
func (r Result) DutyCycle() float64 {
	var on int64
	for _, b := range r.Bursts {
		on += b.End - b.Start
	}
	return float64(on) / float64(max(1, r.Samples))
}

const (
	// runSize is how many samples are converted at a time: whole cells and whole frames.
	runSize = 4096
	// stretchCells is how far the survey looks ahead for quiet: 16 Mi samples.
	stretchCells = 1 << 20
)

// A Survey takes the samples of one recording, in order.
type Survey struct {
	run       []complex64
	samples   int64
	energy    float64
	clipped   int64
	converter converter
	format    iq.Format
	overview  *overview

	cells        []cell // of the stretch that is being gathered
	stretchCells int
	timeline     timeline
}

// New returns a survey that has seen no samples.
func New() *Survey {
	return &Survey{run: make([]complex64, 0, runSize), overview: newOverview(), stretchCells: stretchCells}
}

// Add takes the next samples. It fails on one that is not finite, after which
// the survey is of no further use.
func (s *Survey) Add(block iq.Block) error {
	for block.Len() > 0 {
		s.format = block.Format
		n := len(iq.Decode(s.run[len(s.run):runSize], block))
		s.run, block = s.run[:len(s.run)+n], block.Slice(n, block.Len())
		if len(s.run) == runSize {
			if err := s.digest(); err != nil {
				return err
			}
		}
	}
	return nil
}

// maxMagnitude keeps squares and their sums within float32.
const maxMagnitude = 1e12

// digest reduces the run to statistics, spectra and cells.
func (s *Survey) digest() error {
	block := iq.View(s.run)
	stats := s.overview.add(block)
	rest := kernel.Measure(block.Slice(stats.Frames*bins, block.Len()))
	energy, peak := stats.Energy+rest.Energy, max(stats.Peak, rest.Peak)
	if math.IsNaN(energy) || math.IsInf(energy, 0) || peak >= adc.ClipLevel {
		if err := s.inspect(); err != nil {
			return err
		}
	}
	s.converter.observe(block)
	if len(s.cells) >= s.stretchCells {
		s.timeline.add(s.cells, s.leastNoise())
		s.cells = s.cells[:0]
	}
	s.cells = appendCells(s.cells, s.run)
	s.samples += int64(len(s.run))
	s.energy += energy
	s.run = s.run[:0]
	return nil
}

// inspect counts the run's clipped samples, and names the first that is no measurement at all.
func (s *Survey) inspect() error {
	for i, x := range s.run {
		size := max(real(x), -real(x), imag(x), -imag(x))
		switch at := s.samples + int64(i); {
		case size < adc.ClipLevel:
		case size <= maxMagnitude:
			s.clipped++
		case cmplx.IsNaN(complex128(x)) || cmplx.IsInf(complex128(x)):
			return fmt.Errorf("sample %d is not finite (NaN or infinity): the recording is damaged, or its format is not %v", at, s.format)
		default:
			return fmt.Errorf("sample %d is %.3g times full scale: the recording is damaged, or its format is not %v", at, size, s.format)
		}
	}
	return nil
}

func (s *Survey) leastNoise() float64 {
	step := adc.FormatStep(s.format)
	if s.converter.votes > 0 {
		step = max(step, s.converter.step)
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

// Finish returns the result, and ends the survey.
func (s *Survey) Finish() (Result, error) {
	var short cell // stands in for the cells of a recording that is too short to have any
	if s.samples == 0 && len(s.run) > 0 {
		short = summarise(s.run)
	}
	if err := s.digest(); err != nil {
		return Result{}, err
	}
	if s.samples == 0 {
		return Result{}, errors.New("the recording is empty: it holds no samples")
	}
	r := Result{Samples: s.samples, Power: level(s.energy / float64(s.samples)), Clipped: s.clipped, Spectrogram: s.overview.spectrogram()}
	if s.samples < blockCells*cellSize {
		r.Noise, r.DC = level(float64(short.variance)), level(norm(complex128(short.mean)))
		return r, nil
	}
	s.timeline.add(s.cells, s.leastNoise())
	noise, dc := s.timeline.finish(s.samples)
	r.Bursts, r.DC = s.timeline.bursts, level(norm(dc))
	if beside := s.overview.noise(); len(r.Bursts) == 0 && noise > continuousMargin*max(beside, s.leastNoise()) {
		r.Bursts, r.Continuous = []Burst{{0, s.samples, level(noise)}}, true
		noise = beside
	}
	r.Noise = level(noise)
	return r, nil
}

// continuousMargin is how far the quietest moments must be above the quietest
// parts of the band for a signal to be on throughout: 6 dB. Less may be spurs.
const continuousMargin = 4

func level(power float64) units.DBFS {
	if !(power > 0) {
		return Silence
	}
	return max(Silence, units.FromMeanSquare(power))
}

func norm(x complex128) float64 { return real(x)*real(x) + imag(x)*imag(x) }
