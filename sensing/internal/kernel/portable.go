package kernel

import (
	"slices"

	"github.com/mjibson/go-dsp/fft"

	"github.com/coexistd/coexistd/iq"
)

// A portablePlan is the plain twin of the tuned kernel: pure Go, double
// precision, any size. Unlike the tuned kernel it allocates, inside go-dsp.
type portablePlan struct {
	window   []float64
	samples  []complex64
	windowed []complex128
}

func newPortablePlan(window []float64) *portablePlan {
	size := len(window)
	return &portablePlan{slices.Clone(window), make([]complex64, size), make([]complex128, size)}
}

func (p *portablePlan) accumulate(dst []float32, src iq.Block) Stats {
	var stats Stats
	for at := 0; at < src.Len(); at += len(p.window) {
		frame := iq.Decode(p.samples, src.Slice(at, src.Len()))
		stats.observe(frame)
		for i, x := range frame {
			p.windowed[i] = complex(float64(real(x))*p.window[i], float64(imag(x))*p.window[i])
		}
		for k, bin := range fft.FFT(p.windowed) {
			dst[k] += float32(power(bin))
		}
	}
	return stats
}

// decodeRun is how many samples the portable path converts at a time, on the stack.
const decodeRun = 64

func portableMeasure(src iq.Block) Stats {
	var stats Stats
	var run [decodeRun]complex64
	for at := 0; at < src.Len(); at += len(run) {
		stats.observe(iq.Decode(run[:], src.Slice(at, src.Len())))
	}
	return stats
}

func portableFilter(dst []complex64, src iq.Block, taps Taps, step int) {
	var run [TapRun]complex64
	for n := range dst {
		var sum complex128
		for k := 0; k < len(taps.Re); k += len(run) {
			for i, x := range iq.Decode(run[:], src.Slice(n*step+k, src.Len())) {
				sum += complex128(x) * complex128(complex(taps.Re[k+i], taps.Im[k+i]))
			}
		}
		dst[n] = complex64(sum)
	}
}

func (s *Stats) observe(samples []complex64) {
	sum, energy, peak := s.Sum, s.Energy, s.Peak
	for _, x := range samples {
		sum += complex128(x)
		energy += power(complex128(x))
		if i, q := real(x), imag(x); i > peak || -i > peak || q > peak || -q > peak {
			peak = max(i, -i, q, -q)
		}
	}
	s.Sum, s.Energy, s.Peak = sum, energy, peak
}

func power(x complex128) float64 { return real(x)*real(x) + imag(x)*imag(x) }
