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

#include "spectrum.h"
#include "timedomain.h"

const kernel_variant kernel_avx2 = {"avx2", LANES, accumulate, measure, envelope};

#ifdef __clang__
#pragma clang attribute pop
#endif
