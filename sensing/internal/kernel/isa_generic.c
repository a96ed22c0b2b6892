//go:build cgo && !arm64

// Any other processor: the compiler uses what it has, which on x86-64 is SSE2.
#define LANES 4
#include "vector.h"

INLINE vec max_magnitude(vec peak, vec x)
{
	bits larger = (bits)(magnitude(x) > peak);
	return (vec)((larger & (bits)magnitude(x)) | (~larger & (bits)peak));
}

INLINE bits load_widened(const uint8_t *p)
{
	uint16_t narrow __attribute__((vector_size(2 * LANES)));
	memcpy(&narrow, p, sizeof narrow);
	return __builtin_convertvector(narrow, bits);
}

#include "spectrum.h"
#include "timedomain.h"

const kernel_variant kernel_generic = {"generic", LANES, accumulate, measure, envelope};
