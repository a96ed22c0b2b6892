//go:build cgo

// NEON, which every 64-bit ARM has: 32 registers of 4 floats.
#include <arm_neon.h>

#define LANES 4
#include "vector.h"

INLINE vec max_magnitude(vec peak, vec x) { return vmaxq_f32(peak, vabsq_f32(x)); }

INLINE bits load_widened(const uint8_t *p) { return (bits)vmovl_u16(vreinterpret_u16_u8(vld1_u8(p))); }

INLINE cvec load_deinterleaved(const uint8_t *p) { return deinterleave(load(p), load(p + sizeof(vec))); }

#include "filter.h"
#include "spectrum.h"
#include "timedomain.h"

const kernel_variant kernel_neon = {"neon", LANES, accumulate, measure, filter};
