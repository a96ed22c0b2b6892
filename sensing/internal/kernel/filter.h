// A decimating FIR filter with complex taps, straight from a radio's bytes.
#pragma once

#include "samples.h"

INLINE void filter_run(float *dst, size_t outputs, const uint8_t *src, sample_format format, size_t step, const float *re, const float *im, size_t taps)
{
	const float unit = 1 / full_scale(format);
	for (size_t n = 0; n < outputs; n++) {
		// Four sums, so that none waits for its own last addition.
		vec rr = {0}, ii = {0}, ri = {0}, ir = {0};
		for (size_t k = 0; k < taps; k += LANES) {
			cvec x = load_samples(src, n * step + k, format), h = {load(re + k), load(im + k)};
			rr += x.re * h.re, ii += x.im * h.im;
			ri += x.re * h.im, ir += x.im * h.re;
		}
		dst[2 * n] = sum_lanes(rr - ii) * unit;
		dst[2 * n + 1] = sum_lanes(ri + ir) * unit;
	}
}

// `taps` is a multiple of LANES.
static void filter(float *dst, size_t outputs, const uint8_t *src, sample_format format, size_t step, const float *re, const float *im, size_t taps)
{
	SPECIALISE(format, filter_run(dst, outputs, src, format, step, re, im, taps))
}
