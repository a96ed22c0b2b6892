//go:build cgo

// AVX-512: 32 registers of 16 floats.
#include <immintrin.h>

#ifdef __clang__
#pragma clang attribute push(__attribute__((target("avx512f,avx512dq,fma"))), apply_to = function)
#else
#pragma GCC target("avx512f,avx512dq,fma")
#endif

#define LANES 16
#include "vector.h"

// Selector 0b1011: take the larger magnitude and clear its sign.
INLINE vec max_magnitude(vec peak, vec x) { return _mm512_range_ps(peak, x, 0xb); }

INLINE bits load_widened(const uint8_t *p) { return (bits)_mm512_cvtepu16_epi32(_mm256_loadu_si256((const void *)p)); }

INLINE cvec load_deinterleaved(const uint8_t *p) { return deinterleave(load(p), load(p + sizeof(vec))); }

#include "filter.h"
#include "spectrum.h"
#include "timedomain.h"

const kernel_variant kernel_avx512 = {"avx512", LANES, accumulate, measure, filter};

#ifdef __clang__
#pragma clang attribute pop
#endif
