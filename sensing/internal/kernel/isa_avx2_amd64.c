//go:build cgo

// AVX2 with FMA: 16 registers of 8 floats.
#include <immintrin.h>

#ifdef __clang__
#pragma clang attribute push(__attribute__((target("avx2,fma"))), apply_to = function)
#else
#pragma GCC target("avx2,fma")
#endif

#define LANES 8
#include "vector.h"

INLINE vec max_magnitude(vec peak, vec x) { return _mm256_max_ps(peak, magnitude(x)); }

INLINE bits load_widened(const uint8_t *p) { return (bits)_mm256_cvtepu16_epi32(_mm_loadu_si128((const void *)p)); }

// Shuffles across the two halves of a register are slow, so the loads do that part.
INLINE cvec load_deinterleaved(const uint8_t *p)
{
	const float *f = (const float *)p;
	vec a = _mm256_insertf128_ps(_mm256_castps128_ps256(_mm_loadu_ps(f)), _mm_loadu_ps(f + 8), 1);
	vec b = _mm256_insertf128_ps(_mm256_castps128_ps256(_mm_loadu_ps(f + 4)), _mm_loadu_ps(f + 12), 1);
	return (cvec){_mm256_shuffle_ps(a, b, _MM_SHUFFLE(2, 0, 2, 0)), _mm256_shuffle_ps(a, b, _MM_SHUFFLE(3, 1, 3, 1))};
}

#include "filter.h"
#include "spectrum.h"
#include "timedomain.h"

const kernel_variant kernel_avx2 = {"avx2", LANES, accumulate, measure, filter};

#ifdef __clang__
#pragma clang attribute pop
#endif
