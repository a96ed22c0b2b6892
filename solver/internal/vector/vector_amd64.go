//go:build !purego

package vector

import "golang.org/x/sys/cpu"

// Accelerated reports whether the loops take Lanes numbers at a time.
var Accelerated = cpu.X86.HasAVX2 && cpu.X86.HasFMA

//go:noescape
func addScaledAVX2(dst, x *float32, n int, factor float32)

//go:noescape
func squaredExcessAVX2(dst, factors *[4]float32, base, x, scale, bias *float32, n int)
