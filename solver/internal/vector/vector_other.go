//go:build !amd64 || purego

package vector

// Accelerated reports whether the loops take Lanes numbers at a time.
const Accelerated = false

func addScaledAVX2(_, _ *float32, _ int, _ float32) {}

func squaredExcessAVX2(_, _ *[4]float32, _, _, _, _ *float32, _ int) {}
