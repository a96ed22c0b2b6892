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

// saturate limits each component to ±1, and turns NaN into zero.
func saturate(samples []complex64) {
	if inRange(samples) {
		return
	}
	x := components(samples)
	for i, v := range x {
		if x[i] = max(-1, min(v, 1)); v != v {
			x[i] = 0
		}
	}
}

// inRange reports whether every component is within ±1. Without their signs,
// floats order as their bits do, so adding a bias carries into the place of the
// sign just for those above 1, NaN included.
//
// It reads only what its caller has just written, which the race detector has
// seen. Checking each read again would make every Write many times slower.
//
//go:norace
//go:nocheckptr
func inRange(samples []complex64) bool {
	const (
		signs = 0x80000000_80000000
		bias  = 0x407fffff_407fffff
	)
	words := unsafe.Slice((*uint64)(unsafe.Pointer(unsafe.SliceData(samples))), len(samples))
	var carries uint64
	for ; len(words) >= 4; words = words[4:] {
		carries |= (words[0]&^signs + bias) | (words[1]&^signs + bias) | (words[2]&^signs + bias) | (words[3]&^signs + bias)
	}
	for _, w := range words {
		carries |= w&^signs + bias
	}
	return carries&signs == 0
}
