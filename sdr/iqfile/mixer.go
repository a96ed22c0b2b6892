package iqfile

import (
	"math"
	"math/cmplx"
)

// dcMemory is the time constant of the DC estimate, in samples. It follows the
// drift of a receiver that has just started, and its notch is narrower than an FFT bin.
const dcMemory = 512

// A mixer shifts a stream in frequency. It removes DC first: the recorder's spike
// would otherwise move off the center, where a detector takes it for a carrier.
type mixer struct {
	step    float64 // cycles per sample
	phase   float64 // cycles
	dc      complex128
	started bool
}

func (m *mixer) mix(samples []complex64) {
	if !m.started {
		m.started = true
		head := samples[:min(len(samples), dcMemory)]
		for _, s := range head {
			m.dc += complex128(s) * complex(1/float64(len(head)), 0)
		}
	}
	// The oscillator restarts from the exact phase in each block, so rounding does not build up.
	turn, step := cmplx.Rect(1, 2*math.Pi*m.phase), cmplx.Rect(1, 2*math.Pi*m.step)
	dc := m.dc
	for i, s := range samples {
		ac := complex128(s) - dc
		dc += ac * (1.0 / dcMemory)
		samples[i] = complex64(ac * turn)
		turn *= step
	}
	m.dc, m.phase = dc, math.Mod(m.phase+m.step*float64(len(samples)), 1)
}
