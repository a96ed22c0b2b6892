// Statistics, without an FFT.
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
