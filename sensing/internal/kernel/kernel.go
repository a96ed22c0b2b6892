// Package kernel owns the arithmetic that touches every sample: windowed power
// spectra, time-domain statistics and filters, straight from a radio's native format.
//
// Power-of-two sizes run in C, compiled from one source for several instruction
// sets and chosen at run time; start reading at spectrum.h. Other sizes, and
// builds without cgo, use go-dsp.
package kernel

import (
	"fmt"
	"math"

	"github.com/coexistd/coexistd/iq"
)

// MinSize is the smallest FFT size.
const MinSize = 8

// Stats are time-domain statistics of a run of samples x, scaled as package iq says.
type Stats struct {
	Frames int        // frames transformed; zero from Measure
	Sum    complex128 // Σx, for the DC offset
	Energy float64    // Σ(I²+Q²); not finite if any sample is not, or if the sum overflows float32
	Peak   float32    // the largest |I| or |Q|, for clipping; undefined if Energy is not finite
}

// A Plan computes power spectra of one size with one window. It owns its
// scratch space, so only one goroutine may use it at a time.
type Plan struct {
	size     int
	spectrum spectrum
}

// A spectrum is one implementation of a Plan. Dst is one frame long and src is whole frames.
type spectrum interface {
	accumulate(dst []float32, src iq.Block) Stats
}

// New returns a plan whose FFT size is len(window).
func New(window []float64) (*Plan, error) {
	if len(window) < MinSize {
		return nil, fmt.Errorf("FFT size %d is too small: use at least %d", len(window), MinSize)
	}
	for i, w := range window {
		if !(math.Abs(w) <= math.MaxFloat32) {
			return nil, fmt.Errorf("window coefficient %d is %g: it must be a finite float32", i, w)
		}
	}
	for _, v := range variants {
		if v.fits(len(window)) {
			return &Plan{len(window), v.newPlan(window)}, nil
		}
	}
	return &Plan{len(window), newPortablePlan(window)}, nil
}

// Size returns the samples in a frame, which is also the number of bins.
func (p *Plan) Size() int { return p.size }

// Accumulate adds |FFT(window·x)[k]|² to dst[k] for every whole frame x of src,
// and returns the statistics of those frames. Frames do not overlap, nothing is
// normalised, and DC is at index 0. It panics if dst is shorter than Size.
func (p *Plan) Accumulate(dst []float32, src iq.Block) Stats {
	frames := src.Len() / p.size
	stats := p.spectrum.accumulate(dst[:p.size:len(dst)], src.Slice(0, frames*p.size))
	stats.Frames = frames
	return stats
}

// Measure returns the statistics of all of src.
func Measure(src iq.Block) Stats { return variants[0].measure(src) }

// TapRun is what the number of a filter's taps must be a multiple of.
const TapRun = 16

// Taps are the complex coefficients of an FIR filter, with their parts apart.
type Taps struct{ Re, Im []float32 }

// Filter sets dst[n] to Σ taps[k]·src[n·step+k], for as many n as dst and src
// allow, and returns that part of dst. It panics unless step is positive, and both
// parts of the taps are the same multiple of TapRun long.
func Filter(dst []complex64, src iq.Block, taps Taps, step int) []complex64 {
	if step < 1 || len(taps.Re) != len(taps.Im) || len(taps.Re)%TapRun != 0 {
		panic("kernel: bad filter")
	}
	dst = dst[:min(len(dst), max(0, src.Len()-len(taps.Re)+step)/step)]
	variants[0].filter(dst, src, taps, step)
	return dst
}

// Name returns the implementation in use: "avx512", "avx2", "neon", "generic" or "go-dsp".
func Name() string { return variants[0].name }
