// Package waveform owns the built-in test signal: noise-like, flat across its
// channel, and of nearly constant envelope, so that its mean power holds over
// any stretch that a receiver might average.
package waveform

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"sync"

	"gonum.org/v1/gonum/dsp/fourier"

	"github.com/coexistd/coexistd/units"
)

const (
	period = 4096
	// occupancy leaves room at the channel's edges for the radio's frequency error.
	occupancy = 0.9
	// rounds of flattening the envelope and the spectrum in turn (Gerchberg and Saxton).
	rounds = 30
)

// Test is an endless test signal.
type Test struct {
	loop []complex64
	next int
}

// NewTest returns a signal of the given mean level that fills a channel, or the
// sample rate if that is narrower. Signals with different seeds are out of step,
// so that their powers add.
func NewTest(rate, width units.Hertz, level units.DBFS, seed uint64) *Test {
	edge := int(period / 2 * occupancy * float64(min(width, rate)/rate))
	amplitude := complex(float32(math.Sqrt(level.MeanSquare())), 0)
	t := &Test{loop: make([]complex64, period), next: int(seed % period)}
	for i, s := range unitLoop(max(edge, 1)) {
		t.loop[i] = s * amplitude
	}
	return t
}

// Fill writes the next samples to dst. The signal can be cut anywhere, so the
// room left in the burst does not matter.
func (t *Test) Fill(dst []complex64, _ int) {
	for len(dst) > 0 {
		n := copy(dst, t.loop[t.next:])
		dst, t.next = dst[n:], (t.next+n)%period
	}
}

// loops caches unitLoop, since a fault simulation starts thousands of nodes.
var loops struct {
	sync.Mutex
	byEdge map[int][]complex64
}

// unitLoop returns one period of unit power, on the carriers from -edge to edge.
func unitLoop(edge int) []complex64 {
	loops.Lock()
	defer loops.Unlock()
	if loops.byEdge[edge] == nil {
		if loops.byEdge == nil {
			loops.byEdge = map[int][]complex64{}
		}
		loops.byEdge[edge] = synthesise(edge)
	}
	return loops.byEdge[edge]
}

func synthesise(edge int) []complex64 {
	fft := fourier.NewCmplxFFT(period)
	random := rand.New(rand.NewPCG(1, 1))
	samples := make([]complex128, period)
	for i := range samples {
		samples[i] = complex(random.NormFloat64(), random.NormFloat64())
	}
	// DC stays empty: receivers discard it along with their own spike.
	carrier := 1 / math.Sqrt(float64(2*edge))
	for range rounds {
		for i, s := range samples {
			samples[i] = cmplx.Rect(1, cmplx.Phase(s))
		}
		fft.Coefficients(samples, samples)
		for k, s := range samples {
			samples[k] = 0
			if k != 0 && min(k, period-k) <= edge {
				samples[k] = cmplx.Rect(carrier, cmplx.Phase(s))
			}
		}
		fft.Sequence(samples, samples)
	}
	loop := make([]complex64, period)
	for i, s := range samples {
		loop[i] = complex64(s)
	}
	return loop
}
