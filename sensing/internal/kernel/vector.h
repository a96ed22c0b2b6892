// Vectors of LANES floats, in the vector extensions of GCC and Clang.
//
// Each isa_*.c file sets LANES, includes this file, and defines the three
// operations that the extensions cannot express well:
//
//   max_magnitude(peak, x)   max(peak, |x|) in each lane
//   load_widened(p)          LANES 16-bit words, zero-extended to 32 bits
//   load_deinterleaved(p)    LANES complex floats, as a cvec
#pragma once

#include <string.h>

#include "kernel.h"

// The code is written as small functions and loops over small arrays. Inlined
// and unrolled, with radix and format constant, the arrays become registers.
#define INLINE static inline __attribute__((always_inline))
#ifdef __clang__
#pragma clang fp contract(fast)
#define UNROLLED _Pragma("clang loop unroll(full)")
#else
#define UNROLLED _Pragma("GCC unroll 16")
#endif

typedef float vec __attribute__((vector_size(4 * LANES)));
typedef int32_t ints __attribute__((vector_size(4 * LANES)));
typedef uint32_t bits __attribute__((vector_size(4 * LANES)));

// LANES complex numbers. With the parts apart, complex arithmetic needs no shuffles.
typedef struct {
	vec re, im;
} cvec;

INLINE vec load(const void *unaligned)
{
	vec v;
	memcpy(&v, unaligned, sizeof v);
	return v;
}

INLINE void store(void *unaligned, vec v) { memcpy(unaligned, &v, sizeof v); }

INLINE vec splat(float x) { return x - (vec){0}; } // x + 0 would cost an addition, for the sake of -0
INLINE vec magnitude(vec x) { return (vec)((bits)x & 0x7fffffff); }

INLINE cvec add(cvec a, cvec b) { return (cvec){a.re + b.re, a.im + b.im}; }
INLINE cvec sub(cvec a, cvec b) { return (cvec){a.re - b.re, a.im - b.im}; }
INLINE cvec mul(cvec a, cvec b) { return (cvec){a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re}; }
INLINE cvec scale(cvec a, vec k) { return (cvec){a.re * k, a.im * k}; }

// sum + |a|², as two fused multiply-adds.
INLINE vec add_power(vec sum, cvec a) { return sum + a.re * a.re + a.im * a.im; }

// SHUFFLE(a, b, FROM) takes lane i from lane FROM(i) of a and b laid end to end.
#define LANES_4(f, i) f(i), f((i + 1)), f((i + 2)), f((i + 3))
#if LANES == 4
#define EACH_LANE(f) LANES_4(f, 0)
#elif LANES == 8
#define EACH_LANE(f) LANES_4(f, 0), LANES_4(f, 4)
#else
#define EACH_LANE(f) LANES_4(f, 0), LANES_4(f, 4), LANES_4(f, 8), LANES_4(f, 12)
#endif
#ifdef __clang__
#define SHUFFLE(a, b, from) __builtin_shufflevector(a, b, EACH_LANE(from))
#else
#define SHUFFLE(a, b, from) __builtin_shuffle(a, b, (ints){EACH_LANE(from)})
#endif

// A quad is four lanes, 128 bits. Shuffles within quads and shuffles of whole
// quads are single instructions everywhere; most others are not.
enum { QUADS = LANES / 4 };

#define EVEN(i) (2 * i)
#define ODD(i) (2 * i + 1)
#define ZIP_LOW(i) (i / 4 * 4 + i % 4 / 2 + i % 2 * LANES) // a0 b0 a1 b1 in each quad
#define ZIP_HIGH(i) (ZIP_LOW(i) + 2)                       // a2 b2 a3 b3
#define EVEN_QUADS(i) (i / 4 * 8 + i % 4)
#define ODD_QUADS(i) (EVEN_QUADS(i) + 4)

// The even lanes of a and b become the real part, the odd lanes the imaginary part.
INLINE cvec deinterleave(vec a, vec b) { return (cvec){SHUFFLE(a, b, EVEN), SHUFFLE(a, b, ODD)}; }

// Transposes the 4×4 matrix in each quad of v[0..3].
INLINE void transpose_within_quads(vec v[4])
{
	vec a = SHUFFLE(v[0], v[2], ZIP_LOW), b = SHUFFLE(v[0], v[2], ZIP_HIGH);
	vec c = SHUFFLE(v[1], v[3], ZIP_LOW), d = SHUFFLE(v[1], v[3], ZIP_HIGH);
	v[0] = SHUFFLE(a, c, ZIP_LOW), v[1] = SHUFFLE(a, c, ZIP_HIGH);
	v[2] = SHUFFLE(b, d, ZIP_LOW), v[3] = SHUFFLE(b, d, ZIP_HIGH);
}

// Transposes the QUADS×QUADS matrix of quads in v[0], v[4], v[8]...
INLINE void transpose_quads(vec *v)
{
#if LANES == 8
	vec a = v[0], b = v[4];
	v[0] = SHUFFLE(a, b, EVEN_QUADS), v[4] = SHUFFLE(a, b, ODD_QUADS);
#elif LANES == 16
	vec a = SHUFFLE(v[0], v[4], EVEN_QUADS), b = SHUFFLE(v[0], v[4], ODD_QUADS);
	vec c = SHUFFLE(v[8], v[12], EVEN_QUADS), d = SHUFFLE(v[8], v[12], ODD_QUADS);
	v[0] = SHUFFLE(a, c, EVEN_QUADS), v[8] = SHUFFLE(a, c, ODD_QUADS);
	v[4] = SHUFFLE(b, d, EVEN_QUADS), v[12] = SHUFFLE(b, d, ODD_QUADS);
#else
	(void)v;
#endif
}

INLINE void transpose(vec v[LANES])
{
	UNROLLED for (int i = 0; i < LANES; i += 4)
		transpose_within_quads(v + i);
	UNROLLED for (int i = 0; i < 4; i++)
		transpose_quads(v + i);
}
