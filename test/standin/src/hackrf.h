// A HackRF One at the level of libhackrf 2022.09.1.
#ifndef STANDIN_HACKRF_H
#define STANDIN_HACKRF_H

#include <pthread.h>

#pragma GCC visibility push(default)
#include <libhackrf/hackrf.h>
#pragma GCC visibility pop

#include "air.h"

enum { BLOCK = 131072 }; // samples in one USB transfer

struct hackrf_device {
	struct link *link;
	struct air *air;

	// lock guards the receiver and the settings.
	pthread_mutex_t lock;
	struct receiver *receiver;
	double rate_hz, center_hz;
	uint32_t lna_db, vga_db, tx_vga_db;
	bool amp;

	// The stream. Its thread wakes early when stop is signalled.
	bool running, transmitting, stopping;
	pthread_t thread;
	pthread_cond_t stop;
	hackrf_sample_block_cb_fn callback;
	void *context;
	int64_t next_ns; // when the next block begins on the air
	int8_t buffer[2 * BLOCK];
};

// apply_settings puts the settings into effect. The caller holds the lock.
void apply_settings(hackrf_device *d, int64_t settling_ns);
// stop_stream cancels the transfers, if there are any, and turns the radio off.
void stop_stream(hackrf_device *d);
// request stands for a USB control transfer, and returns libhackrf's result.
int request(hackrf_device *d, enum call call);

#endif
