package iqfile

import (
	"math"
	"math/cmplx"
)

// dcMemory is the time constant of the DC estimate, in samples. The notch that it
// makes is far narrower than any FFT bin in use.
const dcMemory = 1 << 16

// A mixer shifts a stream in frequency. It removes DC first: the recorder's spike
// would otherwise move off the center, where a detector takes it for a carrier.
type mixer struct {
	step  float64 // cycles per sample
	phase float64 // cycles
	dc    complex128
	seen  int // samples in dc, up to dcMemory
}

func (m *mixer) mix(samples []complex64) {
	var sum complex128
	for _, s := range samples {
		sum += complex128(s)
	}
	n := len(samples)
	m.seen = max(n, min(m.seen+n, dcMemory))
	m.dc += (sum - m.dc*complex(float64(n), 0)) / complex(float64(m.seen), 0)

	// The oscillator restarts from the exact phase in each block, so rounding does not build up.
	turn, step := cmplx.Rect(1, 2*math.Pi*m.phase), cmplx.Rect(1, 2*math.Pi*m.step)
	for i, s := range samples {
		samples[i] = complex64((complex128(s) - m.dc) * turn)
		turn *= step
	}
	m.phase = math.Mod(m.phase+m.step*float64(n), 1)
}
