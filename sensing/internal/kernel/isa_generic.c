//go:build cgo && !arm64

// Any other processor: the compiler uses what it has, which on x86-64 is SSE2.
#ifdef __SSE__
#include <xmmintrin.h>
#endif

#define LANES 4
#include "vector.h"

INLINE vec max_magnitude(vec peak, vec x)
{
#ifdef __SSE__
	return _mm_max_ps(peak, magnitude(x));
#else
	bits larger = (bits)(magnitude(x) > peak);
	return (vec)((larger & (bits)magnitude(x)) | (~larger & (bits)peak));
#endif
}

INLINE bits load_widened(const uint8_t *p)
{
	uint16_t narrow __attribute__((vector_size(2 * LANES)));
	memcpy(&narrow, p, sizeof narrow);
	return __builtin_convertvector(narrow, bits);
}

INLINE cvec load_deinterleaved(const uint8_t *p) { return deinterleave(load(p), load(p + sizeof(vec))); }

#include "filter.h"
#include "spectrum.h"
#include "timedomain.h"

const kernel_variant kernel_generic = {"generic", LANES, accumulate, measure, filter};
