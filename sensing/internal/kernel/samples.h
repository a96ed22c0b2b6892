// From a radio's bytes to vectors, and the statistics taken on the way.
#pragma once

#include "vector.h"

// Expands to one copy of `call` for each format, in which `format` is a constant.
#define SPECIALISE(format, call)                                         \
	switch (format) {                                                \
	case CF32: { const sample_format format = CF32; call; break; }   \
	case CS16: { const sample_format format = CS16; call; break; }   \
	case CS8: { const sample_format format = CS8; call; break; }     \
	case CU8: { const sample_format format = CU8; call; break; }     \
	}

INLINE size_t sample_bytes(sample_format format) { return format == CF32 ? 8 : format == CS16 ? 4 : 2; }

// Integers are moved to the top of 32 bits, which extends their sign for free
// and gives them all one full scale. Dividing by it is left to the window, or
// to the final sum, so it costs nothing per sample.
INLINE float full_scale(sample_format format) { return format == CF32 ? 1 : 0x1p31f; }

INLINE cvec from_integers(bits i, bits q)
{
	return (cvec){__builtin_convertvector((ints)i, vec), __builtin_convertvector((ints)q, vec)};
}

// Returns LANES samples, from sample `at` on, in units of full_scale.
INLINE cvec load_samples(const uint8_t *src, size_t at, sample_format format)
{
	src += at * sample_bytes(format);
	if (format == CF32)
		return load_deinterleaved(src);
	if (format == CS16) {
		bits pair = (bits)load(src);
		return from_integers(pair << 16, pair & 0xffff0000);
	}
	// For CU8, flipping the top bit subtracts 128 and the bit below the byte adds ½.
	uint32_t offset = format == CU8 ? 0x80800000 : 0;
	bits pair = load_widened(src);
	return from_integers((pair << 24) ^ offset, ((pair << 16) & 0xff000000) ^ offset);
}

// Running statistics, one set per lane.
typedef struct {
	cvec sum;
	vec energy, peak;
} tally;

// A tally is single precision, so it is settled into doubles after about this many samples.
enum { TALLY_SAMPLES = 512 * LANES };

INLINE void observe(tally *t, cvec x)
{
	t->sum = add(t->sum, x);
	t->energy = add_power(t->energy, x);
	t->peak = max_magnitude(max_magnitude(t->peak, x.re), x.im);
}

INLINE tally tally_of(const cvec *x, int count)
{
	tally t = {x[0], x[0].re * x[0].re + x[0].im * x[0].im, max_magnitude(magnitude(x[0].re), x[0].im)};
	UNROLLED for (int i = 1; i < count; i++)
		observe(&t, x[i]);
	return t;
}

INLINE void merge(tally *t, tally part)
{
	t->sum = add(t->sum, part.sum);
	t->energy += part.energy;
	t->peak = max_magnitude(t->peak, part.peak);
}

// Exchanges lanes that are `distance` apart: a step of a reduction across lanes.
#define ACROSS_1(i) (i ^ 1)
#define ACROSS_2(i) (i ^ 2)
#define ACROSS_4(i) ((i ^ 4) % LANES)
#define ACROSS_8(i) ((i ^ 8) % LANES)

INLINE float sum_lanes(vec v)
{
	if (LANES > 8)
		v += SHUFFLE(v, v, ACROSS_8);
	if (LANES > 4)
		v += SHUFFLE(v, v, ACROSS_4);
	v += SHUFFLE(v, v, ACROSS_2);
	return v[0] + v[1];
}

INLINE float peak_of_lanes(vec v)
{
	v = max_magnitude(v, SHUFFLE(v, v, ACROSS_8));
	v = max_magnitude(v, SHUFFLE(v, v, ACROSS_4));
	v = max_magnitude(v, SHUFFLE(v, v, ACROSS_2));
	return max_magnitude(v, SHUFFLE(v, v, ACROSS_1))[0];
}

INLINE void settle(sample_stats *stats, tally t, sample_format format)
{
	float unit = 1 / full_scale(format), peak = peak_of_lanes(t.peak) * unit;
	stats->sum_i += sum_lanes(t.sum.re) * unit;
	stats->sum_q += sum_lanes(t.sum.im) * unit;
	stats->energy += sum_lanes(t.energy) * (unit * unit);
	stats->peak = peak > stats->peak ? peak : stats->peak;
}
