// The air around one stand-in radio. It lives in a directory that the test
// shares with the radio's process: the file "air" is a struct air that both
// map, and the radio appends a struct record to "log" for all that it radiates.
// Times are nanoseconds on CLOCK_BOOTTIME.
#ifndef STANDIN_AIR_H
#define STANDIN_AIR_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

enum call { CALL_OPEN, CALL_RATE, CALL_TUNE, CALL_GAIN, CALL_START, CALL_STOP, CALL_READ, CALL_WRITE, CALL_CLOCK, CALL_KINDS };

enum {
	FAULT_ABSENT = 1 << 0,
	FAULT_BUSY = 1 << 1,
	FAULT_TIMEOUTS = 1 << 2,
	FAULT_OVERFLOWS = 1 << 3,
	FAULT_GAIN_LOGGED = 1 << 4,
	FAULT_GAIN_IGNORED = 1 << 5,
	FAULT_NO_LOCK = 1 << 6,
	FAULT_NO_ACK = 1 << 7,
	FAULT_STAMPS_BEHIND = 1 << 8,
	FAULT_NO_FIRMWARE = 1 << 9,
};

enum {
	TRAIT_SIMPLE = 1 << 0,
	TRAIT_RECEIVE_ONLY = 1 << 1,
	TRAIT_HALF_DUPLEX = 1 << 2,
};

enum { MAX_PRIMARIES = 4096, MAX_CLIP_SAMPLES = 1 << 22 };

struct emitter {
	double center_hz, width_hz, dbm;
	int64_t on_ns, off_ns;
	// With a period it sends bursts, each of which is late by up to the jitter.
	int64_t period_ns, length_ns, jitter_ns;
	// With a clip it plays those of the air's clip_samples, at a rate of width_hz.
	uint32_t clip_first, clip_count;
};

// burst_start returns when an emitter's burst number k begins.
static inline int64_t burst_start(const struct emitter *e, int64_t k)
{
	uint64_t x = (uint64_t)(k + 1) * 0x9e3779b97f4a7c15u;
	x = (x ^ x >> 31) * 0xd6e8feb86659fd93u;
	return e->on_ns + k * e->period_ns + (int64_t)((x ^ x >> 32) % (uint64_t)(e->jitter_ns + 1));
}

struct air {
	// Set by the test before the radio is opened.
	double rx_full_scale_dbm; // at gain 0
	double tx_full_scale_dbm; // at gain 0
	double noise_dbm;
	double isolation_db;
	double rate_step_hz;
	double tx_delay_ns;
	uint32_t traits;

	// Set by the test at any time.
	uint32_t faults;
	uint32_t hanging, failing; // a bit for each enum call
	uint32_t unplugs;          // a handle dies when this changes
	uint32_t primary_count;
	struct emitter primaries[MAX_PRIMARIES];

	// Set by the radio.
	uint32_t open, receiving, keyed, powered, amp;
	uint32_t underruns;
	uint32_t calls[CALL_KINDS];
	double rate_hz, filter_hz, rx_center_hz, rx_gain_db, tx_gain_db, power_up_gain_db;

	// The I and Q of all clips, each with a mean square of 1. The test only appends.
	float clip_samples[2 * MAX_CLIP_SAMPLES];
};

enum record_kind {
	RECORD_SAMPLES, // queued for start_ns to end_ns, at mean_square
	RECORD_SETTING, // from start_ns on; a center of 0 radiates nothing
	RECORD_CUT,     // what was queued for after start_ns is discarded
};

struct record {
	int32_t kind, amp;
	int64_t start_ns, end_ns;
	double mean_square, center_hz, gain_db;
};

// A link is one radio handle's hold on the air. Its callers serialise their calls.
struct link;

// link_open maps the air whose directory the environment variable names. It
// returns NULL if there is none, or if the radio is absent.
struct link *link_open(const char *variable);
void link_close(struct link *l);
struct air *link_air(struct link *l);
// link_claim takes the radio, unless it is busy. A process's death releases it.
bool link_claim(struct link *l);
bool link_unplugged(struct link *l);
bool link_fault(struct link *l, uint32_t fault);
// link_enter counts a call, hangs in it if told to, and returns whether it may succeed.
bool link_enter(struct link *l, enum call call);
void link_record(struct link *l, struct record r);

int64_t air_now(void);
void air_sleep_until(int64_t ns);

// clip_render returns the *count samples that a receiver takes of an emitter's
// clip, as I and Q. The caller frees them.
float *clip_render(const struct air *air, const struct emitter *e, double center_hz, double rate_hz, size_t *count);

// A receiver turns the air into samples. Its callers serialise their calls.
struct receiver;

struct receiver *receiver_new(struct air *air, int bits, double dc);
void receiver_free(struct receiver *r);
// receiver_set changes the tuning and gain of the samples taken from from_ns on.
void receiver_set(struct receiver *r, int64_t from_ns, double center_hz, double gain_db);
// receiver_leak lets the receiver hear its own transmitter.
void receiver_leak(struct receiver *r, struct emitter own);
// receiver_fill writes the n samples that were taken from start_ns on.
void receiver_fill(struct receiver *r, void *out, size_t n, int64_t start_ns, double rate_hz);

#ifdef __cplusplus
}
#endif
#endif
