// What Go and the tuned kernels agree on.
#pragma once

#include <stddef.h>
#include <stdint.h>

// The same order as iq.Format.
typedef enum { CF32, CS16, CS8, CU8 } sample_format;

typedef struct {
	double sum_i, sum_q, energy;
	float peak;
} sample_stats;

// Enough for the largest size that tuned.go accepts.
enum { MAX_PASSES = 12 };

// The tables of one transform, built by tables.go. The algorithm and its
// notation are in spectrum.h. Tables are in the order in which they are read,
// and those that hold vectors are aligned to a cache line.
typedef struct {
	size_t rows;                 // M: samples in a frame / lanes in a vector
	uint8_t radix[MAX_PASSES];   // of each column pass; their product is rows
	const float *window;         // divided by the full scale of the samples
	const uint32_t *first_rows;  // where each butterfly of the first pass puts its result
	const float *column_twiddles;
	const float *row_twiddles;
	float *work;                 // scratch for one frame
} fft_plan;

// The kernels as compiled for one instruction set.
typedef struct {
	const char *name;
	size_t lanes;
	sample_stats (*accumulate)(const fft_plan *, float *power, const uint8_t *src, sample_format, size_t frames);
	sample_stats (*measure)(const uint8_t *src, sample_format, size_t samples);
	void (*filter)(float *dst, size_t outputs, const uint8_t *src, sample_format, size_t step, const float *re, const float *im, size_t taps);
} kernel_variant;

// The variants that this processor can run, fastest first; NULL after the last.
const kernel_variant *kernel_supported(size_t rank);
