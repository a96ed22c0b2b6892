// A clip as a receiver takes it: filtered to the receiver's band, resampled and
// shifted. One polyphase band-pass filter does the first two.
#include "air.h"

#include <complex.h>
#include <math.h>
#include <stdlib.h>

enum { PHASES = 128, TAPS = 32 };

// design fills in a filter that passes low to high, in cycles per sample of the clip.
static void design(float complex *filter, int taps, double low, double high)
{
	for (int phase = 0; phase <= PHASES; phase++)
		for (int tap = 0; tap < taps; tap++) {
			double t = (double)phase / PHASES + taps / 2 - 1 - tap, x = M_PI * (high - low) * t;
			double window = pow(cos(M_PI * t / taps), 2), sinc = fabs(x) < 1e-9 ? 1 : sin(x) / x;
			filter[phase * taps + tap] = (high - low) * sinc * window * cexp(I * M_PI * (high + low) * t);
		}
}

float *clip_render(const struct air *air, const struct emitter *e, double center_hz, double rate_hz, size_t *count)
{
	const float complex *clip = (const float complex *)air->clip_samples + e->clip_first;
	const double offset_hz = e->center_hz - center_hz, step = e->width_hz / rate_hz;
	const int taps = TAPS * ceil(step);
	float complex *filter = malloc((PHASES + 1) * taps * sizeof *filter);
	design(filter, taps, fmax(-0.5, (-rate_hz / 2 - offset_hz) / e->width_hz), fmin(0.5, (rate_hz / 2 - offset_hz) / e->width_hz));

	*count = ceil(e->clip_count / step);
	float complex *out = malloc(*count * sizeof *out);
	double complex mixer = 1, turn = cexp(2 * M_PI * I * offset_hz / rate_hz);
	for (size_t i = 0; i < *count; i++, mixer *= turn) {
		long whole = i * step, first = whole - taps / 2 + 1;
		const float complex *weights = filter + lround((i * step - whole) * PHASES) * taps;
		long end = e->clip_count - first < taps ? e->clip_count - first : taps;
		float complex sum = 0;
		for (long tap = first < 0 ? -first : 0; tap < end; tap++)
			sum += clip[first + tap] * weights[tap];
		out[i] = sum * mixer;
	}
	free(filter);
	return (float *)out;
}
