// Statistics and power envelopes, without an FFT.
#pragma once

#include "samples.h"

INLINE tally tally_run(const uint8_t *src, size_t from, size_t to, sample_format format)
{
	// Two tallies, so that neither waits for its own last addition.
	tally even = {0}, odd = {0};
	for (; from + 2 * LANES <= to; from += 2 * LANES) {
		observe(&even, load_samples(src, from, format));
		observe(&odd, load_samples(src, from + LANES, format));
	}
	if (from < to)
		observe(&even, load_samples(src, from, format));
	merge(&even, odd);
	return even;
}

// `samples` is a multiple of LANES.
static sample_stats measure(const uint8_t *src, sample_format format, size_t samples)
{
	sample_stats stats = {0};
	for (size_t from = 0; from < samples; from += TALLY_SAMPLES) {
		size_t to = samples - from > TALLY_SAMPLES ? from + TALLY_SAMPLES : samples;
		SPECIALISE(format, settle(&stats, tally_run(src, from, to, format), format))
	}
	return stats;
}

// Σ|x-dc|² over samples [from, to), still spread over the lanes.
INLINE vec run_energy(const uint8_t *src, size_t from, size_t to, cvec dc, sample_format format)
{
	vec energy = {0};
	for (; from < to; from += LANES) {
		cvec x = sub(load_samples(src, from, format), dc);
		energy += x.re * x.re + x.im * x.im;
	}
	return energy;
}

INLINE void cell_energies(float *energy, const uint8_t *src, size_t cells, size_t cell, cvec dc, sample_format format)
{
	const float unit = 1 / full_scale(format);
	dc = scale(dc, splat(full_scale(format)));

	// Adding neighbouring lanes of two vectors halves both into one. A tree of
	// such steps sums LANES cells at once, which is most of the work in short cells.
	size_t c = 0;
	for (; c + LANES <= cells; c += LANES) {
		vec v[LANES];
		for (int i = 0; i < LANES; i++)
			v[i] = run_energy(src, (c + i) * cell, (c + i + 1) * cell, dc, format);
		UNROLLED for (int count = LANES / 2; count > 0; count /= 2)
			UNROLLED for (int i = 0; i < count; i++)
				v[i] = SHUFFLE(v[2 * i], v[2 * i + 1], EVEN) + SHUFFLE(v[2 * i], v[2 * i + 1], ODD);
		store(energy + c, v[0] * (unit * unit));
	}
	for (; c < cells; c++)
		energy[c] = sum_lanes(run_energy(src, c * cell, (c + 1) * cell, dc, format)) * (unit * unit);
}

// `cell` is a multiple of LANES.
static void envelope(float *energy, const uint8_t *src, sample_format format, size_t cells, size_t cell, float dc_i, float dc_q)
{
	cvec dc = {splat(dc_i), splat(dc_q)};
	SPECIALISE(format, cell_energies(energy, src, cells, cell, dc, format))
}
