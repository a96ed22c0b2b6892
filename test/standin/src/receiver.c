// What a stand-in hears. Each distinct scene (tuning, gain and emitters) is
// made once, as a loop of samples, so that streaming is only copying. The loop
// is the inverse FFT of the scene's spectrum with random phases: Gaussian, and
// with exactly the power that the scene calls for. Clips are added on top.
#include "air.h"

#include <complex.h>
#include <math.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>

enum { LOOP_BITS = 15, LOOP = 1 << LOOP_BITS, CACHED = 16, MAX_HEARD = 16, HISTORY = 64 };

struct scene {
	double center_hz, gain_db, rate_hz;
	struct {
		double center_hz, width_hz, dbm;
	} heard[MAX_HEARD];
	int64_t count;
};

// A moment is a scene, the clips that play over it, and when either changes.
struct moment {
	struct scene scene;
	struct {
		const struct emitter *emitter;
		int64_t start_ns;
	} playing[MAX_HEARD];
	int playing_count;
	int64_t until_ns;
};

struct rendered_clip {
	const struct emitter *emitter;
	double center_hz, rate_hz;
	float *samples;
	size_t count;
};

struct setting {
	int64_t from_ns;
	double center_hz, gain_db;
};

struct receiver {
	struct air *air;
	int bits;
	double dc;
	size_t position;
	uint32_t random;
	// Rings, of which the newest entry is at (count - 1) % HISTORY.
	struct setting settings[HISTORY];
	struct emitter leaks[HISTORY];
	size_t setting_count, leak_count;
	struct {
		struct scene scene;
		uint64_t used;
		int16_t samples[2 * LOOP]; // or as many int8_t
	} cache[CACHED];
	uint64_t uses;
	struct rendered_clip clips[HISTORY];
	size_t clip_count;
	float power[LOOP];
	float complex work[LOOP];
};

static float complex twiddles[LOOP / 2], phases[LOOP];
static uint16_t reversed[LOOP];

static void make_tables(void)
{
	unsigned short seed[3] = {1, 2, 3};
	for (int i = 0; i < LOOP; i++) {
		phases[i] = cexpf(2 * M_PI * I * erand48(seed));
		reversed[i] = reversed[i / 2] >> 1 | (i & 1) << (LOOP_BITS - 1);
	}
	for (int i = 0; i < LOOP / 2; i++)
		twiddles[i] = cexpf(2 * M_PI * I * i / LOOP);
}

// inverse_fft takes its input in bit-reversed order, and does not normalise.
static void inverse_fft(float complex *x)
{
	for (int half = 1, stride = LOOP / 2; half < LOOP; half *= 2, stride /= 2)
		for (int group = 0; group < LOOP; group += 2 * half)
			for (int i = 0; i < half; i++) {
				float complex even = x[group + i], odd = x[group + i + half] * twiddles[i * stride];
				x[group + i] = even + odd;
				x[group + i + half] = even - odd;
			}
}

// store rounds and clips one component, as the converter does.
static inline void store(const struct receiver *r, void *out, size_t i, float counts)
{
	const float full = 1 << (r->bits - 1);
	long value = lrintf(fmaxf(-full, fminf(full - 1, counts)));
	if (r->bits == 8)
		((int8_t *)out)[i] = value;
	else
		((int16_t *)out)[i] = value;
}

static void render(struct receiver *r, const struct scene *s, void *out)
{
	double to_dbfs = s->gain_db - r->air->rx_full_scale_dbm, bin_hz = s->rate_hz / LOOP;
	float noise = pow(10, (r->air->noise_dbm + to_dbfs) / 10) / LOOP;
	for (int i = 0; i < LOOP; i++)
		r->power[i] = noise;
	for (int e = 0; e < s->count; e++) {
		long bins = fmax(1, round(s->heard[e].width_hz / bin_hz));
		long low = lround((s->heard[e].center_hz - s->center_hz) / bin_hz) - bins / 2;
		float per_bin = pow(10, (s->heard[e].dbm + to_dbfs) / 10) / bins;
		for (long bin = low < -LOOP / 2 ? -LOOP / 2 : low; bin < low + bins && bin < LOOP / 2; bin++)
			r->power[bin & (LOOP - 1)] += per_bin;
	}
	for (int i = 0; i < LOOP; i++)
		r->work[reversed[i]] = sqrtf(r->power[i]) * phases[i];
	inverse_fft(r->work);

	const float *components = (const float *)r->work, full = 1 << (r->bits - 1);
	for (int i = 0; i < 2 * LOOP; i++)
		store(r, out, i, (components[i] + (float)r->dc) * full);
}

static const char *loop_of(struct receiver *r, const struct scene *s)
{
	int slot = 0;
	bool found = false;
	for (int i = 0; i < CACHED && !found; i++) {
		found = memcmp(&r->cache[i].scene, s, sizeof *s) == 0;
		if (found || r->cache[i].used < r->cache[slot].used)
			slot = i;
	}
	if (!found) {
		r->cache[slot].scene = *s;
		render(r, s, r->cache[slot].samples);
	}
	r->cache[slot].used = ++r->uses;
	return (const char *)r->cache[slot].samples;
}

static const struct rendered_clip *clip_of(struct receiver *r, const struct emitter *e, const struct scene *s)
{
	for (struct rendered_clip *c = r->clips; c < r->clips + HISTORY; c++)
		if (c->emitter == e && c->center_hz == s->center_hz && c->rate_hz == s->rate_hz)
			return c;
	struct rendered_clip *c = &r->clips[r->clip_count++ % HISTORY];
	free(c->samples);
	*c = (struct rendered_clip){.emitter = e, .center_hz = s->center_hz, .rate_hz = s->rate_hz};
	c->samples = clip_render(r->air, e, s->center_hz, s->rate_hz, &c->count);
	return c;
}

// add_clip adds n samples of a clip to out, from its sample number first on.
static void add_clip(struct receiver *r, const struct emitter *e, const struct scene *s, size_t first, void *out, size_t n)
{
	const struct rendered_clip *c = clip_of(r, e, s);
	const float full = 1 << (r->bits - 1), scale = full * pow(10, (e->dbm + s->gain_db - r->air->rx_full_scale_dbm) / 20);
	for (size_t i = 0; i < 2 * n && 2 * first + i < 2 * c->count; i++) {
		float sum = scale * c->samples[2 * first + i] + (r->bits == 8 ? ((int8_t *)out)[i] : ((int16_t *)out)[i]);
		store(r, out, i, sum);
	}
}

static void changes_at(struct moment *m, int64_t ns)
{
	if (ns < m->until_ns)
		m->until_ns = ns;
}

// hear adds an emitter to a moment, if it is on then and within reach of the tuning.
static void hear(struct moment *m, const struct emitter *e, int64_t at)
{
	struct scene *s = &m->scene;
	int64_t on = e->on_ns, off = __atomic_load_n(&e->off_ns, __ATOMIC_ACQUIRE);
	if (off <= at || fabs(e->center_hz - s->center_hz) >= (e->width_hz + s->rate_hz) / 2)
		return;
	if (e->period_ns > 0) {
		int64_t k = at > on ? (at - on) / e->period_ns : 0;
		on = burst_start(e, burst_start(e, k) + e->length_ns > at ? k : k + 1);
		if (on + e->length_ns < off)
			off = on + e->length_ns;
	}
	changes_at(m, on > at ? on : off);
	if (on > at || s->count == MAX_HEARD || m->playing_count == MAX_HEARD)
		return;
	if (e->clip_count > 0) {
		m->playing[m->playing_count].emitter = e;
		m->playing[m->playing_count++].start_ns = on;
		return;
	}
	s->heard[s->count].center_hz = e->center_hz;
	s->heard[s->count].width_hz = e->width_hz;
	s->heard[s->count++].dbm = e->dbm;
}

static void describe(struct receiver *r, int64_t at, double rate_hz, struct moment *m)
{
	*m = (struct moment){.scene.rate_hz = rate_hz, .until_ns = INT64_MAX};
	for (size_t age = 1; age <= r->setting_count && age <= HISTORY; age++) {
		const struct setting *setting = &r->settings[(r->setting_count - age) % HISTORY];
		m->scene.center_hz = setting->center_hz;
		m->scene.gain_db = setting->gain_db;
		if (setting->from_ns <= at)
			break;
		changes_at(m, setting->from_ns);
	}
	uint32_t primaries = __atomic_load_n(&r->air->primary_count, __ATOMIC_ACQUIRE);
	for (uint32_t i = 0; i < primaries; i++)
		hear(m, &r->air->primaries[i], at);
	for (size_t i = 0; i < r->leak_count && i < HISTORY; i++)
		hear(m, &r->leaks[i], at);
}

// dither flips the converter's last bit here and there. Real noise never repeats, and a
// daemon takes a receiver whose noise does for frozen. Faint samples are left as they are.
static void dither(struct receiver *r, void *out, size_t n)
{
	enum { APART = 64, STEP_OF_12_BITS = 16 };
	for (size_t from = 0; from + APART <= 2 * n; from += APART) {
		r->random = r->random * 1664525 + 1013904223;
		size_t i = from + (r->random >> 16) % APART;
		if (r->bits == 8 && abs(((int8_t *)out)[i]) > 1)
			((int8_t *)out)[i] ^= 1;
		else if (r->bits == 16 && abs(((int16_t *)out)[i]) > 2 * STEP_OF_12_BITS)
			((int16_t *)out)[i] ^= STEP_OF_12_BITS;
	}
}

void receiver_fill(struct receiver *r, void *out, size_t n, int64_t start_ns, double rate_hz)
{
	size_t size = r->bits / 4;
	for (size_t done = 0; done < n;) {
		struct moment m;
		int64_t at = start_ns + llround(done * 1e9 / rate_hz);
		describe(r, at, rate_hz, &m);
		size_t count = fmin(fmin(ceil((m.until_ns - at) * rate_hz / 1e9), n - done), LOOP - r->position);
		char *part = (char *)out + done * size;
		memcpy(part, loop_of(r, &m.scene) + r->position * size, count * size);
		// The extra 2 ns make up for times that were rounded down.
		for (int i = 0; i < m.playing_count; i++)
			add_clip(r, m.playing[i].emitter, &m.scene, (at + 2 - m.playing[i].start_ns) * rate_hz / 1e9, part, count);
		r->position = (r->position + count) % LOOP;
		done += count;
	}
	dither(r, out, n);
}

void receiver_set(struct receiver *r, int64_t from_ns, double center_hz, double gain_db)
{
	// A change of gain does not cut a tuner's settling short.
	int64_t latest = r->settings[(r->setting_count + HISTORY - 1) % HISTORY].from_ns;
	r->settings[r->setting_count++ % HISTORY] = (struct setting){from_ns > latest ? from_ns : latest, center_hz, gain_db};
	r->air->rx_center_hz = center_hz;
	r->air->rx_gain_db = gain_db;
}

void receiver_leak(struct receiver *r, struct emitter own)
{
	// Coarse levels keep the scenes few.
	own.dbm = 3 * round(own.dbm / 3);
	struct emitter *last = &r->leaks[(r->leak_count + HISTORY - 1) % HISTORY];
	if (last->off_ns == own.on_ns && last->center_hz == own.center_hz && last->dbm == own.dbm)
		last->off_ns = own.off_ns;
	else
		r->leaks[r->leak_count++ % HISTORY] = own;
}

struct receiver *receiver_new(struct air *air, int bits, double dc)
{
	static pthread_once_t once = PTHREAD_ONCE_INIT;
	pthread_once(&once, make_tables);
	struct receiver *r = calloc(1, sizeof *r);
	r->air = air;
	r->bits = bits;
	r->dc = dc;
	return r;
}

void receiver_free(struct receiver *r)
{
	for (int i = 0; i < HISTORY; i++)
		free(r->clips[i].samples);
	free(r);
}
