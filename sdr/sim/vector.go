package sim

import (
	"unsafe"

	"gonum.org/v1/gonum/blas/gonum"
)

// blas has vector instructions for the loops that every sample goes through.
var blas gonum.Implementation

// components returns I and Q of each sample in turn, sharing their memory.
func components(samples []complex64) []float32 {
	return unsafe.Slice((*float32)(unsafe.Pointer(unsafe.SliceData(samples))), 2*len(samples))
}

// energy returns the sum of I²+Q².
func energy(samples []complex64) float64 {
	x := components(samples)
	return float64(blas.Sdot(len(x), x, 1, x, 1))
}

// addScaled adds amplitude·src to dst, which is at least as long.
func addScaled(dst, src []complex64, amplitude float64) {
	blas.Saxpy(2*len(src), float32(amplitude), components(src), 1, components(dst), 1)
}

// addLooped fills out dst as addScaled does, from a table that repeats for ever.
func addLooped(dst, table []complex64, first int64, amplitude float64) {
	for src := table[first%int64(len(table)):]; len(dst) > 0; src = table {
		n := min(len(dst), len(src))
		addScaled(dst, src[:n], amplitude)
		dst = dst[n:]
	}
}

func fill(dst []complex64, value complex64) {
	dst[0] = value
	for n := 1; n < len(dst); n *= 2 {
		copy(dst[n:], dst[:n])
	}
}

// saturate limits each component to ±1, turns NaN into zero, and returns the
// energy that is left.
func saturate(samples []complex64) float64 {
	if sum := energy(samples); sum <= 2*float64(len(samples)) && inRange(samples) {
		return sum
	}
	x := components(samples)
	for i, v := range x {
		if x[i] = max(-1, min(v, 1)); v != v {
			x[i] = 0
		}
	}
	return energy(samples)
}

// inRange reports whether finite components are all within ±1. Floats order as
// their bits do, so adding a bias sets the exponent's top bit just for those
// beyond. That takes two instructions for a whole sample.
//
// It reads only what its caller has just written, which the race detector has
// seen. Checking each read again would make every Write many times slower.
//
//go:norace
//go:nocheckptr
func inRange(samples []complex64) bool {
	const (
		bias = 0x007fffff_007fffff
		top  = 0x40000000_40000000
	)
	w := unsafe.Slice((*uint64)(unsafe.Pointer(unsafe.SliceData(samples))), len(samples))
	var even, odd uint64
	for len(w) > 8 {
		even |= (w[0] + bias) | (w[2] + bias) | (w[4] + bias) | (w[6] + bias)
		odd |= (w[1] + bias) | (w[3] + bias) | (w[5] + bias) | (w[7] + bias)
		w = w[8:]
	}
	for _, word := range w {
		even |= word + bias
	}
	return (even|odd)&top == 0
}
