// The power spectrum: convert, window, FFT and |X|², fused.
//
// A frame of N samples lies in memory as a matrix of M rows and L = LANES
// columns, one vector to a row: x[L·m + l]. With W(n) = exp(-2πj/n),
//
//   X[k + M·q] = Σ_l W(L)^(l·q) · W(N)^(l·k) · Σ_m W(M)^(m·k) · x[L·m + l]
//                └─ row DFT ──┘   └ twiddle ┘  └────── column FFT ──────┘
//
// The L column FFTs run side by side, one to a lane, by decimation in time.
// Their first pass reads the radio's bytes. The row DFTs are done L at a time
// on a transposed tile, and go straight into the power sum, in natural order.
#pragma once

#include "dft.h"
#include "samples.h"

// Column passes have radix 4 or 8. Radix 16 runs out of registers and is no faster.
enum { MAX_RADIX = 8 };

// In bytes. The lookahead covers the latency of main memory when frames are short.
enum { CACHE_LINE = 64, MIN_LOOKAHEAD = 8192 };

// A pass is a function of its own, so that it has all the registers to itself.
#define PASS static __attribute__((noinline))

// The first column pass, which also converts, measures and windows. Its results
// go to digit-reversed rows, so that later passes work in place.
INLINE void first_butterflies(const fft_plan *plan, tally *total, const uint8_t *src, sample_format format, int radix)
{
	const size_t butterflies = plan->rows / radix;
	const vec *window = (const vec *)plan->window;
	const uint32_t *first_rows = plan->first_rows;
	cvec *work = (cvec *)plan->work;
	tally frame = {0};

	for (size_t b = 0; b < butterflies; b++) {
		cvec x[MAX_RADIX];
		UNROLLED for (int r = 0; r < radix; r++)
			x[r] = load_samples(src, (b + r * butterflies) * LANES, format);
		merge(&frame, tally_of(x, radix));
		UNROLLED for (int r = 0; r < radix; r++)
			x[r] = scale(x[r], *window++);
		dft(x, radix);

		cvec *out = work + first_rows[b];
		UNROLLED for (int r = 0; r < radix; r++)
			out[r] = x[r];
	}
	merge(total, frame);
}

PASS void first_pass(const fft_plan *plan, tally *total, const uint8_t *src, sample_format format)
{
	if (plan->radix[0] == 4)
		SPECIALISE(format, first_butterflies(plan, total, src, format, 4))
	else
		SPECIALISE(format, first_butterflies(plan, total, src, format, 8))
}

// A later column pass: joins each `radix` neighbouring DFTs of `span` rows into one.
INLINE void column_butterflies(cvec *work, size_t rows, size_t span, const float *twiddles, int radix)
{
	for (cvec *group = work; group < work + rows; group += span * radix) {
		const float *w = twiddles;
		for (cvec *row = group; row < group + span; row++) {
			cvec x[MAX_RADIX];
			x[0] = row[0];
			UNROLLED for (int r = 1; r < radix; r++, w += 2)
				x[r] = rotate(row[r * span], w[0], w[1]);
			dft(x, radix);
			UNROLLED for (int r = 0; r < radix; r++)
				row[r * span] = x[r];
		}
	}
}

PASS void later_passes(const fft_plan *plan)
{
	cvec *work = (cvec *)plan->work;
	const float *twiddles = plan->column_twiddles;
	const uint8_t *radix = plan->radix;

	for (size_t span = *radix++; span < plan->rows; span *= *radix++) {
		if (*radix == 4)
			column_butterflies(work, plan->rows, span, twiddles, 4);
		else
			column_butterflies(work, plan->rows, span, twiddles, 8);
		twiddles += 2 * span * (*radix - 1);
	}
}

// The row DFTs. After the transposition, lane i of x[q] is on its way to bin k + i + M·q.
//
// This pass has the most arithmetic per byte, so it also fetches a coming frame:
// the first pass reads in an order that hardware prefetchers follow badly.
// A prefetch beyond the last frame is harmless: it never faults.
PASS void row_pass(const fft_plan *plan, float *power, uintptr_t ahead, sample_format format)
{
	const size_t rows = plan->rows, row_bytes = LANES * sample_bytes(format);
	const cvec *work = (const cvec *)plan->work, *twiddle = (const cvec *)plan->row_twiddles;

	for (size_t k = 0; k < rows; k += LANES) {
		vec re[LANES], im[LANES];
		UNROLLED for (int i = 0; i < LANES; i++)
			re[i] = work[k + i].re;
		transpose(re);
		UNROLLED for (int i = 0; i < LANES; i++)
			im[i] = work[k + i].im;
		transpose(im);

		cvec x[16];
		x[0] = (cvec){re[0], im[0]};
		UNROLLED for (int l = 1; l < LANES; l++)
			x[l] = mul((cvec){re[l], im[l]}, *twiddle++);
		dft(x, LANES);

		UNROLLED for (int q = 0; q < LANES; q++, ahead += row_bytes) {
			float *bins = power + k + rows * q;
			store(bins, add_power(load(bins), x[q]));
			UNROLLED for (size_t at = 0; at < sizeof(cvec); at += CACHE_LINE)
				__builtin_prefetch((const void *)(ahead + at));
		}
	}
}

static sample_stats accumulate(const fft_plan *plan, float *power, const uint8_t *src, sample_format format, size_t frames)
{
	const size_t size = plan->rows * LANES, frame_bytes = size * sample_bytes(format);
	const size_t lookahead = frame_bytes > MIN_LOOKAHEAD ? frame_bytes : MIN_LOOKAHEAD;
	sample_stats stats = {0};

	while (frames > 0) {
		tally t = {0};
		for (size_t tallied = 0; frames > 0 && tallied < TALLY_SAMPLES; frames--, tallied += size) {
			first_pass(plan, &t, src, format);
			later_passes(plan);
			row_pass(plan, power, (uintptr_t)src + lookahead, format);
			src += frame_bytes;
		}
		settle(&stats, t, format);
	}
	return stats;
}
