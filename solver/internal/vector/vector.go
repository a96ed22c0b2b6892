// Package vector owns the two loops that the search spends most of its time in.
// Each has a plain form, and one in AVX2 that is used where the processor has it.
package vector

// Lanes divides the length of every slice here. All slices of a call are equally long.
const Lanes = 8

// Padded rounds a length up to a multiple of Lanes.
func Padded(n int) int { return (n + Lanes - 1) / Lanes * Lanes }

// AddScaled adds factor·x to dst.
func AddScaled(dst, x []float32, factor float32) {
	if x = x[:len(dst)]; Accelerated && len(dst) > 0 {
		addScaledAVX2(&dst[0], &x[0], len(dst), factor)
		return
	}
	addScaledPlain(dst, x, factor)
}

func addScaledPlain(dst, x []float32, factor float32) {
	for i, v := range x[:len(dst)] {
		dst[i] += factor * v
	}
}

// SquaredExcess sets, for each of four factors,
//
//	dst[k] = Σ max(0, (base + factors[k]·x)·scale + bias)²
//
// Where scale is 0, bias must not be above 0.
func SquaredExcess(dst, factors *[4]float32, base, x, scale, bias []float32) {
	n := len(base)
	if x, scale, bias = x[:n], scale[:n], bias[:n]; Accelerated && n > 0 {
		squaredExcessAVX2(dst, factors, &base[0], &x[0], &scale[0], &bias[0], n)
		return
	}
	squaredExcessPlain(dst, factors, base, x, scale, bias)
}

func squaredExcessPlain(dst, factors *[4]float32, base, x, scale, bias []float32) {
	*dst = [4]float32{}
	most := max(factors[0], factors[1], factors[2], factors[3])
	for i, s := range scale {
		if s == 0 {
			continue
		}
		at, slope := base[i]*s+bias[i], x[i]*s
		if at+most*slope <= 0 && slope >= 0 {
			continue
		}
		for k, factor := range factors {
			excess := max(0, at+factor*slope)
			dst[k] += excess * excess
		}
	}
}
