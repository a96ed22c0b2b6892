// The stand-in HackRF's streams. Like libhackrf it keeps four transfers in
// flight, fills them all before it starts to transmit, and cancels them on a
// stop. With TRAIT_SIMPLE it just calls back and sleeps, a block at a time.
#include "hackrf.h"

#include <time.h>

enum {
	TRANSFERS = 4,
	FIRMWARE_BUFFER = 16384, // samples
	LOGGED_PIECE = 4096,     // samples that share one record
	STORM = 32,              // blocks, twice what the driver's ring holds
};
static const int64_t firmware_fill_ns = 800000;

static int64_t duration(hackrf_device *d, int64_t samples) { return samples * 1e9 / d->rate_hz; }
static bool simple(hackrf_device *d) { return d->air->traits & TRAIT_SIMPLE; }
static bool stalled(hackrf_device *d) { return link_unplugged(d->link) || link_fault(d->link, FAULT_TIMEOUTS); }

// wait_until returns false if the stream is to stop.
static bool wait_until(hackrf_device *d, int64_t ns)
{
	if (simple(d))
		air_sleep_until(ns);
	pthread_mutex_lock(&d->lock);
	for (int64_t left; !d->stopping && (left = ns - air_now()) > 0;) {
		struct timespec t;
		clock_gettime(CLOCK_MONOTONIC, &t);
		left += t.tv_nsec;
		t = (struct timespec){t.tv_sec + left / 1000000000, left % 1000000000};
		pthread_cond_timedwait(&d->stop, &d->lock, &t);
	}
	bool go_on = !d->stopping;
	pthread_mutex_unlock(&d->lock);
	return go_on;
}

static void call_back(hackrf_device *d)
{
	hackrf_transfer transfer = {d, (uint8_t *)d->buffer, sizeof d->buffer, sizeof d->buffer, d->context, d->context};
	d->callback(&transfer);
}

static void *receive(void *device)
{
	hackrf_device *d = device;
	int64_t period = duration(d, BLOCK);
	// A storm repeats blocks, so it spares the first: that begins on the old channel, while the tuner settles.
	int64_t storm_from = d->next_ns + period;
	for (; wait_until(d, d->next_ns + period); d->next_ns += period) {
		// A block is lost if no transfer was waiting for it.
		if (stalled(d) || air_now() > d->next_ns + (TRANSFERS + 1) * period)
			continue;
		pthread_mutex_lock(&d->lock);
		receiver_fill(d->receiver, d->buffer, BLOCK, d->next_ns, d->rate_hz);
		pthread_mutex_unlock(&d->lock);
		for (int i = link_fault(d->link, FAULT_OVERFLOWS) && d->next_ns >= storm_from ? STORM : 1; i > 0; i--)
			call_back(d);
	}
	return NULL;
}

// fetch_block takes one block from the driver and queues it behind the others.
static void fetch_block(hackrf_device *d)
{
	call_back(d);
	// A real radio falls silent while this thread is late. The simple one catches up.
	int64_t now = air_now(), start = d->next_ns > now || simple(d) ? d->next_ns : now;
	bool silent = true;
	for (int from = 0; from < BLOCK; from += LOGGED_PIECE) {
		int32_t sum = 0;
		for (const int8_t *x = d->buffer + 2 * from, *end = x + 2 * LOGGED_PIECE; x < end; x++)
			sum += *x * *x;
		if (sum == 0)
			continue;
		silent = false;
		link_record(d->link, (struct record){
			.kind = RECORD_SAMPLES,
			.start_ns = start + duration(d, from),
			.end_ns = start + duration(d, from + LOGGED_PIECE),
			.mean_square = sum / (128.0 * 128 * LOGGED_PIECE)});
	}
	d->air->underruns += silent;
	d->next_ns = start + duration(d, BLOCK);
}

static void *transmit(void *device)
{
	hackrf_device *d = device;
	// A transfer completes when its last sample has entered the firmware's buffer.
	int64_t ahead = simple(d) ? 0 : duration(d, (TRANSFERS - 1) * BLOCK + FIRMWARE_BUFFER);
	while (wait_until(d, d->next_ns - ahead)) {
		if (stalled(d))
			d->next_ns += duration(d, BLOCK);
		else
			fetch_block(d);
	}
	return NULL;
}

static int start_stream(hackrf_device *d, bool transmitting, hackrf_sample_block_cb_fn callback, void *context)
{
	if (d->running)
		return HACKRF_ERROR_BUSY;
	int result = request(d, CALL_START);
	if (result != HACKRF_SUCCESS)
		return result;
	d->running = true;
	d->stopping = false;
	d->transmitting = d->air->keyed = transmitting;
	d->air->receiving = !transmitting;
	d->callback = callback;
	d->context = context;
	d->next_ns = air_now();
	if (transmitting && !simple(d)) {
		d->next_ns += firmware_fill_ns;
		for (int i = 0; i < TRANSFERS && !stalled(d); i++)
			fetch_block(d);
	}
	pthread_create(&d->thread, NULL, transmitting ? transmit : receive, d);
	return HACKRF_SUCCESS;
}

void stop_stream(hackrf_device *d)
{
	pthread_mutex_lock(&d->lock);
	d->stopping = true;
	pthread_cond_signal(&d->stop);
	pthread_mutex_unlock(&d->lock);
	if (d->running)
		pthread_join(d->thread, NULL);
	d->running = false;
	if (link_unplugged(d->link))
		return;
	link_record(d->link, (struct record){.kind = RECORD_CUT, .start_ns = air_now()});
	d->air->keyed = d->air->receiving = false;
	pthread_mutex_lock(&d->lock);
	d->amp = false; // the firmware does this, and nobody tells the driver
	apply_settings(d, 0);
	pthread_mutex_unlock(&d->lock);
}

static int stop(hackrf_device *d)
{
	int result = request(d, CALL_STOP);
	bool stays_keyed = result != HACKRF_SUCCESS && d->air->keyed;
	stop_stream(d);
	// The transfers are cancelled even if the request to turn off is lost.
	d->air->keyed = stays_keyed;
	return result;
}

int hackrf_start_rx(hackrf_device *d, hackrf_sample_block_cb_fn f, void *context) { return start_stream(d, false, f, context); }
int hackrf_start_tx(hackrf_device *d, hackrf_sample_block_cb_fn f, void *context) { return start_stream(d, true, f, context); }
int hackrf_stop_rx(hackrf_device *d) { return stop(d); }
int hackrf_stop_tx(hackrf_device *d) { return stop(d); }

int hackrf_is_streaming(hackrf_device *d)
{
	return d->running && !link_unplugged(d->link) ? HACKRF_TRUE : HACKRF_ERROR_STREAMING_STOPPED;
}
